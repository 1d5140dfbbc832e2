"""What this process may use of the machine, and a set-up that suits a long parsing job."""

import ctypes
import gc
import os
import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from math import inf
from pathlib import Path

WORKER_BYTES = 1_500_000_000
MOST_WORKERS = 16  # One process reads and tokenises for them all.
CGROUP, MEMINFO = Path("/sys/fs/cgroup"), Path("/proc/meminfo")
M_TRIM_THRESHOLD, M_MMAP_THRESHOLD = -1, -3
YOUNG_OBJECTS = 50_000
KERNEL_CACHES, CACHED_KERNELS = ("ONEDNN_PRIMITIVE_CACHE_CAPACITY", "LRU_CACHE_CAPACITY"), 256


def cores() -> int:
    """The cores that this process may run on, or its container's quota if that is less."""
    count = len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1
    with suppress(OSError, ValueError):  # There is no quota, or it is "max".
        quota, period = map(int, (CGROUP / "cpu.max").read_text().split())
        count = min(count, max(1, round(quota / period)))
    return count


def available_bytes() -> float:
    """Free memory, within the container's limit. It is infinite where the system does not say."""
    free = inf
    with suppress(OSError):
        if found := re.search(r"MemAvailable:\s*(\d+) kB", MEMINFO.read_text()):
            free = 1024 * int(found[1])
    with suppress(OSError, ValueError):
        free = min(free, int((CGROUP / "memory.max").read_text()))
    return free


def default_workers(threads: int) -> int:
    return max(1, int(min(cores() // threads, available_bytes() / WORKER_BYTES, MOST_WORKERS)))


@contextmanager
def settling_in() -> Iterator[None]:
    """Load a model inside this, in a process that will do nothing else but parse."""
    # oneDNN keeps megabytes of kernels for each shape of batch, and shapes seldom recur.
    for name in KERNEL_CACHES:
        os.environ.setdefault(name, str(CACHED_KERNELS))
    # glibc would give each batch's memory back, and fault it in again for the next.
    if sys.platform == "linux" and (mallopt := getattr(ctypes.CDLL(None), "mallopt", None)):
        mallopt(M_MMAP_THRESHOLD, 32 << 20)
        mallopt(M_TRIM_THRESHOLD, 256 << 20)
    # What is loaded stays. Not walking it saves time, and keeps a forked worker's pages shared.
    gc.disable()
    gc.set_threshold(YOUNG_OBJECTS)  # A batch makes thousands of tuples, and hardly any cycle.
    try:
        yield
        gc.freeze()
    finally:
        gc.enable()
