"""Derivations drawn from forests, and the confidence in relations that they give.

A control or gap relation belongs to no single edge, so its probability is no edge's marginal.
"""

import torch
from torch import Tensor

from hpsg_torch.grammar.signs import UNARY_LAYERS
from hpsg_torch.ragged import marked, offsets, positions, segment_count, take
from hpsg_torch.search.backtrace import Derivations, Nodes, read
from hpsg_torch.search.forest import UNIT, Forest
from hpsg_torch.search.hashing import scramble, uniform
from hpsg_torch.search.semirings import inside
from hpsg_torch.search.settings import LONGEST
from hpsg_torch.search.widening import Outcome

SAMPLES_AT_ONCE = 10


class Sampler:
    """Draws each derivation with its probability under `weights`, top down."""

    def __init__(self, forest: Forest, weights: Tensor, seed: int):
        self._forest, self._weights, self._seed = forest, weights, seed
        _, share = inside(forest, weights.double())
        self._above = share.cumsum(0)  # [edges]
        self._below = self._above - share
        count = segment_count(forest.edges.mother, len(forest.items))
        self._first = offsets(count)  # [items]
        self._last = self._first + count - 1
        # A derivation has at most one item for a span and layer, so its draws are independent.
        items = forest.items
        self._key = (items.start * (LONGEST + 1) + items.end) * (UNARY_LAYERS + 1) + forest.layer

    def _choose(self, item: Tensor, salt: Tensor) -> Tensor:
        first, last = take(self._first, item), take(self._last, item)
        low, high = take(self._below, first), take(self._above, last)
        point = torch.lerp(low, high, uniform(take(self._key, item) + salt))
        return torch.searchsorted(self._above, point).clamp_(first, last)

    def draw(self, samples: range, sentences: int) -> Derivations:
        """Analysis `n * sentences + s` is the nth of the numbered `samples` of sentence `s`."""
        items, edges = self._forest.items, self._forest.edges
        goal = positions(items.start)[self._forest.goals]
        sample = torch.arange(len(samples), device=goal.device).repeat_interleave(goal.shape[0])
        goal = goal.repeat(len(samples))
        salt = scramble(scramble(sample + samples.start) + self._seed)
        top_analysis = analysis = sample * sentences + take(items.sentence, goal)
        edge = self._choose(goal, salt)
        score = self._weights.new_zeros(len(samples) * sentences)
        score.index_add_(0, analysis, take(self._weights, edge))

        item, made, generations = take(edges.left, edge), 0, []
        while True:
            edge = self._choose(item, salt)
            score.index_add_(0, analysis, take(self._weights, edge))
            daughter = torch.cat([take(edges.left, edge), take(edges.right, edge)])
            real, made = daughter != UNIT, made + item.shape[0]
            left, right = torch.where(real, real.cumsum(0) + (made - 1), -1).tensor_split(2)
            at, rule = items.select(item), take(edges.rule, edge)
            generations.append(Nodes(at.start, at.end, at.sign, at.leaf, left, right, rule))
            kept = marked(real)
            if not kept.shape[0]:
                return Derivations(Nodes.join(generations), positions(goal), top_analysis, score)
            item = take(daughter, kept)
            salt, analysis = take(salt.repeat(2), kept), take(analysis.repeat(2), kept)


def confidence(outcome: Outcome, forest: Forest, arguments: Tensor, sentence: Tensor) -> Tensor:
    """The share of sampled derivations that fill each slot as some analyses do.

    `arguments` is [analyses, stride, slots], and `sentence` says whose each analysis is.
    """
    chart, sentences = outcome.chart, outcome.spanned.shape[0]
    samples = range(chart.settings.samples)
    sampler = Sampler(forest, forest.edges.score, chart.settings.seed)
    agreed = torch.zeros_like(arguments)
    for first in samples[::SAMPLES_AT_ONCE]:
        drawn = sampler.draw(samples[first : first + SAMPLES_AT_ONCE], sentences)
        found = read(chart.table, chart.lattice.entry, drawn, chart.regrets.stride).arguments
        found = found.view(-1, sentences, *arguments.shape[1:])  # [samples, sentences, word, slot]
        agreed += (found.index_select(1, sentence) == arguments).sum(0)
    return agreed.double() / len(samples)
