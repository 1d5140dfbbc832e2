"""What the experiments on the search share: sentences scored once, and a warm rule table."""

import time
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, cast

from hpsg_torch.experiments.bench import Bench, labelled_scores, measure
from hpsg_torch.experiments.results import Cell
from hpsg_torch.grammar.grammar import load_grammar
from hpsg_torch.grammar.table import RuleTable
from hpsg_torch.model import Model
from hpsg_torch.parser import Parser
from hpsg_torch.scoring.scorer import GivenTags, Scorer
from hpsg_torch.scoring.scores import Scores
from hpsg_torch.search.chart import Work
from hpsg_torch.search.settings import CHART, SearchSettings
from hpsg_torch.treebank.example import Example

PAPERS_LENGTH = 40  # The paper's sentences are shorter than this.
HEADINGS = ("F1", "Spanning (%)", "Pairs", "ms")


@dataclass(frozen=True)
class Trial:
    """One search of some sentences. `milliseconds` is CPU time for each, less the scorer's."""

    sentences: int
    f1: float
    spanning: float
    milliseconds: float
    work: Work

    def each(self, count: int) -> int:
        return round(count / max(self.sentences, 1))

    def cells(self) -> list[Cell]:
        """The figures under `HEADINGS`."""
        return [self.f1, self.spanning, self.each(self.work.pairs), self.milliseconds]


class ScoredOnce:
    """Stands in for a scorer, and keeps the scores of each batch and the CPU time spent."""

    def __init__(self, scorer: Scorer):
        self._scorer, self.seconds = scorer, 0.0
        self._kept: dict[object, Scores] = {}

    def __getattr__(self, name: str) -> Any:
        return getattr(self._scorer, name)

    def score(
        self, sentences: Sequence[Sequence[str]], tags: GivenTags | None = None, **_: bool
    ) -> Scores:
        key = self._scorer.settings, tuple(map(tuple, sentences))
        if key not in self._kept:
            start = time.process_time()
            self._kept[key] = self._scorer.score(sentences, tags, keep_states=True)
            self.seconds += time.process_time() - start
        return self._kept[key]


class SearchStudy:
    """It has a rule table of its own, so that other experiments find the model's as it was."""

    def __init__(self, bench: Bench):
        self.bench, self.scorer = bench, ScoredOnce(bench.model.scorer)
        self.default = replace(bench.config.search, method=CHART, filter=(), guide=None)
        self._stored = bench.model.table.state()
        self.model = replace(bench.model, scorer=cast(Scorer, self.scorer), table=self.new_table())

    def new_table(self, fresh_grammar: bool = False) -> RuleTable:
        """A copy of the model's table."""
        model = self.bench.model
        grammar = load_grammar(model.grammar.folder) if fresh_grammar else model.grammar
        table = RuleTable(grammar, model.scorer.lexemes, model.scorer.chains, self.bench.device)
        table.restore(self._stored)
        return table

    def shorter_than(self, length: int, most: int | None = None) -> list[Example]:
        return [each for each in self.bench.dev if len(each.words) < length][:most]

    def bare(self, **thresholds: Any) -> SearchSettings:
        """One round with no skipping, and with no threshold but the lexical ones and these."""
        return replace(replace(self.default.without_beams(), skip_penalty=None), **thresholds)

    def scoring_milliseconds(self, examples: list[Example]) -> float:
        """The scorer's CPU time for each sentence."""
        start = time.process_time()
        self.bench.model.scorer.score([each.words for each in examples])
        return 1000 * (time.process_time() - start) / max(len(examples), 1)

    def once(self, settings: SearchSettings, examples: list[Example], model: Model) -> Trial:
        parser, scoring = Parser(model, settings), self.scorer.seconds
        report, seconds = measure(parser, examples)
        milliseconds = 1000 * (seconds - self.scorer.seconds + scoring) / max(len(examples), 1)
        f1, spanning = labelled_scores(report).f1, report.figures()["coverage"]
        return Trial(len(examples), f1, spanning, milliseconds, parser._work)

    def trial(
        self, settings: SearchSettings, examples: list[Example], model: Model | None = None
    ) -> Trial:
        """The quicker of two searches. The first warms the table for the second."""
        both = [self.once(settings, examples, model or self.model) for _ in range(2)]
        return min(both, key=lambda each: each.milliseconds)
