"""A bidirectional LSTM layer, run by torch's fused kernel or step by step."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate

import torch
from torch import Tensor, nn

from hpsg_torch.ragged import expand_ranges, offsets, positions, take
from hpsg_torch.scoring.layout import Layout, pad


@dataclass(frozen=True)
class Steps:
    """Sentences of any lengths, with no padding. A *slot* is a word as one direction reads it.

    Slots go by step, then direction, then sentence. The longest sentences come first, so those
    that go on are the first of the step before.
    """

    sizes: list[int]  # the number of slots in each step
    word: Tensor  # [slots]
    slot: Tensor  # [slots] each word's rightward slot and then its leftward one
    row: Tensor | None = None  # [words] if equal words share one row of the input


def plan_steps(sizes: Sequence[int], device: torch.device) -> Steps:
    ending = [0] * max(sizes)
    for size in filter(None, sizes):
        ending[size - 1] += 1
    going = list(accumulate(reversed(ending)))[::-1]  # sentences at each step
    lengths, counts = torch.tensor(sizes).to(device), torch.tensor(going).to(device)
    sentence, position = expand_ranges(torch.zeros_like(lengths), lengths)  # [words]
    rank = take(lengths.argsort(descending=True, stable=True).argsort(), sentence)
    first, back = 2 * offsets(counts), take(lengths, sentence) - 1 - position
    slot = torch.stack([take(first, position) + rank, take(first + counts, back) + rank], 1)
    slot = slot.flatten()
    word = torch.empty_like(slot).scatter_(0, slot, positions(slot) >> 1)
    return Steps([2 * count for count in going], word, slot)


class BiLstmLayer(nn.Module):
    """Two one-way LSTMs. Packing would also keep padding out, but forgoes the fused CPU kernel."""

    def __init__(self, input_size: int, hidden_size: int):
        super().__init__()
        self.rightward = nn.LSTM(input_size, hidden_size)
        self.leftward = nn.LSTM(input_size, hidden_size)

    def forward(self, words: Tensor, layout: Layout | Steps) -> Tensor:
        """Give [words, 2 * hidden]. With `Steps` there is no gradient."""
        if isinstance(layout, Steps):
            return self._step_by_step(words, layout)
        rightward = _fused(self.rightward, words, layout.forward, layout.forward_slot)
        leftward = _fused(self.leftward, words, layout.backward, layout.backward_slot)
        return torch.cat([rightward, leftward], 1)

    def _both(self, name: str) -> Tensor:
        """One parameter of both directions, as [2, inputs, gates].

        A CPU's tanh costs three sigmoids, so it is taken as 2 * sigmoid(2 * x) - 1. The cell's
        gate is doubled here for that.
        """
        both = torch.stack([getattr(lstm, name) for lstm in (self.rightward, self.leftward)])
        both.view(2, 4, -1)[:, 2] *= 2
        return both.view(2, both.shape[1], -1).mT

    @torch.no_grad()
    def _step_by_step(self, words: Tensor, steps: Steps) -> Tensor:
        """It reads no padding, and needs no kernel made for each new shape of batch."""
        inward, recurrent = self._both("weight_ih_l0"), self._both("weight_hh_l0")
        bias, size = self._both("bias_ih_l0") + self._both("bias_hh_l0"), recurrent.shape[1]
        states = words.new_empty(steps.word.shape[0], size)  # [slots, hidden]
        hidden = cell = words.new_zeros(2, steps.sizes[0] // 2, size)  # The cell is kept doubled.
        rows, shared = steps.word, None
        if steps.row is not None:
            shared = torch.baddbmm(bias, words.expand(2, -1, -1), inward)  # [2, rows, gates]
            rows = take(steps.row, rows)
        for row, out in zip(rows.split(steps.sizes), states.split(steps.sizes), strict=True):
            count = row.shape[0] // 2
            if shared is None:
                gates = torch.baddbmm(bias, take(words, row).view(2, count, -1), inward)
            else:
                row[count:] += words.shape[0]
                gates = take(shared.flatten(0, 1), row).view(2, count, -1)
            gates.baddbmm_(hidden[:, :count], recurrent).sigmoid_()
            enter, forget, new, leave = gates.chunk(4, 2)
            cell = (forget * cell[:, :count]).addcmul_(enter, new, value=4).sub_(enter, alpha=2)
            hidden = out.view(2, count, size)
            torch.addcmul(leave.neg(), leave, cell.sigmoid(), value=2, out=hidden)
        return take(states, steps.slot).view(-1, 2 * size)


def _fused(lstm: nn.LSTM, words: Tensor, steps: Tensor, slots: Tensor) -> Tensor:
    states: Tensor = lstm(pad(words, steps))[0]  # [longest, sentences, hidden]
    return states.flatten(0, 1).index_select(0, slots)  # [words, hidden]
