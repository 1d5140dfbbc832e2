"""Packed forests: every derivation that the beams left, for a whole batch, as flat tensors.

    outcome = search(table, lattice, settings, keep_edges=True, gold=gold_nodes(...).to(device))
    forest = pack_forest(outcome)
    found = inside_outside(forest, forest.edges.score + feature_scores)  # see semirings.py

Items are the paper's disjunctive nodes and edges its conjunctive ones. Item 0 is the *unit*: it
stands for a missing daughter. The others follow by level, which is (width, unary layer), and the
goals come last. Edges are sorted by mother, so a level is a slice of items and a slice of edges.

    edge      schema    left        right
    binary    >= 0      daughter    daughter
    unary     >= 0      daughter    0
    word      LEXICAL   0           0          its candidate is `items.leaf[mother]`
    root      ROOT      top item    0          its mother is a goal
    skip      SKIP      daughter    0          only in a sentence that is not `spanned`

`items.select(edges.left)` is what an EdgeScorer is given of a daughter. An edge's `score` is all
that the chart added there: weighted regrets of the word or the arc, and the edge scorer's part.
Regrets differ from log-probabilities by a constant for each sentence. A spanned sentence has one
goal, any other one for each piece, or none. The `gold` edges are exactly the gold derivation if
one of them is a root edge. Signs and rules are numbered as in the table until its next `trim`.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import accumulate, pairwise

import torch
from torch import Tensor

from hpsg_torch.grammar.signs import UNARY_LAYERS
from hpsg_torch.ragged import Rows, marked, positions, segment_count, take
from hpsg_torch.search.items import Constituents, Links, schemata_of
from hpsg_torch.search.widening import Outcome

UNIT = 0


@dataclass(frozen=True)
class Edges(Rows):
    mother: Tensor
    left: Tensor
    right: Tensor
    rule: Tensor
    schema: Tensor
    score: Tensor
    gold: Tensor


@dataclass(frozen=True)
class Level:
    """Items whose daughters are all in earlier levels, and the edges into them."""

    items: slice
    edges: slice


@dataclass(frozen=True)
class Forest:
    items: Constituents  # of the unit and the goals, only `sentence` means anything
    layer: Tensor  # [items]
    edges: Edges
    item_bounds: list[int]  # [levels + 1] from 1; the last level is the goals
    edge_bounds: list[int]  # [levels + 1] from 0

    @property
    def goals(self) -> slice:
        return slice(*self.item_bounds[-2:])

    def levels(self) -> Iterator[Level]:
        for items, edges in zip(
            pairwise(self.item_bounds), pairwise(self.edge_bounds), strict=True
        ):
            yield Level(slice(*items), slice(*edges))


def _reachable(outcome: Outcome, links: list[Links]) -> Tensor:
    """Mark the chart's items that some derivation uses, with a spare place for item -1."""
    used = outcome.roots.left.new_zeros(len(outcome.chart.items) + 1)
    used.index_fill_(0, outcome.roots.left, 1)
    for level in reversed(links):
        flow = take(used, level.mother).clamp_(max=1)
        used.index_add_(0, torch.cat([level.left, level.right]) % used.shape[0], flow.repeat(2))
    return used > 0


def pack_forest(outcome: Outcome) -> Forest:
    """Keep what the goals reach. The search must have been run with `keep_edges`."""
    chart, roots = outcome.chart, outcome.roots
    if chart.links is None:
        raise ValueError("the search did not keep its edges")
    used = _reachable(outcome, chart.links)
    item = marked(used[:-1])
    level = take(chart.items.width, item) * (UNARY_LAYERS + 1) + take(chart.items.layer, item)
    level, order = level.sort(stable=True)
    item = take(item, order)
    number = item.new_full(used.shape, UNIT).scatter_(0, item, positions(item) + 1)
    first_goal = item.shape[0] + 1

    links = Links.join([roots.between(0, 0), *chart.links])
    links = links.select(marked(take(used, links.mother)))
    mother = torch.cat([take(number, links.mother), roots.mother + first_goal])
    mother, order = mother.sort(stable=True)
    links = Links.join([links, roots]).select(order)
    schema = schemata_of(chart.table, links.rule)
    left, right = number[links.left], number[links.right]
    edges = Edges(mother, left, right, links.rule, schema, links.score, links.gold)

    blank, unit = torch.zeros_like(outcome.goal_sentence), item.new_zeros(1)
    goals = Constituents(outcome.goal_sentence, blank, blank, blank, blank)
    items = Constituents.join([Constituents(*[unit] * 5), chart.constituents(item), goals])
    layer = torch.cat([unit, take(chart.items.layer, item), blank])
    levels = chart.regrets.stride * (UNARY_LAYERS + 1)
    sizes = [size for size in segment_count(level, levels).tolist() if size]
    item_bounds = list(accumulate([1, *sizes, len(goals)]))
    edge_bounds = torch.searchsorted(mother, torch.tensor(item_bounds).to(mother.device))
    return Forest(items, layer, edges, item_bounds, edge_bounds.tolist())
