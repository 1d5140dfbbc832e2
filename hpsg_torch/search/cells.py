"""The cells of one round, with their items in runs that share a head word.

A pair's arc and outlook depend only on its two heads and its span. Most cells have many signs but
one head, so scoring pairs of runs does that work once for dozens of pairs of items.
"""

from dataclasses import dataclass

import torch
from torch import Tensor

from hpsg_torch.ragged import Buffer, Rows, Table, marked, offsets, segment_max, take
from hpsg_torch.search.lattice import Regrets


@dataclass(frozen=True)
class Runs(Rows):
    """The items of a cell that have the same head word."""

    start: Tensor  # a place
    head: Tensor  # a place
    first: Tensor  # in `Cells.members`
    size: Tensor
    cell_runs: Tensor  # how many its cell has
    cell_items: Tensor
    next_cell: Tensor  # plus a mother's width, the cell of the right sisters
    room: Tensor  # the width from its start to the end of the sentence
    hope: Tensor  # the greatest among its items


class Cells:
    """The cell of a span is numbered `regrets.row[start] + end`."""

    def __init__(self, regrets: Regrets):
        self._regrets, none = regrets, regrets.lengths[:0]
        position = torch.arange(regrets.stride, device=none.device)
        self._room = (regrets.lengths[:, None] - position).flatten()  # [places]
        self._first_run = none.new_zeros(regrets.cells, dtype=torch.int32)
        self._open = none  # the runs that may yet be left daughters
        self.members = Buffer(none)  # items by cell and head
        zero = none.new_zeros(1)  # Run 0 is that of every empty cell.
        self.runs = Table(Runs(zero, zero, zero, zero, zero, zero, zero, zero, zero.float()))

    def add(self, width: int, begin: int, start: Tensor, leaf: Tensor, hope: Tensor) -> None:
        """File all the items of a width, which are numbered from `begin`."""
        regrets, known = self._regrets, self.runs.size
        head = take(regrets.leaf_place, leaf)
        key, order = torch.add(head, start, alpha=regrets.stride).sort(stable=True)
        _, run, size = key.unique_consecutive(return_inverse=True, return_counts=True)
        first = offsets(size)  # [runs]
        item = take(order, first)
        start = take(start, item)
        _, cell, runs = start.unique_consecutive(return_inverse=True, return_counts=True)
        self.runs.append(
            Runs(
                start=start,
                head=take(head, item),
                first=first + self.members.values.shape[0],
                size=size,
                cell_runs=take(runs, cell),
                cell_items=take(torch.zeros_like(runs).scatter_add_(0, cell, size), cell),
                next_cell=take(regrets.row[width:], start).add_(start),
                room=take(self._room, start),
                hope=segment_max(take(hope, order), run, size.shape[0]),
            )
        )
        self.members.append(order.add_(begin))
        number = torch.arange(known, self.runs.size, device=key.device)
        self._first_run[width:].scatter_reduce_(
            0, take(regrets.diagonal, start), number.int(), "amin", include_self=False
        )
        self._open = torch.cat([self._open, number])

    def sisters(self, width: int) -> tuple[Tensor, Tensor]:
        """The runs whose cell to the right completes this width, and that cell's first run.

        Ask for each width in turn.
        """
        runs = self.runs.room
        self._open = take(self._open, marked(take(runs.room, self._open) >= width))
        first = take(self._first_run[width:], take(runs.next_cell, self._open))
        found = marked(first)
        return take(self._open, found), take(first, found).long()
