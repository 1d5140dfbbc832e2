"""The cells of one round, with their items in runs that share a head word.

A pair's arc and outlook depend only on its two heads and its span. Most cells have many signs but
one head, so scoring pairs of runs does that work once for dozens of pairs of items.
"""

from dataclasses import dataclass

import torch
from torch import Tensor

from hpsg_torch.ragged import Buffer, Rows, Table, offsets, segment_count, segment_max, take
from hpsg_torch.search.lattice import Regrets


@dataclass(frozen=True)
class Runs(Rows):
    """Neighbours among a cell's items that have the same head word."""

    start: Tensor  # a place
    head: Tensor  # a place
    first: Tensor  # in `Cells.members`
    size: Tensor
    next_cell: Tensor  # plus a mother's width * places, the cell of the right sisters
    hope: Tensor  # the greatest among its items


class Cells:
    """The cell of a span is numbered `width * places + start`."""

    def __init__(self, regrets: Regrets, longest: int):
        self._regrets, none = regrets, regrets.lengths[:0]
        self._cells = none.new_zeros((3, longest + 1, regrets.places))
        self.first_run, self.run_count, self.item_count = self._cells.flatten(1)  # [cells]
        self.members = Buffer(none)  # items by cell
        self.runs = Table(Runs(none, none, none, none, none, regrets.root[:0]))

    def add(self, width: int, begin: int, start: Tensor, leaf: Tensor, hope: Tensor) -> None:
        """File all the items of a width, which are numbered from `begin`."""
        places = self._regrets.places
        start, order = start.sort(stable=True)
        head = take(self._regrets.leaf_place, take(leaf, order))
        key = torch.add(head, start, alpha=places)
        _, run, size = key.unique_consecutive(return_inverse=True, return_counts=True)
        first = offsets(size)  # [runs]
        run_start = take(start, first)
        count = segment_count(run_start, places)  # [places]
        first_run = offsets(count) + len(self.runs.rows)
        self._cells[:, width] = torch.stack([first_run, count, segment_count(start, places)])
        self.runs.append(
            Runs(
                start=run_start,
                head=take(head, first),
                first=first + self.members.values.shape[0],
                size=size,
                next_cell=run_start + width * (1 - places),
                hope=segment_max(take(hope, order), run, size.shape[0]),
            )
        )
        self.members.append(order + begin)
