"""One recurrence over a batch of forests, and the semirings with one number for each item.

`weights` has a score for each edge, such as `forest.edges.score`; minus infinity removes an edge.
A derivation's score is the sum over its edges. The gradient of a goal's inside score with
respect to the weights is `Posteriors.marginal`, so estimation needs no autograd.
"""

from collections.abc import Callable
from dataclasses import dataclass
from math import inf
from typing import Protocol, TypeVar

import torch
from torch import Tensor

from hpsg_torch.ragged import segment_logsumexp, segment_max, take
from hpsg_torch.search.forest import Forest, Level

Terms = TypeVar("Terms")


class Semiring(Protocol[Terms]):
    """Holds a value for each item, starting with the unit's."""

    def times(self, level: Level) -> Terms:
        """Combine each edge's weight with the values of its daughters."""

    def plus(self, level: Level, terms: Terms) -> None:
        """Set each item's value from the terms of the edges into it."""


def bottom_up(forest: Forest, semiring: Semiring[Terms]) -> None:
    for level in forest.levels():
        semiring.plus(level, semiring.times(level))


class Scalars:
    """Times is addition, and plus is `total`: the maximum, or the log of a sum."""

    def __init__(
        self, forest: Forest, weights: Tensor, total: Callable[[Tensor, Tensor, int], Tensor]
    ):
        self._edges, self._total = forest.edges, total
        self.terms = weights.detach().clone()  # [edges]
        self.values = weights.new_zeros(len(forest.items))  # [items]

    def times(self, level: Level) -> Tensor:
        left, right = self._edges.left[level.edges], self._edges.right[level.edges]
        return self.terms[level.edges].add_(take(self.values, left) + take(self.values, right))

    def plus(self, level: Level, terms: Tensor) -> None:
        first, end = level.items.start, level.items.stop
        mother = self._edges.mother[level.edges] - first
        self.values[level.items] = self._total(terms, mother, end - first)


def viterbi(forest: Forest, weights: Tensor) -> Tensor:
    """The score of each item's best derivation, as [items]."""
    best = Scalars(forest, weights, segment_max)
    bottom_up(forest, best)
    return best.values


def inside(forest: Forest, weights: Tensor) -> tuple[Tensor, Tensor]:
    """Each item's log inside score, and each edge's probability given its mother."""
    sums = Scalars(forest, weights, segment_logsumexp)
    bottom_up(forest, sums)
    share = (sums.terms - take(sums.values, forest.edges.mother)).exp_()
    return sums.values, share.masked_fill_(sums.terms == -inf, 0.0)


@dataclass(frozen=True)
class Posteriors:
    log_partition: Tensor  # [goals]
    marginal: Tensor  # [edges] the probability that a derivation of its goal uses the edge


@torch.no_grad()
def inside_outside(forest: Forest, weights: Tensor) -> Posteriors:
    """The outside pass hands down inside * outside / Z, which never leaves the range 0 to 1."""
    values, marginal = inside(forest, weights)
    edges, reached = forest.edges, torch.zeros_like(values)  # [items]
    reached[forest.goals].fill_(1.0)
    for level in reversed(list(forest.levels())):
        flow = marginal[level.edges].mul_(take(reached, edges.mother[level.edges]))
        reached.index_add_(0, edges.left[level.edges], flow)
        reached.index_add_(0, edges.right[level.edges], flow)
    return Posteriors(values[forest.goals], marginal)
