"""One text, one model and one clock: what every measurement here shares."""

import gc
import platform
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import torch

from hpsg_torch.benchmark.text import bundled_text
from hpsg_torch.formats import writer
from hpsg_torch.parser import Parser
from hpsg_torch.stages import stage
from hpsg_torch.text.sentence import Sentence

WARM_UP = 16


@dataclass(frozen=True)
class Trial:
    """`load` gives a new parser on a device. `source` names the text for the reader."""

    load: Callable[[str], Parser]
    lines: list[str]
    source: str
    cpu_time: bool = False

    @cached_property
    def words(self) -> list[list[str]]:
        return [Sentence.from_line(line).words for line in self.lines]

    @cached_property
    def tokens(self) -> int:
        return sum(map(len, self.words))

    def describe(self) -> str:
        return (
            f"{len(self.lines):,} sentences of {self.source}, with {self.tokens:,} tokens. "
            f"{'CPU' if self.cpu_time else 'Wall'} time on {platform.machine()}, "
            f"torch {torch.__version__}, threads: {torch.get_num_threads()}."
        )

    def clock(self) -> float:
        if torch.cuda.is_initialized():
            torch.cuda.synchronize()
        return time.process_time() if self.cpu_time else time.perf_counter()

    def seconds(self, work: Callable[[], object]) -> float:
        start = self.clock()
        work()
        return self.clock() - start

    def fresh(self, device: str = "cpu") -> Parser:
        """A parser whose kernels have run, but whose rule table is as the model shipped it."""
        gc.collect()
        parser = self.load(device)
        list(parser.parse(bundled_text(WARM_UP)))
        parser.model.table.start_again()
        return parser

    def records(self, parser: Parser) -> list[str]:
        """The whole path: from raw text to relations in the default format."""
        with stage("tokens"):
            sentences = [Sentence.from_line(line) for line in self.lines]
            for sentence in sentences:
                _ = sentence.words  # They are normalised when first asked for.
        with stage("output"):
            return list(map(writer("enju"), parser.parse(sentences)))


def peak_megabytes(device: str) -> int | None:
    """A GPU's peak since it was last asked, or this process's since it started."""
    if device == "cuda":
        peak = torch.cuda.max_memory_allocated()
        torch.cuda.reset_peak_memory_stats()
        return peak >> 20
    if sys.platform == "win32":
        return None
    from resource import RUSAGE_SELF, getrusage

    return getrusage(RUSAGE_SELF).ru_maxrss >> (20 if sys.platform == "darwin" else 10)
