"""The k best derivations of each goal, or the k best that differ in their relations.

One set of relations can have thousands of derivations that tie, so it is no use to list
derivations and weed them afterwards. Each item keeps only hypotheses whose *meanings* differ.
"""

from dataclasses import dataclass
from math import inf

import torch
from torch import Tensor

from hpsg_torch.grammar.signs import NO_SLOT
from hpsg_torch.grammar.table import RuleTable
from hpsg_torch.ragged import (
    Rows,
    Table,
    expand_ranges,
    is_first,
    marked,
    offsets,
    positions,
    segment_count,
    segment_topk,
    take,
)
from hpsg_torch.search.backtrace import Derivations, Nodes, links_of
from hpsg_torch.search.forest import UNIT, Forest, Level
from hpsg_torch.search.hashing import scramble
from hpsg_torch.search.items import ROOT
from hpsg_torch.search.semirings import bottom_up

# Hypotheses that differ inside an item may come to the same relations at the root.
SPARE_FACTOR = 4


@dataclass(frozen=True)
class Hypotheses(Rows):
    """Derivations of items. Daughters are hypotheses too, and number 0 is the unit's."""

    edge: Tensor
    left: Tensor
    right: Tensor
    score: Tensor


@dataclass(frozen=True)
class Meanings(Rows):
    """Hashes of all that a derivation can contribute to the relations.

    A relation hashes to its slot's hash times its argument's. So a variable need only carry the
    sum of the slots that wait on it until it meets the word that owns it.
    """

    relations: Tensor  # [hypotheses]
    waiting: Tensor  # [hypotheses, variables]
    owner: Tensor  # [hypotheses, variables] 0 while the variable is open


class Interpreter:
    """Computes meanings bottom up, through the same equations that the backtrace goes down."""

    def __init__(self, forest: Forest, table: RuleTable, entries: Tensor):
        self._forest, self._table, self._entries = forest, table, entries
        nothing = entries.new_zeros((1, table.variables))
        self.stored = Table(Meanings(entries.new_zeros(1), nothing, nothing))

    def _words(self, item: Tensor) -> Meanings:
        table, items = self._table, self._forest.items
        entry, position = take(self._entries, take(items.leaf, item)), take(items.start, item)
        slots, own = take(table.entry_slots, entry), take(table.entry_self, entry)[:, None]
        slot = scramble(position[:, None] * slots.shape[1] + positions(slots.T))  # [words, slots]
        word = scramble(-2 - position)[:, None]
        nothing = entry.new_zeros((entry.shape[0], table.variables))
        return Meanings(
            relations=(slot * (slots != NO_SLOT)).sum(1),
            waiting=nothing.scatter_add(1, slots.clamp(min=0), slot * (slots >= 0)),
            owner=nothing.scatter(1, own.clamp(min=0), word * (own >= 0)),
        )

    def _phrases(self, rule: Tensor, left: Meanings, right: Meanings) -> Meanings:
        links = links_of(self._table, rule).flatten(1)  # [phrases, 2 * variables]
        classes = links.new_zeros((links.shape[0], 3 * self._table.variables))
        return Meanings(
            left.relations + right.relations,
            classes.scatter_add(1, links, torch.cat([left.waiting, right.waiting], 1)),
            classes.scatter_add(1, links, torch.cat([left.owner, right.owner], 1)),
        )

    def meanings(self, found: Hypotheses, lexical: bool) -> Meanings:
        edges, stored, variables = self._forest.edges, self.stored.rows, self._table.variables
        if lexical:
            made = self._words(take(edges.mother, found.edge))
        else:
            rule = take(edges.rule, found.edge)
            made = self._phrases(rule, stored.select(found.left), stored.select(found.right))
        return Meanings(
            made.relations + (made.waiting * made.owner).sum(1),
            (made.waiting * (made.owner == 0))[:, :variables],
            made.owner[:, :variables],
        )

    def keys(self, meanings: Meanings, edge: Tensor) -> Tensor:
        """Equal for hypotheses of one item that no context can tell apart."""
        edges = self._forest.edges
        still_open = torch.cat([meanings.waiting, meanings.owner], 1)
        still_open = scramble(still_open + positions(still_open.T)).sum(1)
        still_open = still_open.masked_fill(take(edges.rule, edge) == ROOT, 0)
        return scramble(meanings.relations + still_open) + take(edges.mother, edge)


class KBest:
    """The semiring whose values are an item's `k` best hypotheses."""

    def __init__(self, forest: Forest, weights: Tensor, k: int, interpreter: Interpreter | None):
        self._forest, self._weights, self._k, self._interpreter = forest, weights, k, interpreter
        unit = forest.layer.new_zeros(1)
        self.stored = Table(Hypotheses(unit, unit, unit, weights.new_zeros(1)))
        self.first = torch.zeros_like(forest.layer)  # [items]
        self.count = torch.zeros_like(forest.layer).index_fill_(0, unit + UNIT, 1)

    def times(self, level: Level) -> Hypotheses:
        """Daughters of ranks i and j, from 1, can be among the best only if i * j <= k."""
        edges, score = self._forest.edges, self.stored.rows.score
        item = edges.left[level.edges]
        first = take(self.first, item)
        edge, left = expand_ranges(first, take(self.count, item))
        most = self._k // (left - take(first, edge) + 1)
        edge = edge + level.edges.start
        item = take(edges.right, edge)
        row, right = expand_ranges(take(self.first, item), take(self.count, item).minimum(most))
        edge, left = take(edge, row), take(left, row)
        score = take(self._weights, edge) + take(score, left) + take(score, right)
        return Hypotheses(edge, left, right, score).select(marked(score > -inf))

    def plus(self, level: Level, terms: Hypotheses) -> None:
        interpreter, first_item = self._interpreter, level.items.start
        score = terms.score
        if interpreter:
            terms = terms.select(score.argsort(descending=True, stable=True))
            meanings = interpreter.meanings(terms, lexical=level.edges.start == 0)
            distinct = marked(is_first(interpreter.keys(meanings, terms.edge)))
        else:
            distinct = positions(score)
        mother = take(self._forest.edges.mother, take(terms.edge, distinct)) - first_item
        best, _ = segment_topk(take(terms.score, distinct), mother, self._k)
        count = segment_count(take(mother, best), level.items.stop - first_item)
        self.count[level.items] = count
        self.first[level.items] = offsets(count) + len(self.stored.rows)
        self.stored.append(terms.select(take(distinct, best)))
        if interpreter:
            interpreter.stored.append(meanings.select(take(distinct, best)))


def k_best(
    forest: Forest, weights: Tensor, k: int, interpreter: Interpreter | None = None
) -> tuple[Derivations, Tensor]:
    """Up to `k` analyses of each goal, best first, and the goal of each.

    With an interpreter, a goal's analyses all have different relations.
    """
    semiring = KBest(forest, weights, k * SPARE_FACTOR if interpreter else k, interpreter)
    bottom_up(forest, semiring)
    found = semiring.stored.rows
    goal, chosen = expand_ranges(
        semiring.first[forest.goals], semiring.count[forest.goals].clamp(max=k)
    )
    found = found.between(1, len(found))  # Without the unit, its number becomes -1.
    item = forest.items.select(take(forest.edges.mother, found.edge))
    rule = take(forest.edges.rule, found.edge)
    nodes = Nodes(item.start, item.end, item.sign, item.leaf, found.left - 1, found.right - 1, rule)
    top, score = take(nodes.left, chosen - 1), take(found.score, chosen - 1)
    return Derivations(nodes, top, positions(top), score), goal
