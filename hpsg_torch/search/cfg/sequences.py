"""Maybe-parsable sequences of templates, best first (Matsuzaki, Miyao and Tsujii 2007)."""

from dataclasses import dataclass, replace
from math import inf

import torch
from torch import Tensor

from hpsg_torch.grammar.cfg import LinkedTable
from hpsg_torch.ragged import (
    Rows,
    Table,
    expand_ranges,
    marked,
    positions,
    run_starts,
    segment_argmax,
    take,
)
from hpsg_torch.search.cfg.recognition import NO_BEAM, Recognition, cfg_chart
from hpsg_torch.search.forest import Forest
from hpsg_torch.search.hashing import scramble
from hpsg_torch.search.items import Links
from hpsg_torch.search.kbest import Hypotheses, Interpreter, KBest, Meanings
from hpsg_torch.search.lattice import QUANTA, Lattice
from hpsg_torch.search.semirings import bottom_up
from hpsg_torch.search.settings import SearchSettings

FIRST_BOUND, BOUND_WIDENING = 2.0, 2.0


@dataclass(frozen=True)
class Sequences(Rows):
    """In order of sentence and rank."""

    sentence: Tensor
    rank: Tensor  # from 0
    score: Tensor
    leaf: Tensor  # [sequences, stride] each word's lexical candidate, and -1 past the end


class _Fringes(Interpreter):
    """Makes k-best tell derivations apart by their leaves alone."""

    def __init__(self, forest: Forest):
        self._forest, nothing = forest, forest.layer.new_zeros((1, 0))
        self.stored = Table(Meanings(forest.layer.new_zeros(1), nothing, nothing))

    def meanings(self, found: Hypotheses, lexical: bool) -> Meanings:
        stored = self.stored.rows
        if lexical:
            item = take(self._forest.edges.mother, found.edge)
            fringe = scramble(take(self._forest.items.leaf, item))
        else:
            fringe = take(stored.relations, found.left) + take(stored.relations, found.right)
        nothing = fringe.new_zeros((fringe.shape[0], 0))
        return Meanings(fringe, nothing, nothing)

    def keys(self, meanings: Meanings, edge: Tensor) -> Tensor:
        return scramble(meanings.relations) + take(self._forest.edges.mother, edge)


class Enumerator:
    """The lattice's entries are the linked table's. Call `best` once, and then `later`."""

    def __init__(self, linked: LinkedTable, lattice: Lattice, settings: SearchSettings):
        self.chart = cfg_chart(linked, lattice, settings, settings.sequence_arc_weight)
        self._settings = settings
        self._beam = replace(NO_BEAM, lexical_width=settings.sequence_lexical_width)
        self._forest: Forest | None = None

    def best(self) -> Sequences:
        """Widen a bound on the regret until a root is within it. That root is then the best."""
        chart, limit = self.chart, self._settings.sequence_bound
        active = torch.ones_like(chart.lattice.lengths, dtype=torch.bool)
        found, bound = [], min(FIRST_BOUND, limit)
        while True:
            attempt = Recognition(chart, active, replace(self._beam, bound=bound))
            found.append(attempt.roots())
            active = (active & ~attempt.overflowed).index_fill_(0, found[-1].mother, False)
            if bound == limit or not active.any():
                break
            bound = min(bound * BOUND_WIDENING, limit)
        roots, items = Links.join(found), chart.items
        score = take(items.score, roots.left) + roots.score
        best = segment_argmax(score, roots.mother, active.shape[0])
        sentence = marked(best >= 0)
        best = take(best, sentence)
        leaf = self._leaves(take(roots.left, best), items.left, items.right, items.leaf)
        self._best = Sequences(sentence, torch.zeros_like(sentence), take(score, best), leaf)
        return self._best

    def later(self, wanted: Tensor, first: int, end: int) -> Sequences:
        """The sequences of ranks `first .. end`, from 1, within `sequence_width` of the best.

        The sentences marked `wanted` have a best sequence, and were wanted in any earlier call.
        """
        best = self._best
        if self._forest is None:
            floor = best.score - self._settings.sequence_width - 0.5 / QUANTA
            floor = floor.new_full(wanted.shape, inf).index_copy_(0, best.sentence, floor)
            self._forest = Recognition(self.chart, wanted, self._beam, floor).forest()
        forest = self._forest
        goal = marked(take(wanted, forest.items.sentence[forest.goals])) + forest.goals.start
        if not goal.shape[0]:
            return best.between(0, 0)
        weights = forest.edges.score.masked_fill(
            ~take(wanted, take(forest.items.sentence, forest.edges.mother)), -inf
        )
        semiring = KBest(forest, weights, end, _Fringes(forest))
        bottom_up(forest, semiring)
        found = semiring.stored.rows
        owner, top = expand_ranges(take(semiring.first, goal), take(semiring.count, goal))
        leaf = take(forest.items.leaf, take(forest.edges.mother, found.edge))[1:]
        leaf = self._leaves(top - 1, found.left[1:] - 1, found.right[1:] - 1, leaf)
        sentence, score = take(forest.items.sentence, take(goal, owner)), take(found.score, top)

        # Among sequences that tie, the one already given may come anywhere.
        given = best.select(torch.searchsorted(best.sentence, sentence))
        close = score >= given.score - self._settings.sequence_width
        new = marked((leaf != given.leaf).any(1) & close)
        rank = positions(new) - run_starts(take(sentence, new)) + 1
        others = Sequences(take(sentence, new), rank, take(score, new), take(leaf, new))
        return others.select(marked((rank >= first) & (rank < end)))

    def _leaves(self, top: Tensor, left: Tensor, right: Tensor, leaf: Tensor) -> Tensor:
        """The fringe below each top node, given every node's daughters (or -1) and head leaf."""
        regrets = self.chart.regrets
        fringes = top.new_full((top.shape[0], regrets.stride), -1)
        node, owner = top, positions(top)
        while node.shape[0]:
            word = marked(take(left, node) < 0)
            found = take(leaf, take(node, word))
            fringes[take(owner, word), take(regrets.leaf_place, found) % regrets.stride] = found
            node = torch.cat([take(left, node), take(right, node)])
            below = marked(node >= 0)
            node, owner = take(node, below), take(owner.repeat(2), below)
        return fringes
