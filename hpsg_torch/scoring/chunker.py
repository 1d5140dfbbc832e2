"""A chunk parser: a classifier of short spans over the encoder's states.

A derivation is a binary tree, so the only spans that it does not cross are its own constituents.
Those are what the classifier learns to find.
"""

from dataclasses import dataclass
from math import inf

import torch
from torch import Tensor
from torch.nn.functional import pad

from hpsg_torch.ragged import offsets, positions, take
from hpsg_torch.scoring.scores import Scores

NARROWEST = 2


@dataclass(frozen=True)
class Chunker:
    """A span is seen through its width, its first and last words, and the word on either side."""

    reduce: Tensor  # [encoder size, 4 * size]
    width: Tensor  # [widths, size]
    output: Tensor  # [size]

    @classmethod
    def untrained(cls, states: int, size: int, widest: int, device: torch.device) -> "Chunker":
        weights = (
            torch.randn(states, 4 * size) * states**-0.5,
            torch.zeros(widest - NARROWEST + 1, size),
            torch.randn(size) * size**-0.5,
        )
        return cls(*(weight.to(device).requires_grad_() for weight in weights))

    def logits(self, states: Tensor, lengths: Tensor) -> Tensor:
        """[first word, width - NARROWEST]: -inf for a span that runs past its sentence's end."""
        sentence = torch.repeat_interleave(lengths)  # [words]
        after = (take(lengths.cumsum(0), sentence) - positions(sentence) - 1)[:, None]
        previous, first, last, following = (states @ self.reduce).chunk(4, 1)  # [words, size]
        opens = first + (previous * (after > 0)).roll(1, 0)
        closes = last + following.roll(-1, 0) * (after > 0)
        widths = positions(self.width) + NARROWEST
        closes = pad(closes, (0, 0, 0, len(widths)))
        logits = [
            (opens + closes[at : at + len(opens)] + width).relu_() @ self.output
            for at, width in enumerate(self.width, NARROWEST - 1)
        ]
        return torch.stack(logits, 1).masked_fill(widths > after + 1, -inf)


def find_chunks(
    weights: dict[str, Tensor], scores: Scores, threshold: float
) -> tuple[Tensor, Tensor, Tensor]:
    """The spans whose probability is above `threshold`, as (sentence, start, end)."""
    states, lengths = scores.states, scores.lengths
    assert states is not None
    chunker = Chunker(**{name: each.float().to(states.device) for name, each in weights.items()})
    word, column = (chunker.logits(states, lengths).sigmoid() > threshold).nonzero().unbind(1)
    sentence = take(torch.repeat_interleave(lengths), word)  # [chunks]
    start = word - take(offsets(lengths), sentence)
    return sentence, start, start + column + NARROWEST
