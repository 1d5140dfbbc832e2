"""Time by stage, for the benchmark. Unless a stopwatch is running, a stage costs only a call."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

STAGES = ("tokens", "scorer", "quick check", "unification", "chart", "output")


class Stopwatch:
    """Time in an inner stage does not count for the one around it."""

    def __init__(self, clock: Callable[[], float]):
        self.seconds: defaultdict[str | None, float] = defaultdict(float)
        self._clock, self._last = clock, clock()
        self._current: str | None = None

    def switch(self, name: str | None) -> str | None:
        """Enter a stage, and give the one that was left."""
        now, left = self._clock(), self._current
        self.seconds[left] += now - self._last
        self._last, self._current = now, name
        return left


_running: ContextVar[Stopwatch | None] = ContextVar("stopwatch", default=None)


@contextmanager
def stopwatch(clock: Callable[[], float]) -> Iterator[Stopwatch]:
    watch = Stopwatch(clock)
    token = _running.set(watch)
    try:
        yield watch
    finally:
        _running.reset(token)


@contextmanager
def stage(name: str) -> Iterator[None]:
    """Use it in a `with`, or as a decorator."""
    watch = _running.get()
    outer = watch.switch(name) if watch else None
    try:
        yield
    finally:
        if watch:
            watch.switch(outer)
