"""One Viterbi pass: each step builds one span width for every sentence and split."""

from collections.abc import Iterator
from dataclasses import replace
from math import floor, inf

import torch
from torch import Tensor

from hpsg_torch.grammar.signs import UNARY_LAYERS
from hpsg_torch.ragged import (
    expand_products,
    expand_ranges,
    first_equal,
    in_lots,
    is_first,
    marked,
    positions,
    take,
)
from hpsg_torch.search import beams
from hpsg_torch.search.cells import Cells
from hpsg_torch.search.chart import Chart
from hpsg_torch.search.items import (
    ROOT,
    SKIP,
    Items,
    Links,
)
from hpsg_torch.search.lattice import QUANTA, quantise
from hpsg_torch.search.settings import Beam

PAIRS_AT_ONCE = 1 << 19  # Most pairs make no edge, and each takes a few hundred bytes meanwhile.
LOWEST_FLOOR = -1e8  # Stands in for no floor, since infinity less infinity is not a number.
GOLD_HOPE = 1e10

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
        self._lengths = set((lengths * active).unique().tolist())
        self.longest: int = max(self._lengths)
        self.begin = chart.size
        self.overflowed = torch.zeros_like(active)
        self._tried = torch.zeros_like(lengths)  # [sentences]
        self._whole = lengths.new_zeros((lengths.shape[0], stride))
        self._whole[:, 0] = lengths
        self._whole = self._whole.flatten()  # [places] the width that spans the sentence
        self._cells = Cells(regrets)
        # Without features a unary edge has its daughter's merit, which the beam has judged.
        # A gold forest is for learning features, so it is made as if it had them.
        self._judges_unaries = chart.edge_scorer is not None or chart.gold is not None
        self._ties = stride * chart.table.schema_head.shape[0]

    def _floor(self, start: Tensor, width: int) -> Tensor | float:
        """What a span's regret must stay above. It falls with the span's width rather than with
        the sentence's length, or a long sentence would let every short span spend all of it.
        """
        least = max(-self.beam.bound - self.beam.bound_per_word * width, LOWEST_FLOOR)
        return floor(least * QUANTA) / QUANTA  # On the scores' own grid, differences are exact.

    def fill(self) -> Links:
        """Build the chart. Returns the root edges, whose mothers are sentence numbers."""
        chart = self.chart
        if chart.memory and self.begin:
            chart.memory.settle(chart.items, self.active)
        previous = self.begin
        for width in range(1, self.longest + 1):
            begin = chart.size
            if width == 1:
                layer = self._admit(self._leaves(), width, lexical=True)
            else:
                layer = self._admit(self._phrases(width, previous), width)
            for number in range(1, UNARY_LAYERS + 1):
                if layer is not None:
                    layer = self._admit_unaries(self._unaries(layer, width, number), width)
            if chart.size > begin and width < self.longest:
                items, new = chart.lookup, slice(begin, chart.size)
                hope = items.regret[new]
                if chart.gold:
                    hope = hope.masked_fill(items.gold[new], GOLD_HOPE)
                self._cells.add(width, begin, items.start[new], items.leaf[new], hope)
                if self.beam.global_width < inf:
                    self._threshold_globally()
            previous = begin
        return self._roots()

    def _leaves(self) -> _Made:
        chart, regrets = self.chart, self.regrets
        leaf = marked(take(self.active, regrets.leaf_place // regrets.stride))
        place, regret = take(regrets.leaf_place, leaf), take(regrets.lexical, leaf)
        outlook = regrets.outlook(place, place, 1)
        gold = torch.zeros_like(leaf, dtype=torch.bool)
        if chart.gold:
            gold = take(chart.gold.leaves, leaf)
        kept = marked((gold & (regret > -inf)) | (regret + outlook > self._floor(place, 1)))
        words = chart.words(take(leaf, kept))
        words = replace(words, outlook=take(outlook, kept), gold=take(gold, kept))
        return words, torch.zeros_like(kept)

    def _hope(self, item: Tensor) -> Tensor:
        """An item's regret, but so high for a gold one that two of them pass any floor."""
        items = self.chart.lookup
        hope = take(items.regret, item)
        return hope.masked_fill_(take(items.gold, item), GOLD_HOPE) if self.chart.gold else hope

    def _meetings(self, width: int) -> Iterator[tuple[Tensor, Tensor]]:
        """Pair each run with those in the cell that completes the width, in bounded lots."""
        chart, regrets, runs = self.chart, self.regrets, self._cells.runs.room
        left, first = self._cells.sisters(width)
        if not left.shape[0]:
            return
        start = take(runs.start, left)
        pairs = take(runs.size, left).mul_(take(runs.cell_items, first))
        if chart.allowed is not None:
            pairs *= take(chart.allowed[width], start) | (take(runs.hope, left) == GOLD_HOPE)
        sentence = start // regrets.stride
        self._tried.index_add_(0, sentence, pairs)
        self.overflowed = self._tried > chart.settings.max_edges
        total = int(pairs.masked_fill_(take(self.overflowed, sentence), 0).sum())
        chart.work.pairs += total
        count = take(runs.cell_runs, first).minimum(pairs)
        lots = -(-total // PAIRS_AT_ONCE)
        for some_left, some_first, some_count in in_lots(lots, left, first, count):
            owner, right = expand_ranges(some_first, some_count)  # [meetings]
            yield take(some_left, owner), right

    def _pairs(self, left: Tensor, right: Tensor, need: Tensor) -> tuple[Tensor, Tensor, Tensor]:
        """The items of meeting runs whose regrets sum to above `need`: (meeting, left, right)."""
        runs, members = self._cells.runs.room, self._cells.members.values
        if self.chart.gold:
            need = need.clamp(max=1.5 * GOLD_HOPE)  # It bars all but two gold items.
        meeting = marked(take(runs.hope, left).add_(take(runs.hope, right)) > need)
        left, right = take(left, meeting), take(right, meeting)
        owner, left, right = expand_products(
            take(runs.first, left),
            take(runs.size, left),
            take(runs.first, right),
            take(runs.size, right),
        )  # [pairs]
        meeting, left, right = take(meeting, owner), take(members, left), take(members, right)
        pair = marked(self._hope(left).add_(self._hope(right)) > take(need, meeting))
        return take(meeting, pair), take(left, pair), take(right, pair)

    def _phrases(self, width: int, previous: int) -> _Made | None:
        parts = [made for runs in self._meetings(width) if (made := self._binaries(*runs, width))]
        if self.skippable is not None:
            skips = self._skips(self.skippable, width, previous)
            parts.append((skips, torch.full_like(skips.start, self._ties - 1)))
        if len(parts) <= 1:
            return parts[0] if parts else None
        return Items.join([edges for edges, _ in parts]), torch.cat([tie for _, tie in parts])

    def _binaries(self, left: Tensor, right: Tensor, width: int) -> _Made | None:
        chart, regrets, items, table = self.chart, self.regrets, self.chart.lookup, self.chart.table
        runs, meetings = self._cells.runs.room, left.shape[0]

        # Either daughter may be the head, so score both ways before asking the table.
        start = take(runs.start, left)
        head = take(runs.head, torch.cat([left, right]))  # [2 * meetings]
        arc = regrets.arc(head.roll(meetings), head)
        outlook = regrets.outlook(head, torch.cat([start, start]), width)
        need = torch.rsub((arc + outlook).view(2, meetings), self._floor(start, width))
        if chart.allowed is not None:
            need.masked_fill_(~take(chart.allowed[width], start), inf)
        meeting, left, right = self._pairs(left, right, need.amin(0))
        if not meeting.shape[0]:
            return None

        pair, rule = chart.rules(left, right)  # [matches]
        meeting, left, right = take(meeting, pair), take(left, pair), take(right, pair)
        schema = take(table.rule_schema, rule)
        way = torch.add(meeting, take(table.schema_head, schema), alpha=meetings)
        regret = take(items.regret, left) + take(items.regret, right)
        wanted = regret > take(need.view(-1), way)
        if chart.gold:
            gold = chart.is_gold_top(left) & chart.is_gold_top(right)
            gold &= schema == chart.gold.schema(take(start, meeting), width, 0)
            wanted |= gold
        kept = marked(wanted)  # [edges]
        way, rule, schema, left, right = (take(c, kept) for c in (way, rule, schema, left, right))
        arc = take(arc, way)
        score = take(items.score, left) + take(items.score, right) + arc
        edges = Items(
            start=take(items.start, left),
            width=torch.full_like(way, width),
            layer=torch.zeros_like(way),
            sign=take(table.rule_mother, rule),
            leaf=take(items.leaf, torch.where(way < meetings, left, right)),
            left=left,
            right=right,
            rule=rule,
            score=chart.with_features(score, schema, left, right),
            regret=take(regret, kept) + arc,
            outlook=take(outlook, way),
            gold=take(gold, kept) if chart.gold else torch.zeros_like(way, dtype=torch.bool),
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
        return edges.select(marked(edges.regret + edges.outlook > self._floor(start, width)))

    def _unaries(self, layer: Tensor, width: int, number: int) -> _Made | None:
        chart = self.chart
        source, rule = chart.rules(layer)
        if not rule.shape[0]:
            return None
        daughter, schema = take(layer, source), take(chart.table.rule_schema, rule)
        items = chart.lookup
        start, gold = take(items.start, daughter), take(items.gold, daughter)
        if chart.gold:
            gold &= schema == chart.gold.schema(start, width, number)
        return Items(
            start=start,
            width=torch.full_like(daughter, width),
            layer=torch.full_like(daughter, number),
            sign=take(chart.table.rule_mother, rule),
            leaf=take(items.leaf, daughter),
            left=daughter,
            right=torch.full_like(daughter, -1),
            rule=rule,
            score=chart.with_features(take(items.score, daughter), schema, daughter),
            regret=take(items.regret, daughter),
            outlook=take(items.outlook, daughter),
            gold=gold,
        ), schema

    def _admit(self, made: _Made | None, width: int, lexical: bool = False) -> Tensor | None:
        """Merge one layer's edges into items, and store those within the beam."""
        if made is None or not len(made[0]):
            return None
        (edges, tie), chart, beam = made, self.chart, self.beam
        chart.work.edges += len(edges)
        merit = edges.score + edges.outlook
        order = beams.best_first(edges.start, merit, tie, self._ties)
        start, merit = take(edges.start, order), take(merit, order)
        leaf, sign = take(edges.leaf, order), take(edges.sign, order)
        keys = beams.item_keys(start, leaf, sign, self.regrets.lexical.shape[0])
        if chart.gold or chart.links is not None:  # Only these ask which item an edge joins.
            best = first_equal(keys)
            is_item = best == positions(best)
        else:
            is_item = is_first(keys)
        if lexical:
            wanted = beams.within_beam(start, merit, is_item, beam.lexical_size, beam.lexical_width)
        else:
            wanted = beams.within_beam(start, merit, is_item, beam.size, beam.width)
        if not lexical and width in self._lengths:
            # Nothing is built on a whole sentence, and a beam there could only lose the root.
            wanted |= take(self._whole, start) == width
        if chart.gold:
            gold = torch.zeros_like(best).index_add_(0, best, take(edges.gold, order).long()) > 0
            wanted |= gold
        wanted &= is_item
        kept = marked(wanted)
        items = edges.select(take(order, kept))
        begin = chart.size
        chart.store(replace(items, gold=take(gold, kept)) if chart.gold else items)
        if chart.links is not None:
            linked = marked(take(wanted, best))
            mother = take(wanted.cumsum(0) + (begin - 1), take(best, linked))
            chart.links.append(self._links(edges.select(take(order, linked)), mother))
        return torch.arange(begin, begin + len(items), device=kept.device)

    def _admit_unaries(self, made: _Made | None, width: int) -> Tensor | None:
        if made is None or self._judges_unaries:
            return self._admit(made, width)
        (edges, _), chart, begin = made, self.chart, self.chart.size
        chart.work.edges += len(edges)
        chart.store(edges)
        item = torch.arange(begin, chart.size, device=edges.start.device)
        if chart.links is not None:
            chart.links.append(self._links(edges, item))
        return item

    def _links(self, edges: Items, mother: Tensor) -> Links:
        score = edges.score
        for daughter in edges.left, edges.right:
            score = score - take(self.chart.lookup.score, daughter.clamp(min=0)).where(
                daughter >= 0, 0
            )
        return Links(mother, edges.left, edges.right, edges.rule, score, edges.gold)

    def _threshold_globally(self) -> None:
        """An item with no hope left makes no more pairs, but stays below those it has made."""
        items = self.chart.items.between(self.begin, len(self.chart.items))
        kept = beams.within_global_beam(items, self.regrets, self.beam.global_width)
        items.regret.masked_fill_(~kept, -inf)

    def _roots(self) -> Links:
        chart, regrets = self.chart, self.regrets
        items = chart.items.between(self.begin, chart.size)
        whole = items.width == take(self._whole, items.start)
        top = marked(whole & take(chart.table.sign_root, items.sign)) + self.begin
        found = chart.constituents(top)
        score = regrets.root(take(regrets.leaf_place, found.leaf))
        if chart.edge_scorer:
            score = score + quantise(chart.edge_scorer.root(found))
        none, rule = torch.full_like(top, -1), torch.full_like(top, ROOT)
        return Links(found.sentence, top, none, rule, score, chart.is_gold_top(top))
