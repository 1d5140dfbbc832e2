"""What the search is given, and the same scores as regrets in the chart's coordinates.

The chart pads every sentence to `stride`, the longest length plus one. Position `p` of sentence
`s` is the *place* `s * stride + p`, so no span can run from one sentence into the next.
"""

from dataclasses import dataclass
from math import inf

import torch
from torch import Tensor
from torch.nn.functional import pad

from hpsg_torch.ragged import offsets, positions, segment_max, take
from hpsg_torch.search.settings import SearchSettings

QUANTA = 1024
WIDEST_MARGIN = 16.0  # Keeps the sum of a sentence's margins exact in float32.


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
    return torch.where(scores > -inf, quantise((scores - best) * weight), -inf)


def _sum_before(values: Tensor, dim: int) -> Tensor:
    return values.cumsum(dim) - values


class Regrets:
    """Weighted scores relative to each word's best, so none is above zero."""

    def __init__(self, lattice: Lattice, settings: SearchSettings):
        self.lengths = lengths = lattice.lengths
        self.stride = stride = int(lengths.max()) + 1
        self.places = lengths.shape[0] * stride
        sentence = torch.repeat_interleave(lengths)  # [words]
        position = positions(sentence) - take(offsets(lengths), sentence)
        place = sentence * stride + position
        self.leaf_place = take(place, lattice.word)  # [leaves]

        usable = (lattice.entry >= 0) & lattice.score.isfinite()
        score = torch.where(usable, lattice.score, -inf)
        best = take(segment_max(score, lattice.word, place.shape[0]), lattice.word)
        self.lexical = _regret(score, best, settings.lexical_weight)  # [leaves]

        arcs = lattice.arcs[:, :stride]
        head = torch.arange(stride, device=arcs.device) - 1
        usable = (head < take(lengths, sentence)[:, None]) & (head != position[:, None])
        arcs = torch.where(usable & arcs.isfinite(), arcs, -inf)
        arcs = _regret(arcs, arcs.amax(1, keepdim=True), settings.arc_weight)
        if lattice.penalties is not None:
            arcs = arcs - quantise(lattice.penalties[:, :stride])
            arcs = _regret(arcs, arcs.amax(1, keepdim=True), 1.0)
        arcs = arcs.new_full((self.places, stride), -inf).index_copy_(0, place, arcs)
        self.root = arcs[:, 0].contiguous()  # [places]
        self._tabulate(arcs.view(-1, stride, stride))

    def _tabulate(self, arcs: Tensor) -> None:
        """Make the tables behind `arc` and `outlook` from [sentences, dependent, column]."""

        def by_places(table: Tensor) -> Tensor:
            # With one more row a sentence, places a and b meet at a * stride + b.
            return pad(table, (0, 0, 0, 1)).flatten()

        to_word = pad(arcs[:, :, 1:], (0, 1), value=-inf)  # [sentences, dependent, head]
        self._arc = by_places(to_word)
        self._best_before = by_places(arcs.cummax(2).values)  # [head, start]
        self._best_after = by_places(to_word.flip(2).cummax(2).values.flip(2))  # [head, end]

        favourite = arcs.argmax(2, keepdim=True)  # [sentences, dependent, 1]
        margin = arcs.scatter(2, favourite, -inf).amax(2, keepdim=True).clamp(min=-WIDEST_MARGIN)
        loss = torch.zeros_like(arcs).scatter_(2, favourite, margin)
        loss = pad(loss[:, :, 1:], (0, 1))  # [sentences, dependent, head]
        before = _sum_before(loss, 1)  # [sentences, dependents before, head]
        corner = _sum_before(before, 2)  # [sentences, dependents before, heads before]
        total, square = corner[:, -1], corner.diagonal(dim1=1, dim2=2)  # [sentences, position]
        within = square[:, :, None] + square[:, None] - corner - corner.mT  # [.., start, end]
        self._stranded = by_places(total[:, None] - total[:, :, None] - within)
        self._own_before = by_places(before.mT)  # [head, start]
        self._own_after = by_places((before[:, -1:] - before).mT)  # [head, end]

    def arc(self, dependent: Tensor, head: Tensor) -> Tensor:
        return take(self._arc, torch.add(head, dependent, alpha=self.stride))

    def attachment(self, head: Tensor, start: Tensor, width: Tensor | int) -> Tensor:
        """The best arc from a span's head to a word outside the span, or to the root."""
        first = torch.add(start, head, alpha=self.stride)
        return torch.maximum(take(self._best_before, first), take(self._best_after, first + width))

    def outlook(self, head: Tensor, start: Tensor, width: int) -> Tensor:
        """An upper bound on the arcs that a parse with this span and head has yet to add.

        The head must attach outside the span. And a word outside is stranded if its favourite
        head is inside but does not head the span: it gets its second choice at best.
        """
        first = torch.add(start, head, alpha=self.stride)
        last = first + width
        attachment = torch.maximum(take(self._best_before, first), take(self._best_after, last))
        stranded = take(self._stranded[width :: self.stride + 1], start)
        return attachment + stranded - take(self._own_before, first) - take(self._own_after, last)
