"""CFG filtering: phase one parses with the CFGs, and phase two builds HPSG edges only there."""

from dataclasses import replace
from math import inf

import torch
from torch import Tensor

from hpsg_torch.grammar.cfg import LinkedTable
from hpsg_torch.ragged import Buffer, find, marked, positions, run_starts, segment_count, take
from hpsg_torch.search.cfg.recognition import NO_BEAM, CfgWork, Recognition, cfg_chart
from hpsg_torch.search.chart import Chart
from hpsg_torch.search.forest import UNIT, Forest
from hpsg_torch.search.items import LEXICAL, Items, schemata_of
from hpsg_torch.search.round import Round
from hpsg_torch.search.settings import Beam
from hpsg_torch.search.widening import Outcome, widen


class _Survivors:
    """The edges of a CFG forest, found by their daughters."""

    def __init__(self, forest: Forest, leaves: int, schemata: int):
        edges, self._items, self._schemata = forest.edges, len(forest.items), schemata
        word = take(edges.mother, marked(edges.schema == LEXICAL))
        self.of_leaf = word.new_full((leaves,), UNIT)  # [leaves] UNIT if it reaches no root
        self.of_leaf.index_copy_(0, take(forest.items.leaf, word), word)
        edges = edges.select(marked(edges.schema >= 0))
        keys, order = self._key(edges.left, edges.right, edges.schema).sort()
        none = keys.new_full((1,), -1)
        self._keys, self._mother = torch.cat([none, keys]), torch.cat([none, edges.mother[order]])
        self._pairs = self._keys // schemata

    def _key(self, left: Tensor, right: Tensor, schema: Tensor) -> Tensor:
        return (left * self._items + right) * self._schemata + schema

    def has_pair(self, left: Tensor, right: Tensor) -> Tensor:
        return find(self._pairs, left * self._items + right)[1]

    def mother(self, left: Tensor, right: Tensor, schema: Tensor) -> Tensor:
        """The item that each edge makes, or UNIT if the edge did not survive."""
        at, found = find(self._keys, self._key(left, right, schema))
        return take(self._mother, at).where(found, UNIT)


class FilteredChart(Chart):
    """Until `lift`, each item is tied to the CFG item of its best derivation.

    That one is enough: wherever the item's sign leads to a root, so does any symbol above it.
    """

    _survivors: _Survivors | None = None

    def restrict(self, survivors: _Survivors) -> None:
        self._survivors, self._lexical = survivors, self.regrets.lexical
        self.regrets.lexical = self._lexical.masked_fill(survivors.of_leaf == UNIT, -inf)
        self._tied = Buffer(survivors.of_leaf)  # [1 + items], so that daughter -1 is the unit
        self._tied.append(survivors.of_leaf.new_full((1,), UNIT))

    def lift(self) -> None:
        self._survivors, self.regrets.lexical = None, self._lexical

    def store(self, items: Items) -> None:
        super().store(items)
        if survivors := self._survivors:
            left, right = (take(self._tied.values, item + 1) for item in (items.left, items.right))
            phrase = survivors.mother(left, right, schemata_of(self.table, items.rule))
            self._tied.append(take(survivors.of_leaf, items.leaf).where(items.left < 0, phrase))

    def rules(self, left: Tensor, right: Tensor | None = None) -> tuple[Tensor, Tensor]:
        if not (survivors := self._survivors):
            return super().rules(left, right)
        first = take(self._tied.values, left + 1)
        second = (
            torch.full_like(left, UNIT) if right is None else take(self._tied.values, right + 1)
        )
        pair = marked(survivors.has_pair(first, second))
        source, rule = super().rules(take(left, pair), None if right is None else take(right, pair))
        pair, schema = take(pair, source), take(self.table.rule_schema, rule)
        kept = marked(survivors.mother(take(first, pair), take(second, pair), schema) != UNIT)
        return take(pair, kept), take(rule, kept)


def filtered_search(
    chart: FilteredChart, linked: LinkedTable, symbols: Tensor, work: CfgWork
) -> Outcome:
    """As `search`, with the first round filtered. `symbols` are the leaves' linked entries.

    A sentence that the filtered round does not span is searched as usual, for its fragments need
    the edges that reach no root. So is one with a template that the CFGs were not compiled with.
    """
    lattice, settings = chart.lattice, chart.settings
    beam, regrets = settings.beam(0), chart.regrets
    usable = within_lexical_beam(chart, beam)
    unknown = take(regrets.leaf_place, marked(usable & (symbols < 0))) // regrets.stride
    active = segment_count(unknown, lattice.lengths.shape[0]) == 0
    if not active.any():
        return widen(chart)

    first = cfg_chart(linked, replace(lattice, entry=symbols.masked_fill(~usable, -1)), settings)
    bounds = replace(NO_BEAM, bound=beam.bound, bound_per_word=beam.bound_per_word)
    forest = Recognition(first, active, bounds).forest()
    accepted = forest.items.sentence[forest.goals]
    work.edges += first.work.edges
    work.filtered += accepted.shape[0]
    if not accepted.shape[0]:
        return widen(chart)

    chart.restrict(_Survivors(forest, symbols.shape[0], linked.schema_head.shape[0]))
    roots = Round(chart, torch.zeros_like(active).index_fill_(0, accepted, True), beam).fill()
    chart.lift()
    return widen(chart, roots)


def within_lexical_beam(chart: Chart, beam: Beam) -> Tensor:
    """Mark the leaves that a round with this beam may use."""
    regret, word = chart.regrets.lexical, chart.lattice.word
    order = regret.argsort(descending=True, stable=True)
    order = take(order, take(word, order).argsort(stable=True))
    rank = torch.empty_like(order).scatter_(0, order, positions(order) - run_starts(word))
    return (rank < beam.lexical_size) & (regret >= -beam.lexical_width) & (regret > -inf)
