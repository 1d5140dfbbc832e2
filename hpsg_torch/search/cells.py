"""The cells of one round, with their items in runs that share a head word.

A pair's arc and outlook depend only on its two heads and its span. Most cells have many signs but
one head, so scoring pairs of runs does that work once for dozens of pairs of items.
"""

from dataclasses import dataclass

import torch
from torch import Tensor

from hpsg_torch.ragged import Buffer, Rows, Table, marked, offsets, run_starts, segment_max, take
from hpsg_torch.search.lattice import Regrets


@dataclass(frozen=True)
class Runs(Rows):
    """The items of a cell that have the same head word."""

    start: Tensor  # a place
    head: Tensor  # a place
    first: Tensor  # in `Cells.members`
    size: Tensor
    eldest: Tensor  # the first run of its cell
    next_cell: Tensor  # plus a mother's width, the cell of the right sisters
    room: Tensor  # the width from its start to the end of the sentence
    hope: Tensor  # the greatest among its items


class Cells:
    """The cell of a span is numbered `regrets.row[start] + end`."""

    def __init__(self, regrets: Regrets):
        self._regrets, none = regrets, regrets.lengths[:0]
        position = torch.arange(regrets.stride, device=none.device)
        self._room = (regrets.lengths[:, None] - position).flatten()  # [places]
        self._last_run = none.new_zeros(regrets.cells, dtype=torch.int32)  # plus 1; 0 if empty
        self._open = none  # the runs that may yet be left daughters
        self.members = Buffer(none)  # items by cell and head
        self.runs = Table(Runs(none, none, none, none, none, none, none, regrets.lexical[:0]))

    def add(self, width: int, begin: int, start: Tensor, leaf: Tensor, hope: Tensor) -> None:
        """File all the items of a width, which are numbered from `begin`."""
        regrets, known = self._regrets, self.runs.size
        head = take(regrets.leaf_place, leaf)
        key, order = torch.add(head, start, alpha=regrets.stride).sort(stable=True)
        _, run, size = key.unique_consecutive(return_inverse=True, return_counts=True)
        first = offsets(size)  # [runs]
        item = take(order, first)
        start, number = (
            take(start, item),
            torch.arange(known, known + size.shape[0], device=key.device),
        )
        self.runs.append(
            Runs(
                start=start,
                head=take(head, item),
                first=first + self.members.values.shape[0],
                size=size,
                eldest=run_starts(start).add_(known),
                next_cell=take(regrets.row[width:], start).add_(start),
                room=take(self._room, start),
                hope=segment_max(take(hope, order), run, size.shape[0]),
            )
        )
        self.members.append(order.add_(begin))
        cell = take(regrets.row, start).add_(start)
        self._last_run[width:].scatter_reduce_(0, cell, (number + 1).int(), "amax")
        self._open = torch.cat([self._open, number])

    def sisters(self, width: int) -> tuple[Tensor, Tensor]:
        """The runs whose cell to the right completes this width, and that cell's last run.

        Ask for each width in turn.
        """
        runs = self.runs.room
        self._open = take(self._open, marked(take(runs.room, self._open) >= width))
        last = take(self._last_run[width:], take(runs.next_cell, self._open))
        found = marked(last)
        return take(self._open, found), take(last, found).long().sub_(1)
