"""What the search is given, and the same scores as regrets in the chart's coordinates.

Position `p` of sentence `s` is the *place* `s * stride + p`, where `stride` is the longest length
plus one. Tables over pairs of places are ragged: each sentence has a square of about its own
length, in which places `a` and `b` meet at `row[a] + b`. So long and short sentences share a batch.
"""

from dataclasses import dataclass
from math import inf

import torch
from torch import Tensor
from torch.nn.functional import pad

from hpsg_torch.ragged import Rows, marked, offsets, positions, segment_max, take
from hpsg_torch.search.settings import SearchSettings

QUANTA = 1024
WIDEST_MARGIN = 16.0  # Keeps the sum of a sentence's margins exact in float32.
SIDES = (8, 12, 16, 21, 27, 35, 46, 60, 80, 110, 160, 256, 512)  # Squares come in these sizes.


@dataclass(frozen=True)
class Lattice:
    """A batch of sentences, none empty, with their words numbered straight through.

    Lexical candidates are sorted by word. A *leaf* is the number of a candidate.
    """

    lengths: Tensor  # [sentences]
    word: Tensor  # [leaves]
    entry: Tensor  # [leaves] the rule table's entry, or -1 for an invalid template
    score: Tensor  # [leaves]
    arcs: Tensor  # [words, longest + 1] column 0 is the root, column h + 1 is position h
    penalties: Tensor | None = None  # like `arcs`: the cost of breaking a constraint, or infinity


def quantise(scores: Tensor) -> Tensor:
    """Round so that sums are exact in any order, and ties are real ties."""
    return (scores.float() * QUANTA).round() / QUANTA


def _regret(scores: Tensor, best: Tensor, weight: float) -> Tensor:
    steps = (scores - best).mul_(weight * QUANTA).round_()
    return _finite(steps.div_(QUANTA))


def _finite(scores: Tensor) -> Tensor:
    """Make all that is not finite minus infinity, in place."""
    return scores.nan_to_num_(-inf, -inf, -inf)


def _sum_before(values: Tensor, dim: int) -> Tensor:
    return values.cumsum(dim).sub_(values)


@dataclass(frozen=True)
class _Squares(Rows):
    """A head's row of `best` and `own` is read up to the head by starts, and then by ends."""

    arc: Tensor  # [dependent, column], with the columns of `Lattice.arcs`
    best: Tensor  # [head, edge] the head's best arc to beyond that edge of its span
    own: Tensor  # [head, edge] the margins of the words beyond it whose favourite this head is
    stranded: Tensor  # [start, end] the margins of the words outside whose favourite is inside


def _tabulate(arcs: Tensor) -> _Squares:
    """From regrets, as [sentences, dependent, column], to flat tables."""
    position = positions(arcs[0])
    is_start = position <= position[:, None]  # [head, edge]
    after = pad(arcs[:, :, 1:].flip(2), (1, 0), value=-inf).cummax(2).values.flip(2)
    best = torch.where(is_start, arcs.cummax(2).values, after)

    favourite = arcs.argmax(2, keepdim=True)  # [sentences, dependent, 1]
    margin = arcs.scatter(2, favourite, -inf).amax(2, keepdim=True).clamp_(min=-WIDEST_MARGIN)
    head, margin = (favourite - 1).clamp_(min=0), margin * (favourite > 0)
    loss = torch.zeros_like(arcs).scatter_(1, head.mT, margin.mT)  # [sentences, head, dependent]
    before = _sum_before(loss, 2)  # [sentences, head, dependents before]
    own = torch.where(is_start, before, before[:, :, -1:] - before)
    corner = _sum_before(before, 1)  # [sentences, heads before, dependents before]
    total, square = corner[:, :, -1], corner.diagonal(dim1=1, dim2=2)  # [sentences, position]
    stranded = (
        (corner + corner.mT).add_((total - square)[:, None]).sub_((total + square)[..., None])
    )
    return _Squares(*(table.flatten() for table in (arcs, best, own, stranded)))


class Regrets:
    """Weighted scores relative to each word's best, so none is above zero."""

    def __init__(self, lattice: Lattice, settings: SearchSettings):
        self.lengths = lengths = lattice.lengths
        self.stride = stride = int(lengths.max()) + 1
        self.places = lengths.shape[0] * stride
        sentence = torch.repeat_interleave(lengths)  # [words]
        place = positions(sentence) + take(positions(lengths) * stride - offsets(lengths), sentence)
        self.leaf_place = take(place, lattice.word)  # [leaves]

        score = _finite(lattice.score.masked_fill(lattice.entry < 0, -inf))
        best = take(segment_max(score, lattice.word, place.shape[0]), lattice.word)
        self.lexical = _regret(score, best, settings.lexical_weight)  # [leaves]

        sides = torch.tensor([*(side for side in SIDES if side < stride), stride]).to(place.device)
        side = take(sides, torch.bucketize(lengths, sides, right=True))  # [sentences]
        corner, parts, self.cells = torch.zeros_like(lengths), [], 0
        for size in side.unique().tolist():
            alike = marked(side == size)
            corner.index_copy_(0, alike, positions(alike) * size**2 + self.cells)
            parts.append(_tabulate(_arc_regrets(lattice, settings, alike, size)))
            self.cells += len(parts[-1])
        self._squares = _Squares.join(parts)
        corner -= positions(lengths) * stride
        position = torch.arange(stride, device=place.device)
        self.row = torch.addcmul(corner[:, None], side[:, None], position).flatten()  # [places]
        self.diagonal = self.row + positions(self.row)  # where each place meets itself

    def root(self, head: Tensor) -> Tensor:
        return take(self._squares.arc, take(self.diagonal, head) - head % self.stride)

    def arc(self, dependent: Tensor, head: Tensor) -> Tensor:
        return take(self._squares.arc[1:], take(self.row, dependent).add_(head))

    def attachment(self, head: Tensor, start: Tensor, width: Tensor | int) -> Tensor:
        """The best arc from a span's head to a word outside the span, or to the root."""
        first, best = take(self.row, head).add_(start), self._squares.best
        return torch.maximum(take(best, first), take(best, first + width))

    def outlook(self, head: Tensor, start: Tensor, width: int) -> Tensor:
        """An upper bound on the arcs that a parse with this span and head has yet to add.

        The head must attach outside the span. And a word outside is stranded if its favourite
        head is inside but does not head the span: it gets its second choice at best.
        """
        best, own, stranded = self._squares.best, self._squares.own, self._squares.stranded
        first = take(self.row, head).add_(start)
        outlook = torch.maximum(take(best, first), take(best[width:], first))
        outlook += take(stranded[width:], take(self.diagonal, start))
        return outlook.sub_(take(own, first)).sub_(take(own[width:], first))


def _arc_regrets(lattice: Lattice, settings: SearchSettings, sentence: Tensor, side: int) -> Tensor:
    """For some sentences that are shorter than `side`: [sentences, dependent, column]."""
    position = torch.arange(side, device=sentence.device)
    length = take(lattice.lengths, sentence)[:, None]
    word = take(offsets(lattice.lengths), sentence)[:, None] + position.minimum(length - 1)
    itself = position == position[:, None] + 1
    barred = (position >= length)[:, :, None] | (position > length)[:, None] | itself
    arcs = _finite(lattice.arcs[:, :side][word].float()).masked_fill_(barred, -inf)
    arcs = _regret(arcs, arcs.amax(2, keepdim=True), settings.arc_weight)
    if lattice.penalties is not None:
        arcs -= quantise(lattice.penalties[:, :side][word])
        arcs = _regret(arcs, arcs.amax(2, keepdim=True), 1.0)
    return arcs
