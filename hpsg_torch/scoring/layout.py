"""Moving between words laid flat and sentences padded to one length."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import torch
from torch import Tensor

from hpsg_torch.ragged import offsets, take

PADDING_SHARE = 0.03
# A group's fixed cost, in words: below it, padding is cheaper than another group.
FREE_PADDING = 350


@dataclass(frozen=True)
class Layout:
    """Indices for sentences that are processed together. Padding repeats a real word."""

    lengths: Tensor  # [sentences]
    sentence: Tensor  # [words]
    position: Tensor  # [words]
    forward: Tensor  # [longest, sentences]: the word at each step from the left
    backward: Tensor  # [longest, sentences]: the same from the right, so padding still comes last
    forward_slot: Tensor  # [words]: each word's place in `forward`, flattened
    backward_slot: Tensor  # [words]


def lay_out(sizes: Sequence[int], device: torch.device) -> Layout:
    lengths = torch.tensor(sizes).to(device)
    count, words = len(sizes), sum(sizes)
    first = lengths.cumsum(0) - lengths
    sentence = torch.repeat_interleave(lengths, output_size=words)
    position = torch.arange(words, device=device) - first[sentence]
    step = torch.arange(max(sizes), device=device)[:, None].minimum(lengths - 1)
    return Layout(
        lengths,
        sentence,
        position,
        forward=first + step,
        backward=first + lengths - 1 - step,
        forward_slot=position * count + sentence,
        backward_slot=(lengths[sentence] - 1 - position) * count + sentence,
    )


def pad(words: Tensor, steps: Tensor) -> Tensor:
    """Index rows as `words[steps]` does, with a far cheaper backward pass."""
    return words.index_select(0, steps.flatten()).view(*steps.shape, -1)


def length_groups(sizes: Sequence[int]) -> Iterator[list[int]]:
    """Group the sentences that have words, longest first, so that little is padding."""
    group: list[int] = []
    words = 0
    for number in sorted(range(len(sizes)), key=sizes.__getitem__, reverse=True):
        if not sizes[number]:
            break
        padding = (len(group) + 1) * sizes[group[0]] - words - sizes[number] if group else 0
        if padding > FREE_PADDING + PADDING_SHARE * words:
            yield group
            group, words = [], 0
        group.append(number)
        words += sizes[number]
    if group:
        yield group


def laid_out_groups(
    sizes: Sequence[int], device: torch.device
) -> Iterator[tuple[list[int], Layout, Tensor]]:
    """Each length group's sentences, its layout, and its words' numbers among all the words."""
    first = offsets(torch.tensor(sizes).to(device))
    for group in length_groups(sizes):
        layout = lay_out([sizes[number] for number in group], device)
        begin = take(first, torch.tensor(group).to(device))
        yield group, layout, take(begin, layout.sentence) + layout.position
