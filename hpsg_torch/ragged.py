"""Operations on flat tensors that hold many segments of different lengths."""

from collections.abc import Iterable
from math import inf
from typing import Generic, Self, TypeVar

import torch
from torch import Tensor

GROWTH, LEAST_ROOM = 2, 512


def take(values: Tensor, index: Tensor) -> Tensor:
    """`values[index]` for a flat index with no negatives. On a CPU it is a few times faster."""
    return values.index_select(0, index)


def marked(mask: Tensor) -> Tensor:
    """The positions at which a flat mask is true."""
    return mask.nonzero().squeeze(1)


def positions(values: Tensor) -> Tensor:
    return torch.arange(values.shape[0], device=values.device)


def offsets(counts: Tensor) -> Tensor:
    """Where each segment starts when they are laid end to end."""
    return counts.cumsum(0).sub_(counts)


def expand_ranges(first: Tensor, counts: Tensor) -> tuple[Tensor, Tensor]:
    """List the members of each range `first .. first + count`: (which range, which member)."""
    owner = torch.repeat_interleave(counts)  # [members]
    return owner, positions(owner).sub_(take(offsets(counts).sub_(first), owner))


def expand_products(
    first: Tensor, counts: Tensor, other_first: Tensor, other_counts: Tensor
) -> tuple[Tensor, Tensor, Tensor]:
    """Pair the members of each range with those of its other: (which range, member, other)."""
    sizes = counts * other_counts
    owner = torch.repeat_interleave(sizes)  # [pairs]
    place, columns = positions(owner).sub_(take(offsets(sizes), owner)), take(other_counts, owner)
    row = place.div(columns, rounding_mode="trunc")
    column = place.addcmul_(row, columns, value=-1)
    return owner, row.add_(take(first, owner)), column.add_(take(other_first, owner))


def in_lots(lots: int, *columns: Tensor) -> Iterable[tuple[Tensor, ...]]:
    """Cut the rows into about equal lots. One lot, as is usual, costs no operation."""
    if lots <= 1:
        return [columns] * lots
    return zip(*(column.tensor_split(lots) for column in columns), strict=True)


def segment_count(segment: Tensor, size: int) -> Tensor:
    return segment.new_zeros(size).index_add_(0, segment, torch.ones_like(segment))


def segment_max(values: Tensor, segment: Tensor, size: int) -> Tensor:
    """Each segment's greatest value: minus infinity where it is empty."""
    return values.new_full((size,), -inf).scatter_reduce_(0, segment, values, "amax")


def segment_argmax(values: Tensor, segment: Tensor, size: int) -> Tensor:
    """The position of each segment's first greatest value: -1 where none is above -inf."""
    best = (values == take(segment_max(values, segment, size), segment)) & (values > -inf)
    none = values.shape[0]
    first = segment.new_full((size,), none)
    first.scatter_reduce_(0, segment, torch.where(best, positions(values), none), "amin")
    return torch.where(first == none, -1, first)


def segment_logsumexp(values: Tensor, segment: Tensor, size: int) -> Tensor:
    shift = segment_max(values.detach(), segment, size).nan_to_num_(neginf=0.0)  # [segments]
    scaled = (values - take(shift, segment)).exp()
    return values.new_zeros(size).index_add_(0, segment, scaled).log() + shift


def run_starts(segment: Tensor) -> Tensor:
    """For each element, the position at which its run of equal neighbours starts."""
    _, run, size = segment.unique_consecutive(return_inverse=True, return_counts=True)
    return take(offsets(size), run)


def segment_topk(values: Tensor, segment: Tensor, k: int) -> tuple[Tensor, Tensor]:
    """The positions and ranks of each segment's `k` greatest values. Earlier ones win ties."""
    order = values.argsort(descending=True, stable=True)
    segment, by_segment = take(segment, order).sort(stable=True)
    rank = positions(segment) - run_starts(segment)
    kept = marked(rank < k)
    return take(order, take(by_segment, kept)), take(rank, kept)


def first_equal(keys: Tensor) -> Tensor:
    """For each key, the position of its first occurrence."""
    ordered, order = keys.sort(stable=True)
    return torch.empty_like(order).scatter_(0, order, take(order, run_starts(ordered)))


def is_first(keys: Tensor) -> Tensor:
    """Mark the first occurrence of each key. It takes fewer operations than `first_equal`."""
    ordered, order = keys.sort(stable=True)
    new = ordered != ordered.roll(1)
    new[:1] = True
    return torch.empty_like(new).scatter_(0, order, new)


def find(ordered: Tensor, keys: Tensor) -> tuple[Tensor, Tensor]:
    """Look keys up in a sorted tensor that is not empty: (position, whether it is there)."""
    at = torch.searchsorted(ordered, keys).clamp_(max=ordered.shape[0] - 1)
    return at, take(ordered, at) == keys


class Rows:
    """Base of a dataclass whose fields are the columns of one table."""

    def columns(self) -> list[Tensor]:
        return list(vars(self).values())

    def __len__(self) -> int:
        return next(iter(vars(self).values())).shape[0]  # type: ignore[no-any-return]

    def select(self, index: Tensor) -> Self:
        return type(self)(*[column.index_select(0, index) for column in vars(self).values()])

    def between(self, begin: int, end: int) -> Self:
        return type(self)(*(column[begin:end] for column in self.columns()))

    def to(self, device: torch.device | str) -> Self:
        return type(self)(*(column.to(device) for column in self.columns()))

    @classmethod
    def join(cls, parts: list[Self]) -> Self:
        return cls(*map(torch.cat, zip(*(part.columns() for part in parts), strict=True)))


class Buffer:
    """A tensor that grows at its end, in amortised constant time."""

    def __init__(self, like: Tensor):
        self.values = self._room = like[:0]

    def append(self, values: Tensor) -> None:
        used = self.values.shape[0]
        size = used + values.shape[0]
        if size > self._room.shape[0]:
            self._room = values.new_empty((max(LEAST_ROOM, GROWTH * size), *values.shape[1:]))
            self._room[:used] = self.values
        self._room[used:size] = values
        self.values = self._room[:size]


R = TypeVar("R", bound=Rows)


class Table(Generic[R]):
    """Rows that grow at their end. Like columns share one block, and so one copy.

    `room` is `rows` and then unwritten ones. Looking rows up there spares making views of them.
    """

    def __init__(self, rows: R):
        kinds: dict[tuple[torch.dtype, torch.Size], list[int]] = {}
        columns = rows.columns()
        for number, column in enumerate(columns):
            kinds.setdefault((column.dtype, column.shape[1:]), []).append(number)
        self._kinds = list(kinds.values())
        self._blocks = [torch.stack([columns[n][:0] for n in kind]) for kind in self._kinds]
        self.room: R = rows.between(0, 0)
        self.size, self._rows = 0, self.room
        self.append(rows)

    @property
    def rows(self) -> R:
        if len(self._rows) != self.size:
            self._rows = self.room.between(0, self.size)
        return self._rows

    def append(self, rows: R) -> None:
        columns, added = rows.columns(), len(rows)
        if self.size + added > self._blocks[0].shape[1]:
            self._grow(max(LEAST_ROOM, GROWTH * (self.size + added)))
        for kind, block in zip(self._kinds, self._blocks, strict=True):
            like = torch.stack([columns[n] for n in kind]) if kind[1:] else columns[kind[0]]
            block[:, self.size : self.size + added] = like
        self.size += added

    def _grow(self, size: int) -> None:
        columns = self.room.columns()
        for number, (kind, block) in enumerate(zip(self._kinds, self._blocks, strict=True)):
            larger = self._blocks[number] = block.new_empty((len(kind), size, *block.shape[2:]))
            larger[:, : self.size] = block[:, : self.size]
            for n, column in zip(kind, larger.unbind(), strict=True):
                columns[n] = column
        self.room = type(self.room)(*columns)
