"""Sagae, Miyao and Tsujii's tables 1 and 2: what surface dependencies add to an HPSG parser."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from math import inf
from typing import Any

import torch

from hpsg_torch.errors import HpsgError
from hpsg_torch.evaluation import Report
from hpsg_torch.evaluation.metrics import percent
from hpsg_torch.experiments.bench import Bench, labelled_scores, measure, p_value
from hpsg_torch.experiments.results import Cell, Result
from hpsg_torch.model import Model
from hpsg_torch.parser import Input, Parser
from hpsg_torch.result import Parse
from hpsg_torch.scoring.dependency.guides import FREE, guide_heads
from hpsg_torch.search.settings import GUIDES, SearchSettings
from hpsg_torch.text.constrained import constrain
from hpsg_torch.training.guides import tune_penalties
from hpsg_torch.training.progress import progress
from hpsg_torch.treebank.example import Example

TUNING_SHARE = 0.25
SCORED_AT_ONCE = 512
HEADINGS = (
    "Constraints", "Arcs given (%)", "Arcs right (%)", "Penalty", "LP", "LR", "F1", "Gain", "p",
    "Spanning (%)", "CPU s",
)  # fmt: skip


class _GoldHeads(Parser):
    """Parses its examples, and those alone, with their own heads as constraints.

    An infinite `soft_penalty` makes them hard, without a warning for each one that fails.
    """

    def __init__(self, model: Model, settings: SearchSettings, examples: list[Example], tags: bool):
        super().__init__(model, settings)
        self.given = [
            constrain(each.words, heads=each.heads, tags=each.tags if tags else None, hard=False)
            for each in examples
        ]

    def parse(self, sentences: Iterable[Input], **wanted: Any) -> Iterator[Parse]:
        return super().parse(self.given, **wanted)


def run(bench: Bench) -> Result:
    if not bench.model.guides:
        raise HpsgError("this model has no dependency parsers; train it with guides.words above 0")
    judged = [example for example in bench.dev if example.semantics]
    cut = int(len(judged) * TUNING_SHARE)
    tuning, scored = judged[:cut], judged[cut:]
    study = _Study(bench.model, scored)
    default = replace(bench.config.search, guide=None)
    rows: list[list[Cell]] = []
    for title, settings, gold_tags in (
        ("No head scores, as in the paper", replace(default, arc_weight=0.0), False),
        ("With head scores, the default", default, False),
        ("With head scores and gold tags", default, True),
    ):
        rows.append([f"**{title}**", *[None] * (len(HEADINGS) - 1)])
        rows += study.rows(settings, tuning, gold_tags)
    note = (
        f"A random {len(scored):,} dev sentences that have gold relations. The penalties were "
        f"tuned on {len(tuning):,} others. Gain and p are for labelled F1 against the first row of "
        "each part. CPU time includes the dependency parsers."
    )
    return Result("Dependency constraints", note, HEADINGS, rows)


class _Study:
    def __init__(self, model: Model, examples: list[Example]):
        self.model, self.examples = model, examples

    def rows(
        self, settings: SearchSettings, tuning: list[Example], gold_tags: bool
    ) -> Iterator[list[Cell]]:
        model, examples = self.model, self.examples
        penalties = tune_penalties(model, settings, tuning, gold_tags)
        attachment = self._attachment(gold_tags)
        systems: list[tuple[str, tuple[Cell, Cell], float | None, Parser]] = [
            ("none", (None, None), None, Parser(model, settings))
        ]
        for guide, penalty in [("left-to-right", inf), *penalties.items()]:
            parser = Parser(model, replace(settings, guide=guide, guide_penalty=penalty))
            systems.append((guide, attachment[guide], penalty, parser))
        for penalty in inf, settings.soft_penalty:
            gold = _GoldHeads(model, replace(settings, soft_penalty=penalty), examples, gold_tags)
            systems.append(("gold", (100.0, 100.0), penalty, gold))

        # So that the first row does not pay for unifications that the others then reuse.
        baseline, _ = measure(systems[0][-1], examples, gold_tags)
        for name, arcs, cost, parser in progress(systems, "parsing", "setting"):
            report, seconds = measure(parser, examples, gold_tags)
            shown = None if cost is None else "hard" if cost == inf else f"{cost:g}"
            yield [name, *arcs, shown, *_figures(report, baseline, cost is not None), seconds]

    def _attachment(self, gold_tags: bool) -> dict[str, tuple[float, float]]:
        """For each guide, the share of words that get a head, and of those heads that are right."""
        scorer = self.model.scorer
        given, right, words = dict.fromkeys(GUIDES, 0), dict.fromkeys(GUIDES, 0), 0
        for start in range(0, len(self.examples), SCORED_AT_ONCE):
            batch = self.examples[start : start + SCORED_AT_ONCE]
            tags = [each.tags for each in batch] if gold_tags else None
            scores = scorer.score([each.words for each in batch], tags, keep_states=True)
            gold = torch.tensor([head for each in batch for head in each.heads]) + 1
            words += len(gold)
            for guide in GUIDES:
                heads = guide_heads(guide, self.model.guides, scores).cpu()
                given[guide] += int((heads != FREE).sum())
                right[guide] += int((heads == gold).sum())
        return {g: (percent(given[g], words), percent(right[g], given[g])) for g in GUIDES}


def _figures(report: Report, baseline: Report, constrained: bool) -> list[Cell]:
    scores = labelled_scores(report)
    gain = f"{scores.f1 - labelled_scores(baseline).f1:+.2f}"
    change = (gain, p_value(baseline, report)) if constrained else (None, None)
    return [*scores, *change, report.figures()["coverage"]]
