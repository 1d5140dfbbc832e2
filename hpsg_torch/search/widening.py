"""The whole search: rounds of wider beams for the sentences that failed, and then fragments."""

from dataclasses import dataclass, replace

import torch
from torch import Tensor

from hpsg_torch.grammar.table import RuleTable
from hpsg_torch.ragged import expand_ranges, marked, segment_argmax, segment_count, take
from hpsg_torch.search.backtrace import Derivations, Nodes
from hpsg_torch.search.chart import Chart
from hpsg_torch.search.constraints import Brackets, Gold
from hpsg_torch.search.fragments import fewest_pieces
from hpsg_torch.search.items import ROOT, EdgeScorer, Links
from hpsg_torch.search.lattice import Lattice
from hpsg_torch.search.round import Round
from hpsg_torch.search.settings import SearchSettings

SCRAP_WIDTH = 2  # A word that fits nowhere may still have picked up a modifier.


@dataclass(frozen=True)
class Outcome:
    """A *goal* is a spanning parse's root, or one piece of a sentence that has none."""

    chart: Chart
    spanned: Tensor  # [sentences] whether one derivation takes in every word
    overflowed: Tensor  # [sentences] the first round passed the limit on edges: there is no goal
    goal_sentence: Tensor  # [goals] ascending, and pieces from left to right
    roots: Links  # edges from top items to goals

    def best(self) -> Derivations:
        """The Viterbi derivations, with one analysis for each sentence."""
        items, roots = self.chart.items, self.roots
        total = take(items.score, roots.left) + roots.score
        edge = segment_argmax(total, roots.mother, self.goal_sentence.shape[0])  # [goals]
        score = total.new_zeros(self.spanned.shape[0])
        score.index_add_(0, self.goal_sentence, take(total, edge))
        start = items.start % self.chart.regrets.stride
        nodes = Nodes(
            start, start + items.width, items.sign, items.leaf, items.left, items.right, items.rule
        )
        return Derivations(nodes, take(roots.left, edge), self.goal_sentence, score)


def search(
    table: RuleTable,
    lattice: Lattice,
    settings: SearchSettings,
    *,
    edge_scorer: EdgeScorer | None = None,
    brackets: Brackets | None = None,
    gold: Gold | None = None,
    keep_edges: bool = False,
) -> Outcome:
    """Parse a batch. With `keep_edges`, `pack_forest` can make a forest of the outcome."""
    return widen(Chart(table, lattice, settings, edge_scorer, brackets, gold, keep_edges))


def widen(chart: Chart, found: Links | None = None) -> Outcome:
    """Run the rounds, for the sentences that have no root among those already `found`."""
    settings, spanned = chart.settings, torch.zeros_like(chart.lattice.lengths, dtype=torch.bool)
    roots = [] if found is None else [_finite(found)]
    if roots:
        spanned.index_fill_(0, roots[0].mother, True)
    active = ~spanned
    for number in range(settings.rounds):
        attempt = Round(chart, active, settings.beam(number))
        roots.append(_finite(attempt.fill()))
        if number == 0:
            overflowed = attempt.overflowed
        spanned = spanned.index_fill(0, roots[-1].mother, True)
        active = active & ~spanned & ~attempt.overflowed
        if not active.any():
            break

    # Until they are numbered, goals are named by the place where they start.
    stride = chart.regrets.stride
    roots = [replace(part, mother=part.mother * stride) for part in roots]
    failed = ~spanned & ~overflowed
    if failed.any():
        roots += _salvage(chart, failed)
    edges = Links.join(roots)
    start, goal = torch.unique(edges.mother, return_inverse=True)
    return Outcome(chart, spanned, overflowed, start // stride, replace(edges, mother=goal))


def _finite(roots: Links) -> Links:
    return roots.select(marked(roots.score.isfinite()))


def _salvage(chart: Chart, failed: Tensor) -> list[Links]:
    """Root edges for the fewest pieces, or for a parse that leaves out words of the narrowest."""
    settings, stride = chart.settings, chart.regrets.stride
    pieces = fewest_pieces(chart, failed)
    sentence, scraps = pieces.start // stride, pieces.select(marked(pieces.width <= SCRAP_WIDTH))
    # With only two pieces, no relation is cut by the word that would be left out.
    divided = segment_count(sentence, failed.shape[0]) > 2
    divided &= segment_count(scraps.start // stride, failed.shape[0]) > 0
    roots = []
    if settings.skip_penalty is not None and divided.any():
        skippable = failed.new_zeros(chart.regrets.places)
        skippable.index_fill_(0, expand_ranges(scraps.start, scraps.width)[1], True)
        found = _finite(Round(chart, divided, settings.beam(settings.rounds - 1), skippable).fill())
        failed = failed.index_fill(0, found.mother, False)
        roots.append(replace(found, mother=found.mother * stride))
    pieces = pieces.select(marked(take(failed, sentence) & (pieces.item >= 0)))
    none, rule = torch.full_like(pieces.item, -1), torch.full_like(pieces.item, ROOT)
    return [*roots, Links(pieces.start, pieces.item, none, rule, pieces.attachment, none > 0)]
