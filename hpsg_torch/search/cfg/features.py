"""What the perceptron reads of a stack and a queue: the paper's Table 2, and the arc scores."""

from collections.abc import Iterable
from functools import lru_cache
from math import inf
from zlib import crc32

import torch
from torch import Tensor

from hpsg_torch.ragged import offsets, positions, take
from hpsg_torch.search.cfg.stacks import ABSENT, LOOK, Choices, Phrases

_SIZES = (1, 2, 3, 4, 6, 9, 14)
_LOG_PROBABILITIES = (-12.0, -9.0, -7.0, -5.0, -3.5, -2.3, -1.4, -0.7, -0.3, -0.1, -0.02)

_ELEMENTS = [f"{part}{n}" for part in "sq" for n in range(LOOK)]
_ELEMENTS += ["s0.left", "s1.left", "s0.right", "s1.right"]
_ARCS = ["s0>s1", "s1>s0", "s0>s2", "s1>s2", "s0>q0", "q0>s0"]
_ARCS += ["s0>queue", "s1>queue", "s0>before", "s1>before", "queue>s0", "queue>s1"]
ATOMS = [
    *(f"{element}.{part}" for element in _ELEMENTS for part in ("form", "tag", "template")),
    *(f"{element}.category" for element in _ELEMENTS),
    *(f"{element}.valence" for element in ("s0", "s1", "q0", "q1")),
    *("distance", "s0.width", "s1.width"),
    *("comma_between", "s0.comma", "s1.comma", "tags_at_seam"),
    *_ARCS,
]
"""The names of the columns that `Atoms` gives. In `a>b`, b is the head."""


@lru_cache(1 << 16)
def _code(text: str) -> int:
    return crc32(text.lower().encode(errors="replace"))


def codes(texts: Iterable[str], device: torch.device) -> Tensor:
    """A number for each text that is the same in any run."""
    return torch.tensor([_code(text) for text in texts], dtype=torch.int64).to(device)


class Atoms:
    """`words` are the batch's, in order. `tag` and `template` have a number for each leaf."""

    def __init__(self, phrases: Phrases, words: Iterable[str], tag: Tensor, template: Tensor):
        self._phrases, lattice, device = phrases, phrases.chart.lattice, tag.device
        form = codes(words, device)
        self._leaves = torch.stack([take(form, lattice.word), tag, template], 1)  # [leaves, 3]
        self._commas = torch.cat([form.new_zeros(1), (form == _code(",")).cumsum(0)])  # before
        self._tags = take(tag, torch.searchsorted(lattice.word, positions(form)))  # [words]
        self._first_word = offsets(lattice.lengths)
        self._categories = codes((), device)
        self._sizes = torch.tensor(_SIZES).to(device)
        self._log_probabilities = torch.tensor(_LOG_PROBABILITIES).to(device)

    def __call__(self, choices: Choices) -> Tensor:
        """[choices, ATOMS]"""
        chart, notes, stack = self._phrases.chart, self._phrases.notes, choices.stack
        dependents = [side[stack[:, :2]] for side in (notes.left_dependent, notes.right_dependent)]
        element = torch.cat([stack, choices.queue, *dependents], 1)  # [choices, elements]
        absent = element == ABSENT
        leaf, sign = chart.items.leaf[element], chart.items.sign[element]
        labels = chart.table.sign_label[self._categories.shape[0] :]
        if labels:
            self._categories = torch.cat([self._categories, codes(labels, leaf.device)])
        valence = chart.table.sign_key[sign].masked_fill(absent, -1)
        head = chart.lattice.word[leaf]
        return torch.cat(
            [
                self._leaves[leaf].masked_fill(absent[:, :, None], -1).flatten(1),
                self._categories[sign].masked_fill(absent, -1),
                valence[:, :2],
                valence[:, LOOK : LOOK + 2],
                *self._spans_and_arcs(stack[:, :2], head, absent),
            ],
            1,
        )

    def _spans_and_arcs(self, pair: Tensor, head: Tensor, absent: Tensor) -> list[Tensor]:
        """`pair` is the top two items; `head` has each element's head word, counted flat."""
        chart, commas = self._phrases.chart, self._commas
        stride, alone = chart.regrets.stride, absent[:, 1:2]
        pair = pair.where(~absent[:, :2], pair[:, :1])
        head = head.where(~absent, head[:, :1])  # An absent word reads as an arc to itself: -inf.
        place, width = chart.items.start[pair], chart.items.width[pair]  # [choices, 2]
        sentence = place[:, :1] // stride
        first, start = self._first_word[sentence], place % stride
        word, top, second = first + start, head[:, :1], head[:, 1:2]
        sizes = torch.bucketize(torch.cat([top - second, width], 1), self._sizes)
        seam = self._tags[word[:, :1]] << 16 | self._tags[(word[:, :1] - 1).clamp(min=0)]
        counts = torch.cat([commas[top] - commas[second], commas[word + width] - commas[word]], 1)
        spans = torch.cat([sizes, counts.clamp(max=1), seam.masked_fill(alone, -1)], 1)

        arcs, column = chart.lattice.arcs, head - first + 1
        dependent = torch.cat([top, second, top, second, top, head[:, LOOK : LOOK + 1]], 1)
        governor = torch.cat([column[:, n : n + 1] for n in (1, 0, 2, 2, LOOK, 0)], 1)
        position = positions(arcs.T) - 1  # of the head in each column
        end, length = start[:, :1] + width[:, :1], chart.lattice.lengths[sentence]
        queued = ((position >= end) & (position < length))[:, None]  # [choices, 1, columns]
        heads = arcs[head[:, :2]]  # [choices, 2, columns]
        others = (first + position).clamp(0, arcs.shape[0] - 1)
        dependents = arcs[others[:, None], column[:, :2, None]]
        scores = [
            arcs[dependent, governor],
            heads.masked_fill(~queued, -inf).amax(2),
            heads.masked_fill(position >= start[:, :, None], -inf).amax(2),
            dependents.masked_fill(~queued, -inf).amax(2),
        ]
        return [spans, torch.bucketize(torch.cat(scores, 1), self._log_probabilities)]
