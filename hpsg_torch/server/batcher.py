"""One thread owns the parser, and parses the requests that are waiting together."""

import threading
from collections.abc import Callable, Sequence
from concurrent.futures import Future
from dataclasses import dataclass, field
from itertools import islice
from typing import TYPE_CHECKING

from hpsg_torch.result import Parse

if TYPE_CHECKING:
    from hpsg_torch.parser import Input, Parser


class QueueFull(Exception):
    """There is no room for a job now."""


@dataclass(eq=False)
class Job:
    """`write` runs in the parser's thread too, so it may use the grammar."""

    sentences: Sequence["Input"]
    write: Callable[[list[Parse]], str]
    nbest: int | None = None
    confidence: bool = False
    answer: Future[str] = field(default_factory=Future)

    @property
    def cost(self) -> int:
        return max(1, len(self.sentences)) * (self.nbest or 1)


class Batcher:
    """No job waits for company: a batch is whatever arrived while the last was being parsed."""

    def __init__(self, parser: "Parser", capacity: int):
        self._parser, self._capacity = parser, capacity
        self._waiting: list[Job] = []
        self._closed = False
        self._change = threading.Condition()
        self._thread = threading.Thread(target=self._work, name="parser", daemon=True)
        self._thread.start()
        self.batches = self.sentences = 0

    @property
    def waiting(self) -> int:
        with self._change:
            return sum(job.cost for job in self._waiting)

    def submit(self, job: Job) -> Future[str]:
        with self._change:
            if self._closed or self.waiting + job.cost > self._capacity:
                raise QueueFull
            self._waiting.append(job)
            self._change.notify()
        return job.answer

    def close(self) -> None:
        """Finish the jobs that were accepted."""
        with self._change:
            self._closed = True
            self._change.notify()
        self._thread.join()

    def _work(self) -> None:
        while jobs := self._take():
            if wanted := [job for job in jobs if job.answer.set_running_or_notify_cancel()]:
                self._answer(wanted)

    def _take(self) -> list[Job]:
        """The oldest job, and all others with its options. None once closed and drained."""
        with self._change:
            self._change.wait_for(lambda: self._waiting or self._closed)
            taken: list[Job] = []
            left: list[Job] = []
            for job in self._waiting:
                oldest = self._waiting[0]
                alike = (job.nbest, job.confidence) == (oldest.nbest, oldest.confidence)
                (taken if alike else left).append(job)
            self._waiting = left
            return taken

    def _answer(self, jobs: list[Job]) -> None:
        sentences = [sentence for job in jobs for sentence in job.sentences]
        try:
            parses = self._parser.parse(
                sentences, nbest=jobs[0].nbest, confidence=jobs[0].confidence
            )
            answers = [job.write(list(islice(parses, len(job.sentences)))) for job in jobs]
        except Exception as error:
            # Only the request that is to blame fails.
            if len(jobs) == 1:
                jobs[0].answer.set_exception(error)
            else:
                for job in jobs:
                    self._answer([job])
            return
        self.batches += 1
        self.sentences += len(sentences)
        for job, answer in zip(jobs, answers, strict=True):
            job.answer.set_result(answer)
