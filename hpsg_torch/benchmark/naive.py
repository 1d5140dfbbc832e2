"""The baseline: CKY over one sentence in plain Python, unifying every pair with every schema.

It has the chart's scorer, bound, local beams and rounds, but no batch, quick check or rule table.
It stops at the best score, and neither reads relations nor falls back on fragments.
"""

from collections.abc import Callable, Iterable, Iterator
from functools import partial
from itertools import groupby, product
from math import inf
from operator import attrgetter
from typing import NamedTuple

import torch

from hpsg_torch.grammar.derivation import Template
from hpsg_torch.grammar.signs import UNARY_LAYERS, Failure, Sign
from hpsg_torch.model import Model
from hpsg_torch.search.lattice import Regrets
from hpsg_torch.search.settings import Beam, SearchSettings


class _Item(NamedTuple):
    sign: Sign
    leaf: int
    head: int
    regret: float
    outlook: float
    tie: tuple[int, ...] = ()

    @property
    def merit(self) -> float:
        return self.regret + self.outlook


def best_score(
    model: Model,
    settings: SearchSettings,
    words: list[str],
    out_of_time: Callable[[], bool] = lambda: False,
) -> float | None:
    """The score of the best spanning parse, or None if none was found in time."""
    sentence = _Sentence(model, settings, words)
    for number in range(settings.rounds):
        if (score := sentence.parse(settings.beam(number), out_of_time)) > -inf:
            return score
    return None


class _Sentence:
    def __init__(self, model: Model, settings: SearchSettings, words: list[str]):
        self.grammar, self.size, scorer = model.grammar, len(words), model.scorer
        scores = scorer.score([words])
        pairs = zip(scores.lexeme.tolist(), scores.chain.tolist(), strict=True)
        self.entries = [
            self.grammar.entry(Template(scorer.lexemes[lexeme], tuple(scorer.chains[chain])))
            for lexeme, chain in pairs
        ]
        valid = torch.tensor([0 if entry else -1 for entry in self.entries])
        lattice = scores.lattice(valid)
        self.regrets = regrets = Regrets(lattice, settings)
        self.leaves = list(zip(scores.word.tolist(), regrets.lexical.tolist(), strict=True))
        self.arcs = self._tabulate(regrets.arc, self.size)  # [dependent][head]

    def _tabulate(self, function: Callable[..., torch.Tensor], columns: int) -> list[list[float]]:
        grid = torch.cartesian_prod(torch.arange(self.size), torch.arange(columns))
        return function(*grid.T.contiguous()).view(self.size, columns).tolist()

    def _outlooks(self, width: int) -> list[list[float]]:
        """By head, then start."""
        return self._tabulate(partial(self.regrets.outlook, width=width), self.size - width + 1)

    def parse(self, beam: Beam, out_of_time: Callable[[], bool]) -> float:
        size = self.size
        cells: dict[tuple[int, int], list[list[_Item]]] = {}
        for width in range(1, size + 1):
            outlooks, floor = self._outlooks(width), -beam.bound - beam.bound_per_word * width
            limits = (inf, inf) if width == size else (beam.size, beam.width)
            for start in range(size - width + 1):
                if out_of_time():
                    return -inf
                outlook = [row[start] for row in outlooks]
                if width == 1:
                    words = self._words(start, outlook[start], floor)
                    layer = _within_beam(words, beam.lexical_size, beam.lexical_width)
                else:
                    edges = (
                        edge
                        for split in range(1, width)
                        for runs in product(
                            cells[start, split], cells[start + split, width - split]
                        )
                        for left, right in product(*runs)
                        for edge in self._binaries(left, right, split, outlook, floor)
                    )
                    layer = _within_beam(edges, *limits)
                items = layer
                for _ in range(UNARY_LAYERS):
                    layer = list(self._unaries(layer))
                    items = items + layer
                cells[start, width] = _by_head(items)
        root, tops = self.regrets.root(torch.arange(size)).tolist(), items
        spanning = (top.regret + root[top.head] for top in tops if self.grammar.is_root(top.sign))
        return max(spanning, default=-inf)

    def _words(self, position: int, outlook: float, floor: float) -> Iterator[_Item]:
        for leaf, (word, regret) in enumerate(self.leaves):
            if word == position and (entry := self.entries[leaf]) and regret + outlook > floor:
                yield _Item(entry.sign, leaf, word, regret, outlook)

    def _binaries(
        self, left: _Item, right: _Item, split: int, outlook: list[float], floor: float
    ) -> Iterator[_Item]:
        for number, schema in enumerate(self.grammar.schemata):
            if schema.arity == 2:
                head, other = (right, left) if schema.head else (left, right)
                regret = left.regret + right.regret + self.arcs[other.head][head.head]
                if regret + (ahead := outlook[head.head]) > floor:
                    rule = self.grammar.combiner.combine(schema, left.sign, right.sign)
                    if not isinstance(rule, Failure):
                        tie = split, number
                        yield _Item(rule.mother, head.leaf, head.head, regret, ahead, tie)

    def _unaries(self, layer: list[_Item]) -> Iterator[_Item]:
        for item in layer:
            for schema in self.grammar.schemata:
                if schema.arity == 1:
                    rule = self.grammar.combiner.combine(schema, item.sign)
                    if not isinstance(rule, Failure):
                        yield item._replace(sign=rule.mother)


def _by_head(items: list[_Item]) -> list[list[_Item]]:
    """Among edges that tie, the first made wins, so they are made in the chart's order."""
    head = attrgetter("head")
    return [list(run) for _, run in groupby(sorted(items, key=head), head)]


def _within_beam(edges: Iterable[_Item], size: float, width: float) -> list[_Item]:
    merged: dict[tuple[Sign, int], _Item] = {}
    for edge in sorted(edges, key=lambda each: (-each.merit, each.tie)):
        merged.setdefault((edge.sign, edge.leaf), edge)
    items = list(merged.values())
    return [
        item
        for rank, item in enumerate(items)
        if rank < size and item.merit >= items[0].merit - width
    ]
