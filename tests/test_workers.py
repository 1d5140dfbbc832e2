import multiprocessing
import os
import signal
import time
from contextlib import closing
from itertools import count, islice

import pytest

from hpsg_torch import machine
from hpsg_torch.errors import HpsgError
from hpsg_torch.workers import TASKS_PER_WORKER, in_workers

METHODS = sorted({"fork", "spawn"} & set(multiprocessing.get_all_start_methods()))


def answer(task):
    if task == "die":
        os.kill(os.getpid(), signal.SIGKILL)
    if task == "refuse":
        raise HpsgError("refused", "a.txt", 3)
    if task == "slow":
        time.sleep(0.2)
    return task, os.getpid()


def set_up():
    return answer


@pytest.mark.parametrize("method", METHODS)
def test_answers_keep_their_order_and_workers_end(method):
    tasks = ["slow", *range(20)]
    found, workers = zip(*in_workers(set_up, tasks, 2, method), strict=True)
    assert list(found) == tasks
    assert len(set(workers) - {os.getpid()}) == 2
    assert not set(workers) & {child.pid for child in multiprocessing.active_children()}


def test_an_endless_input_is_read_only_a_little_ahead():
    tasks = count()
    with closing(in_workers(set_up, tasks, 2, METHODS[0])) as answers:
        assert [task for task, _ in islice(answers, 5)] == list(range(5))
        time.sleep(0.2)
        assert next(tasks) <= 5 + 2 * TASKS_PER_WORKER


def unreadable():
    yield from ["slow", 1]
    raise HpsgError("unreadable")


@pytest.mark.parametrize(
    ("tasks", "message"),
    [
        (["slow", 1, "die", 3], "killed by signal 9"),
        (["slow", 1, "refuse", 3], "a.txt:3: refused"),
        (unreadable(), "unreadable"),
    ],
)
def test_a_failure_comes_after_the_answers_before_it(tasks, message):
    answers = in_workers(set_up, tasks, 2, METHODS[0])
    assert [task for task, _ in islice(answers, 2)] == ["slow", 1]
    with pytest.raises(HpsgError, match=message):
        next(answers)


@pytest.mark.parametrize(
    ("quota", "limit", "threads", "expected"),
    [
        ("max 100000", "max", 1, 6),
        ("max 100000", "max", 4, 2),
        ("300000 100000", "max", 1, 3),
        ("20000 100000", "max", 1, 1),
        ("max 100000", "3500000000", 1, 2),
    ],
)
def test_the_default_fits_the_container(monkeypatch, tmp_path, quota, limit, threads, expected):
    files = {"cpu.max": quota, "memory.max": limit, "meminfo": "MemAvailable:  9000000 kB"}
    for name, text in files.items():
        (tmp_path / name).write_text(text + "\n")
    monkeypatch.setattr(machine, "CGROUP", tmp_path)
    monkeypatch.setattr(machine, "MEMINFO", tmp_path / "meminfo")
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(8), raising=False)
    monkeypatch.setattr(os, "cpu_count", lambda: 8)
    assert machine.default_workers(threads) == expected
