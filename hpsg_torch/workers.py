"""Worker processes that answer tasks in order, with only a few tasks in flight.

Each worker has a pipe of its own. So its death reads as the end of that pipe, even halfway through
an answer, and the parent's death ends every worker. `ProcessPoolExecutor` promises neither.
"""

import multiprocessing
import pickle
import signal
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import Future
from contextlib import suppress
from multiprocessing.connection import Connection
from multiprocessing.process import BaseProcess
from queue import SimpleQueue
from threading import Semaphore, Thread
from typing import Any, TypeVar

from hpsg_torch.errors import HpsgError

TASKS_PER_WORKER = 2  # One to work on, and one waiting or finished out of turn.

Task = TypeVar("Task")
Answer = TypeVar("Answer")


def in_workers(
    set_up: Callable[[], Callable[[Task], Answer]], tasks: Iterable[Task], count: int, method: str
) -> Generator[Answer, None, None]:
    """Each worker calls `set_up` once, and what that returns on each task. Closing kills them.

    `method` is fork or spawn. A thread reads `tasks`, so answers come while it waits for more.
    """
    context: Any = multiprocessing.get_context(method)
    workers: dict[Connection, BaseProcess] = {}
    waiting: SimpleQueue[tuple[Task, Future[Answer]] | None] = SimpleQueue()
    answers: SimpleQueue[Future[Answer] | None] = SimpleQueue()
    room = Semaphore(TASKS_PER_WORKER * count)

    def feed() -> None:
        try:
            for task in tasks:
                room.acquire()
                answer: Future[Answer] = Future()
                waiting.put((task, answer))
                answers.put(answer)
            answers.put(None)
        except Exception as error:  # It is raised after the answers that came before it.
            answer = Future()
            answer.set_exception(error)
            answers.put(answer)

    def relay(pipe: Connection) -> None:
        for task, answer in iter(waiting.get, None):
            try:
                answer.set_result(_ask(pipe, workers[pipe], task))
            except Exception as error:
                answer.set_exception(error)
                return

    try:
        # A terminal sends Ctrl-C to every process. Workers inherit this, and leave it to us.
        handler = signal.signal(signal.SIGINT, signal.SIG_IGN)
        try:
            for _ in range(count):
                ours, theirs = context.Pipe()
                inherited = [*workers, ours] if method == "fork" else []
                worker = context.Process(target=_work, args=(set_up, theirs, inherited))
                worker.start()
                workers[ours] = worker
                theirs.close()
        finally:
            signal.signal(signal.SIGINT, handler)
        for pipe in workers:
            Thread(target=relay, args=(pipe,), daemon=True).start()
        Thread(target=feed, daemon=True).start()
        for answer in iter(answers.get, None):
            yield answer.result()
            room.release()
    finally:
        for worker in workers.values():
            waiting.put(None)
            worker.kill()
        for worker in workers.values():
            worker.join()


def _ask(pipe: Connection, worker: BaseProcess, task: object) -> Any:
    try:
        pipe.send_bytes(pickle.dumps(task))
        answer = pickle.loads(pipe.recv_bytes())
    except (EOFError, OSError):
        worker.join()
        code = worker.exitcode or 0
        how = f"was killed by signal {-code}" if code < 0 else f"ended with status {code}"
        raise HpsgError(
            f"worker {worker.pid} {how}, so the output stops early; "
            "if memory ran out, lower --workers or --batch-size"
        ) from None
    if isinstance(answer, HpsgError):
        raise answer
    return answer


def _work(
    set_up: Callable[[], Callable[[Task], Answer]], pipe: Connection, inherited: list[Connection]
) -> None:
    for parents_end in inherited:
        parents_end.close()
    work = None
    with suppress(EOFError, ConnectionError):  # The parent has gone.
        while True:
            task = pickle.loads(pipe.recv_bytes())
            try:
                work = work or set_up()
                answer: Answer | HpsgError = work(task)
            except HpsgError as error:
                answer = error
            # Connection.send would put each tensor in shared memory, with a file descriptor.
            pipe.send_bytes(pickle.dumps(answer))
