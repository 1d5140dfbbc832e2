import json
import os
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from hpsg_torch import workers
from hpsg_torch.cli import records
from tests.conftest import ROOT

PATIENCE = 120
LINES = b"She left.\n\nThey tried to fix the boat.\nthe ) of (\nAna and Li sang.\n" * 3
MANY = b"Go on\n" * records.WORTH_WORKERS["fork"]


@pytest.fixture
def started(monkeypatch):
    """How each job's workers were started."""
    methods, start = [], workers.in_workers
    monkeypatch.setattr(workers, "in_workers", lambda *a: methods.append(a[-1]) or start(*a))
    return methods


@pytest.fixture
def eager(monkeypatch):
    monkeypatch.setattr(records, "WORTH_WORKERS", {"fork": 2, "spawn": 2})
    monkeypatch.setattr(records, "LARGEST_TASK", 4)


@pytest.mark.parametrize("name", ["enju", "so", "sdp"])
def test_workers_write_what_one_process_does(parse, eager, started, name):
    options = "--format", name, "--nbest", 2, "--batch-size", 1
    alone = parse(*options, "--workers", 1, stdin=LINES)
    assert not started and alone[0] == 0
    assert parse(*options, "--workers", 2, stdin=LINES) == alone
    assert len(started) == 1


def test_spawned_workers_load_the_same_settings(parse, eager, started, monkeypatch):
    monkeypatch.setattr("torch.get_num_threads", lambda: 2)
    options = "-W", 5, "--batch-size", 1
    alone = parse(*options, "--workers", 1, stdin=LINES)
    assert parse(*options, "--workers", 2, stdin=LINES) == alone
    assert started == ["spawn"] and "length limit" in alone[1]


def test_a_small_input_starts_no_workers(parse, started):
    assert parse("--workers", 2, stdin=LINES)[0] == 0
    assert not started


@pytest.mark.parametrize(
    ("count", "groups", "sizes"),
    [
        (2, [3000, 2900, 2000, 10], [1500, 1500, 2900, 1000, 1000, 10]),
        (4, [1200, 3000, 3000], [600, 600, 1500, 1500, 3000]),
        (2, [1000, 9000], [500, 500, 3000, 3000, 3000]),
    ],
)
def test_groups_are_cut_only_at_the_start_and_end_or_if_huge(count, groups, sizes):
    tasks = list(records._tasks([list(range(size)) for size in groups], count))
    assert list(map(len, tasks)) == sizes
    assert [n for task in tasks for n in task] == [n for size in groups for n in range(size)]


def children(parent):
    return [
        int(each) for each in Path(f"/proc/{parent}/task/{parent}/children").read_text().split()
    ]


@pytest.fixture
def job(tiny_folder):
    """A parser whose two workers have answered all that was sent, on a pipe that is still open."""
    if sys.platform != "linux":
        pytest.skip("so small an input starts only forked workers")
    command = [sys.executable, ROOT / "parse.py", "--model", tiny_folder, "--device", "cpu"]
    command += ["--format", "json", "--workers", "2"]
    pipes = dict.fromkeys(["stdin", "stdout", "stderr"], subprocess.PIPE)
    environment = os.environ | {"OMP_NUM_THREADS": "1"}
    # A job in the background inherits an ignored SIGINT, unless its parent has a handler.
    inherited = signal.signal(signal.SIGINT, signal.default_int_handler)
    process = subprocess.Popen(command, start_new_session=True, env=environment, **pipes)
    signal.signal(signal.SIGINT, inherited)
    with process, ThreadPoolExecutor() as pool:

        def ask(text):
            process.stdin.write(text)
            process.stdin.flush()
            lines = pool.submit(lambda: [process.stdout.readline() for _ in text.splitlines()])
            return lines.result(PATIENCE)

        try:
            assert all(ask(MANY))
            process.ask, process.workers = ask, children(process.pid)
            assert len(process.workers) == 2
            yield process
        finally:
            process.kill()


def ending(job):
    status = job.wait(PATIENCE)
    assert not any(Path(f"/proc/{worker}").exists() for worker in job.workers)
    return status, job.stderr.read().decode()


def test_one_line_is_still_answered_and_ctrl_c_ends_all(job):
    assert json.loads(job.ask(b"She left.\n")[0])["text"] == "She left."
    os.killpg(job.pid, signal.SIGINT)
    assert ending(job) == (130, "hpsg-torch: interrupted\n")


def test_a_dead_worker_is_an_error(job):
    for worker in job.workers:
        os.kill(worker, signal.SIGKILL)
    assert job.ask(b"She left.\n") == [b""]
    status, errors = ending(job)
    assert (status, errors.count("\n")) == (1, 1) and "killed by signal 9" in errors


def test_a_closed_pipe_ends_all(job):
    job.stdout.close()
    job.stdin.write(MANY)
    job.stdin.flush()
    status, errors = ending(job)
    assert (status, errors.count("\n")) == (141, 1)


def test_workers_do_not_outlive_a_killed_parent(job):
    job.kill()
    assert job.communicate(timeout=PATIENCE) == (b"", b"")
