"""One Viterbi pass: each step builds one span width for every sentence and split."""

from collections.abc import Iterator
from dataclasses import replace
from math import inf

import torch
from torch import Tensor

from hpsg_torch.grammar.signs import UNARY_LAYERS
from hpsg_torch.ragged import Buffer, expand_ranges, marked, offsets, positions, segment_count, take
from hpsg_torch.search import beams
from hpsg_torch.search.chart import Chart
from hpsg_torch.search.items import (
    LEXICAL,
    ROOT,
    SKIP,
    Items,
    Links,
)
from hpsg_torch.search.lattice import quantise
from hpsg_torch.search.settings import Beam

PAIRS_AT_ONCE = 1 << 20  # Most pairs make no edge, and each takes a few hundred bytes meanwhile.

_Made = tuple[Items, Tensor]  # Edges, and for each a number that breaks ties.


class Round:
    """One pass over the `active` sentences with one beam.

    An item may be stretched over a `skippable` place beside it. A sentence that would pass the
    limit on edges is marked in `overflowed` and gets no more.
    """

    def __init__(self, chart: Chart, active: Tensor, beam: Beam, skippable: Tensor | None = None):
        self.chart, self.active, self.beam, self.skippable = chart, active, beam, skippable
        self.regrets = regrets = chart.regrets
        lengths, stride = regrets.lengths, regrets.stride
        self.longest = int((lengths * active).max())
        self.begin = len(chart.items)
        self.overflowed = torch.zeros_like(active)
        self._tried = torch.zeros_like(lengths)  # [sentences]
        floor = -beam.bound - beam.bound_per_word * lengths.float()
        self._floor = floor[:, None].expand(-1, stride).flatten()  # [places]
        self._whole = lengths.new_zeros((lengths.shape[0], stride))
        self._whole[:, 0] = lengths
        self._whole = self._whole.flatten()  # [places] the width that spans the sentence
        self._first = lengths.new_empty((self.longest + 1, regrets.places))  # [width, place]
        self._count = torch.zeros_like(self._first)
        self._members = Buffer(lengths)  # items by width and place
        self._next_cell = Buffer(lengths)  # plus the mother's width * places: the right sister's
        self._ties = stride * chart.table.schema_head.shape[0]

    def fill(self) -> Links:
        """Build the chart. Returns the root edges, whose mothers are sentence numbers."""
        chart = self.chart
        if chart.memory and self.begin:
            chart.memory.settle(chart.items, self.active)
        previous = self.begin
        for width in range(1, self.longest + 1):
            begin = len(chart.items)
            if width == 1:
                layer = self._admit(self._leaves(), width, lexical=True)
            else:
                layer = self._admit(self._phrases(width, previous), width)
            for number in range(1, UNARY_LAYERS + 1):
                if layer is not None:
                    layer = self._admit(self._unaries(layer, width, number), width)
            if len(chart.items) > begin:
                self._index_cells(begin, width)
                if self.beam.global_width < inf and width < self.longest:
                    self._threshold_globally()
            previous = begin
        return self._roots()

    def _leaves(self) -> _Made:
        chart, regrets = self.chart, self.regrets
        place = regrets.leaf_place
        outlook = regrets.outlook(place, place, 1)
        gold = chart.gold.leaves if chart.gold else torch.zeros_like(place, dtype=torch.bool)
        wanted = take(self.active, place // regrets.stride) & (regrets.lexical > -inf)
        leaf = marked(wanted & (gold | (regrets.lexical + outlook >= take(self._floor, place))))
        none, zero, regret = torch.full_like(leaf, -1), leaf * 0, take(regrets.lexical, leaf)
        return Items(
            start=take(place, leaf),
            width=zero + 1,
            layer=zero,
            sign=take(chart.table.entry_sign, take(chart.lattice.entry, leaf)),
            leaf=leaf,
            left=none,
            right=none,
            rule=torch.full_like(leaf, LEXICAL),
            score=regret,
            regret=regret,
            outlook=take(outlook, leaf),
            gold=take(gold, leaf),
        ), zero

    def _pairs(self, width: int) -> Iterator[tuple[Tensor, Tensor]]:
        """Pair each item with those in the cell that completes the width, in bounded lots."""
        chart, regrets = self.chart, self.regrets
        cell = self._next_cell.values + width * regrets.places  # [items]
        count = take(self._count.view(-1), cell)
        left = marked(count)
        cell, count, left = take(cell, left), take(count, left), left + self.begin
        start = take(chart.items.start, left)
        if chart.allowed is not None:
            count = count * (take(chart.allowed[width], start) | take(chart.items.gold, left))
        sentence = start // regrets.stride
        self._tried.index_add_(0, sentence, count)
        self.overflowed = self._tried > chart.settings.max_edges
        count = count.masked_fill_(take(self.overflowed, sentence), 0)
        pairs, first = int(count.sum()), take(self._first.view(-1), cell)
        chart.work.pairs += pairs
        lots = -(-pairs // PAIRS_AT_ONCE)
        for lot in range(lots):
            part = slice(left.shape[0] * lot // lots, left.shape[0] * (lot + 1) // lots)
            owner, member = expand_ranges(first[part], count[part])  # [pairs]
            yield take(left[part], owner), take(self._members.values, member)

    def _phrases(self, width: int, previous: int) -> _Made | None:
        parts = [made for pairs in self._pairs(width) if (made := self._binaries(*pairs, width))]
        if self.skippable is not None:
            skips = self._skips(self.skippable, width, previous)
            parts.append((skips, torch.full_like(skips.start, self._ties - 1)))
        if len(parts) <= 1:
            return parts[0] if parts else None
        return Items.join([edges for edges, _ in parts]), torch.cat([tie for _, tie in parts])

    def _binaries(self, left: Tensor, right: Tensor, width: int) -> _Made | None:
        chart, regrets, items, table = self.chart, self.regrets, self.chart.items, self.chart.table
        pairs = left.shape[0]
        if not pairs:
            return None

        # Either daughter may be the head, so score both ways before asking the table.
        start = take(items.start, left)
        leaf = take(items.leaf, torch.cat([left, right]))  # [2 * pairs]
        head = take(regrets.leaf_place, leaf)
        arc = regrets.arc(head.roll(pairs), head)
        outlook = regrets.outlook(head, start.repeat(2), width)
        regret = arc.view(2, -1) + (take(items.regret, left) + take(items.regret, right))
        hopeful = regret + outlook.view(2, -1) > take(self._floor, start)  # [2, pairs]
        if chart.allowed is not None:
            hopeful &= take(chart.allowed[width], start)
        wanted = hopeful[0] | hopeful[1]
        if chart.gold:
            gold_pair = chart.is_gold_top(left) & chart.is_gold_top(right)
            gold_schema = chart.gold.schema(start, width, 0).masked_fill_(~gold_pair, LEXICAL)
            wanted |= gold_schema >= 0
        pair = marked(wanted)
        if not pair.shape[0]:
            return None

        source, rule = chart.rules(take(left, pair), take(right, pair))  # [matches]
        pair, schema = take(pair, source), take(table.rule_schema, rule)
        way = torch.add(pair, take(table.schema_head, schema), alpha=pairs)
        wanted = take(hopeful.view(-1), way)
        gold = schema == take(gold_schema, pair) if chart.gold else torch.zeros_like(wanted)
        kept = marked(wanted | gold)  # [edges]
        pair, way, rule, schema = (take(column, kept) for column in (pair, way, rule, schema))
        left, right = take(left, pair), take(right, pair)
        score = take(items.score, left) + take(items.score, right) + take(arc, way)
        edges = Items(
            start=take(start, pair),
            width=torch.full_like(pair, width),
            layer=torch.zeros_like(pair),
            sign=take(table.rule_mother, rule),
            leaf=take(leaf, way),
            left=left,
            right=right,
            rule=rule,
            score=chart.with_features(score, schema, left, right),
            regret=take(regret.view(-1), way),
            outlook=take(outlook, way),
            gold=take(gold, kept),
        )
        return edges, torch.add(schema, take(items.width, left), alpha=table.schema_head.shape[0])

    def _skips(self, skippable: Tensor, width: int, previous: int) -> Items:
        """Stretch the items of the last width over a skippable word on either side."""
        items, regrets = self.chart.items, self.regrets
        start = items.start[previous:]
        rightward = marked(take(skippable, start + width - 1))
        leftward = marked(take(skippable.roll(1), start))
        daughter = torch.cat([rightward, leftward]) + previous
        start = torch.cat([take(start, rightward), take(start, leftward) - 1])
        below = items.select(daughter)
        edges = replace(
            below,
            start=start,
            width=below.width + 1,
            layer=torch.zeros_like(start),
            left=daughter,
            right=torch.full_like(start, -1),
            rule=torch.full_like(start, SKIP),
            score=quantise(below.score - (self.chart.settings.skip_penalty or 0.0)),
            outlook=regrets.outlook(take(regrets.leaf_place, below.leaf), start, width),
            gold=torch.zeros_like(below.gold),
        )
        return edges.select(marked(edges.regret + edges.outlook > take(self._floor, start)))

    def _unaries(self, layer: Tensor, width: int, number: int) -> _Made | None:
        chart = self.chart
        source, rule = chart.rules(layer)
        if not rule.shape[0]:
            return None
        daughter, schema = take(layer, source), take(chart.table.rule_schema, rule)
        below = chart.items.select(daughter)
        gold = below.gold
        if chart.gold:
            gold = gold & (schema == chart.gold.schema(below.start, width, number))
        return replace(
            below,
            layer=below.layer + 1,
            sign=take(chart.table.rule_mother, rule),
            left=daughter,
            right=torch.full_like(daughter, -1),
            rule=rule,
            score=chart.with_features(below.score, schema, daughter),
            gold=gold,
        ), schema

    def _admit(self, made: _Made | None, width: int, lexical: bool = False) -> Tensor | None:
        """Merge one layer's edges into items, and store those within the beam."""
        if made is None or not len(made[0]):
            return None
        (edges, tie), chart, beam = made, self.chart, self.beam
        chart.work.edges += len(edges)
        order = beams.best_first(edges, tie, self._ties)
        start, merit = take(edges.start, order), take(edges.score + edges.outlook, order)
        leaf, sign = take(edges.leaf, order), take(edges.sign, order)
        best = beams.best_equivalent(start, leaf, sign, self.regrets.stride)
        is_item = best == positions(best)
        if lexical:
            wanted = beams.within_beam(start, merit, is_item, beam.lexical_size, beam.lexical_width)
        else:
            # Nothing is built on a whole sentence, and a beam there could only lose the root.
            wanted = beams.within_beam(start, merit, is_item, beam.size, beam.width)
            wanted |= take(self._whole, start) == width
        if chart.gold:
            gold = torch.zeros_like(best).index_add_(0, best, take(edges.gold, order).long()) > 0
            wanted |= gold
        wanted &= is_item
        kept = marked(wanted)
        items = edges.select(take(order, kept))
        begin = len(chart.items)
        chart.store(replace(items, gold=take(gold, kept)) if chart.gold else items)
        if chart.links is not None:
            linked = marked(take(wanted, best))
            mother = take(wanted.cumsum(0) + (begin - 1), take(best, linked))
            chart.links.append(self._links(edges.select(take(order, linked)), mother))
        return positions(kept) + begin

    def _links(self, edges: Items, mother: Tensor) -> Links:
        score = edges.score
        for daughter in edges.left, edges.right:
            score = score - take(self.chart.items.score, daughter.clamp(min=0)).where(
                daughter >= 0, 0
            )
        return Links(mother, edges.left, edges.right, edges.rule, score, edges.gold)

    def _index_cells(self, begin: int, width: int) -> None:
        places, start = self.regrets.places, self.chart.items.start[begin:]
        count = segment_count(start, places)
        self._count[width] = count
        self._first[width] = offsets(count) + (begin - self.begin)
        self._members.append(start.argsort(stable=True) + begin)
        self._next_cell.append(start + width * (1 - places))

    def _threshold_globally(self) -> None:
        """An item with no hope left makes no more pairs, but stays below those it has made."""
        items = self.chart.items.between(self.begin, len(self.chart.items))
        kept = beams.within_global_beam(items, self.regrets, self.beam.global_width)
        items.regret.masked_fill_(~kept, -inf)

    def _roots(self) -> Links:
        chart, regrets = self.chart, self.regrets
        items = chart.items.between(self.begin, len(chart.items))
        whole = items.width == take(self._whole, items.start)
        top = marked(whole & take(chart.table.sign_root, items.sign)) + self.begin
        found = chart.constituents(top)
        score = take(regrets.root, take(regrets.leaf_place, found.leaf))
        if chart.edge_scorer:
            score = score + quantise(chart.edge_scorer.root(found))
        none, rule = torch.full_like(top, -1), torch.full_like(top, ROOT)
        return Links(found.sentence, top, none, rule, score, chart.is_gold_top(top))
