"""A deterministic shift-reduce dependency parser (arc-standard), with all sentences in step.

Words are numbered straight through the batch, and the number after the last stands for no word.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from math import inf

import torch
from torch import Tensor
from torch.nn import functional

from hpsg_torch.ragged import offsets, positions, take

SHIFT, LEFT_ARC, RIGHT_ARC = ACTIONS = range(3)
STACK_SLOTS, SLOTS = 3, 6
DISTANCES = 16
LEAK = 0.1


@dataclass(frozen=True)
class Classifier:
    """Scores actions from the encoder's vectors for the words in a state's slots."""

    reduction: Tensor  # [size, encoder size]
    absent: Tensor  # [1, size] for an empty slot
    hidden: Tensor  # [size, SLOTS * size]
    distance: Tensor  # [DISTANCES, size] between the two words on top of the stack
    output: Tensor  # [actions, size]

    @classmethod
    def untrained(cls, encoder_size: int, size: int, device: torch.device) -> "Classifier":
        shapes = (size, encoder_size), (1, size), (size, SLOTS * size), (DISTANCES, size)
        weights = (torch.randn(shape) / shape[1] ** 0.5 for shape in (*shapes, (3, size)))
        return cls(*(each.to(device).requires_grad_() for each in weights))

    def words(self, states: Tensor) -> Tensor:
        reduced = functional.leaky_relu(functional.linear(states, self.reduction), LEAK)
        return torch.cat([reduced, self.absent])  # [words + 1, size]

    def actions(self, words: Tensor, slots: Tensor) -> Tensor:
        features = take(words, slots.flatten()).view(slots.shape[0], -1)  # [states, SLOTS * size]
        distance = take(self.distance, (slots[:, 2] - slots[:, 1]).clamp(0, DISTANCES - 1))
        hidden = functional.leaky_relu(functional.linear(features, self.hidden) + distance, LEAK)
        return functional.linear(hidden, self.output)  # [states, actions]


class _States:
    """A stack and a queue for each sentence. One that has finished ignores its actions."""

    def __init__(self, lengths: Tensor):
        self.none, self.longest = int(lengths.sum()), int(lengths.max())
        self.next, self.end = offsets(lengths), lengths.cumsum(0)
        # Empty slots lie under each stack, and there is one spare above it.
        self.stack = lengths.new_full((lengths.shape[0], STACK_SLOTS + self.longest + 1), self.none)
        self.depth = torch.zeros_like(lengths)
        self.heads, self.leftmost, self.rightmost = (
            lengths.new_full((self.none + 1,), self.none) for _ in range(3)
        )

    def steps(self) -> Iterator[tuple[Tensor, Tensor]]:
        """Yield the words in each state's slots, and which actions are legal there.

        The slots are the top three of the stack, bottom first, the next word, the top word's
        leftmost dependent, and the rightmost dependent of the word under it.
        """
        window = torch.arange(STACK_SLOTS, device=self.depth.device)
        for _ in range(2 * self.longest - 1):
            third, under, top = self.stack.gather(1, self.depth[:, None] + window).unbind(1)
            shifts, reduces = self.next < self.end, self.depth > 1
            ahead = torch.where(shifts, self.next, self.none)
            inner = take(self.leftmost, top), take(self.rightmost, under)
            slots = torch.stack([third, under, top, ahead, *inner], 1)
            yield slots, torch.stack([shifts, reduces, reduces], 1)

    def apply(self, action: Tensor, slots: Tensor, legal: Tensor) -> None:
        under, top = slots[:, 1], slots[:, 2]
        shift, left, right = ((action == each) & legal[:, each] for each in ACTIONS)
        for done, head, dependent, outermost in (
            (left, top, under, self.leftmost),
            (right, under, top, self.rightmost),
        ):
            head, dependent = head.where(done, self.none), dependent.where(done, self.none)
            self.heads.scatter_(0, dependent, head)
            outermost.scatter_(0, head, dependent)
        self.depth = self.depth + shift.long() - (left | right).long()
        top = torch.where(shift, self.next, torch.where(right, under, top))
        self.stack.scatter_(1, self.depth[:, None] + (STACK_SLOTS - 1), top[:, None])
        self.next = self.next + shift.long()


def shift_reduce(classifier: Classifier, states: Tensor, lengths: Tensor) -> Tensor:
    """Each word's head, taking the best legal action at each step."""
    words, parse = classifier.words(states), _States(lengths)
    for slots, legal in parse.steps():
        scores = classifier.actions(words, slots).masked_fill(~legal, -inf)
        parse.apply(scores.argmax(1), slots, legal)
    heads = parse.heads[:-1]
    return torch.where(heads == parse.none, 0, heads - _first_words(lengths) + 1)


def oracle(heads: Tensor, lengths: Tensor) -> tuple[Tensor, Tensor]:
    """The states that lead to these projective trees, as their slots, and the action in each."""
    parse = _States(lengths)
    gold = torch.where(heads > 0, heads - 1 + _first_words(lengths), parse.none)
    last_dependent = torch.zeros_like(parse.heads).scatter_reduce_(0, gold, positions(gold), "amax")
    gold = functional.pad(gold, (0, 1), value=parse.none)
    rows = []
    for slots, legal in parse.steps():
        under, top = slots[:, 1], slots[:, 2]
        finished = (take(gold, top) == under) & (take(last_dependent, top) < parse.next)
        action = torch.where(take(gold, under) == top, LEFT_ARC, finished * RIGHT_ARC)
        action = action.where(legal[:, LEFT_ARC], SHIFT)
        # Where shifting is the only move there is nothing to learn.
        rows.append(torch.cat([slots, action[:, None]], 1)[legal[:, LEFT_ARC]])
        parse.apply(action, slots, legal)
    table = torch.cat(rows)  # [states, SLOTS + 1]
    return table[:, :SLOTS], table[:, SLOTS]


def mirror(values: Tensor, lengths: Tensor) -> Tensor:
    """Reverse the order of each sentence's rows."""
    first, last = _first_words(lengths), (lengths.cumsum(0) - 1).repeat_interleave(lengths)
    return take(values, first + last - positions(first))


def mirror_heads(heads: Tensor, lengths: Tensor) -> Tensor:
    """The same trees over the reversed sentences."""
    heads = mirror(heads, lengths)
    return torch.where(heads > 0, lengths.repeat_interleave(lengths) + 1 - heads, 0)


def _first_words(lengths: Tensor) -> Tensor:
    return offsets(lengths).repeat_interleave(lengths)
