"""What every experiment is given, and the one way in which they measure a parser."""

import time
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from importlib import import_module
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

import torch

from hpsg_torch.config import Config
from hpsg_torch.errors import HpsgError
from hpsg_torch.evaluation import Report, evaluate
from hpsg_torch.evaluation.significance import shuffle_test
from hpsg_torch.experiments.results import Result, write_result
from hpsg_torch.model import Model
from hpsg_torch.parser import Parser
from hpsg_torch.scoring.templates import EstimationSettings
from hpsg_torch.training.corpus import data_folder
from hpsg_torch.training.progress import say
from hpsg_torch.training.sample import sample_examples
from hpsg_torch.training.stages import WorkFolder
from hpsg_torch.treebank.example import Example

Shared = TypeVar("Shared")


@dataclass(frozen=True)
class Bench:
    """`config` is the model's, with the user's laid over it. `limit` caps the dev sentences."""

    model: Model
    config: Config
    data: Path | None
    output: Path
    limit: int
    _shared: dict[object, Any] = field(default_factory=dict)

    @property
    def device(self) -> torch.device:
        return self.model.table.device

    @property
    def work(self) -> WorkFolder:
        return WorkFolder(self.output / "work")

    def examples(self, split: str, count: int) -> list[Example]:
        """A repeatable random sample of a split, over all the corpora."""
        data = data_folder(self.config, self.data)
        return sample_examples(self.config, data, split, count, self.model.grammar, self.work)

    @cached_property
    def dev(self) -> list[Example]:
        return self.examples("dev", self.limit)

    def shared(self, make: Callable[["Bench"], Shared]) -> Shared:
        """Make something once for all the experiments of a run."""
        if make not in self._shared:
            self._shared[make] = make(self)
        made: Shared = self._shared[make]
        return made

    def run(self, name: str) -> Result:
        say(f"[experiment {name}]")
        result: Result = import_module(f"{__package__}.{name}").run(self)
        write_result(result, self.output, name)
        return result


def measure(
    parser: Parser, examples: list[Example], gold_tags: bool = False
) -> tuple[Report, float]:
    """Evaluate, and give the CPU seconds taken, which other work on the machine hardly changes."""
    start = time.process_time()
    report = evaluate(parser, examples, gold_tags)
    return report, time.process_time() - start


class Labelled(NamedTuple):
    precision: float
    recall: float
    f1: float


def labelled_scores(report: Report) -> Labelled:
    figures = report.figures()
    return Labelled(*(figures[f"labelled_{name}"] for name in Labelled._fields))


def p_value(first: Report, second: Report) -> str:
    """For the difference in labelled F1, by stratified shuffling."""
    ours, theirs = ([each.counts() for each in report.outcomes] for report in (first, second))
    return f"{shuffle_test(ours, theirs).f1:.4f}"


def estimation_settings(bench: Bench) -> EstimationSettings:
    if not bench.config.estimation.sentences:
        raise HpsgError("the config estimates nothing; pass --config configs/features-full.yaml")
    return bench.config.estimation
