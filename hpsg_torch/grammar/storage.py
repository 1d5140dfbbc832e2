"""Tensors that grow at amortised constant cost, and their compressed form for a model file."""

import json
import zlib
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
import torch
from torch import Tensor

State = dict[str, Tensor]

KEY_BITS, VALUE_BITS = 40, 23
_LAST = (1 << 63) - 1
_GOLDEN = 1.6180339887


def pack_bytes(data: bytes) -> Tensor:
    return torch.frombuffer(bytearray(zlib.compress(data)), dtype=torch.uint8)


def unpack_bytes(packed: Tensor) -> bytes:
    return zlib.decompress(packed.cpu().numpy().tobytes())


def pack_json(value: Any) -> Tensor:
    return pack_bytes(json.dumps(value).encode())


def unpack_json(packed: Tensor) -> Any:
    return json.loads(unpack_bytes(packed))


def pack(values: Tensor) -> Tensor:
    """Compress integers. Bytes of like significance go together, and unused ones are left out."""
    shifted = values.cpu().flatten().long() + 2  # the markers -1 and -2 become small too
    width = (int(shifted.max()).bit_length() + 7) // 8 if len(shifted) else 0
    planes = [(shifted >> 8 * byte).to(torch.uint8) for byte in range(max(width, 1))]
    return pack_bytes(bytes([len(planes)]) + torch.cat(planes).numpy().tobytes())


def unpack(packed: Tensor) -> Tensor:
    data = torch.frombuffer(bytearray(unpack_bytes(packed)), dtype=torch.uint8)
    planes = data[1:].view(int(data[0]), (len(data) - 1) // int(data[0]))  # [bytes, values]
    values = planes[0].long()
    for byte in range(1, len(planes)):
        values.add_(planes[byte], alpha=1 << 8 * byte)
    return values.sub_(2)


def _lasting(shape: Sequence[int], value: int, dtype: torch.dtype, device: torch.device) -> Tensor:
    """A tensor that may be written to later, even if it was made in inference mode."""
    with torch.inference_mode(False):
        return torch.full(shape, value, dtype=dtype, device=device)


class Column:
    """Rows of one shape. `values` is a view, so read it again after the column has grown."""

    def __init__(self, device: torch.device, *shape: int, dtype: torch.dtype = torch.int64):
        self._buffer = _lasting((16, *shape), 0, dtype, device)
        self.values = self._buffer[:0]

    def __len__(self) -> int:
        return self.values.shape[0]

    def extend(self, rows: Sequence[Any] | Tensor) -> None:
        if not len(rows):
            return
        shape, dtype = self._buffer.shape[1:], self._buffer.dtype
        # numpy reads a list several times as fast as torch does.
        host = rows if isinstance(rows, Tensor) else torch.from_numpy(np.array(rows))
        added = host.view(-1, *shape).to(dtype).to(self._buffer.device)
        start = self.values.shape[0]
        end = start + added.shape[0]
        if end > self._buffer.shape[0]:
            self._buffer = _lasting((end + end // 2, *shape), 0, dtype, added.device)
            self._buffer[:start] = self.values
        self._buffer[start:end] = added
        self.values = self._buffer[:end]


def pack_columns(columns: Mapping[str, Column]) -> State:
    return {name: pack(column.values) for name, column in columns.items()}


def unpack_columns(columns: Mapping[str, Column], state: State) -> None:
    for name, column in columns.items():
        column.extend(unpack(state[name]))


class TensorMap:
    """A map from integers to integers, read and written a tensor at a time.

    A key and its value share one int64. These are kept sorted in two tiers, so that adding a few
    rewrites only the small tier. In front is a hashed cache, which answers most look-ups with one
    gather. The number of kernels does not grow with the number of keys.
    """

    def __init__(self, device: torch.device, cache_bits: int, small_limit: int = 1 << 16):
        # A pair's key is two numbers side by side, so its slot must not be a few bits of each.
        self._modulus = int((1 << cache_bits) * _GOLDEN) | 1
        self._cache = _lasting((self._modulus,), _LAST, torch.int64, device)
        self._small_limit = small_limit
        self._empty = self._cache[:1].clone()  # a tier ends in _LAST, so a search stays inside it
        self._big = self._small = self._empty

    def __len__(self) -> int:
        return len(self._big) + len(self._small) - 2

    def get_or_add(self, keys: Tensor, compute: Callable[[Tensor], Tensor]) -> Tensor:
        """Each key's value. `compute` gets the keys never seen, ascending and each once."""
        values = self._cache.index_select(0, keys % self._modulus)
        values.sub_(keys, alpha=1 << VALUE_BITS)  # a key that matches cancels out
        uncached = (values >> VALUE_BITS).nonzero()
        if uncached.shape[0]:
            uncached = uncached.view(-1)
            distinct, which = keys.index_select(0, uncached).unique(return_inverse=True)
            found = self._search(distinct, compute)
            cells = torch.add(found, distinct, alpha=1 << VALUE_BITS)
            self._cache.index_copy_(0, distinct % self._modulus, cells)
            values.index_copy_(0, uncached, found.index_select(0, which))
        return values

    def add(self, keys: Tensor, values: Tensor) -> None:
        """The keys must be ascending, and new."""
        self._small = _merge(self._small, keys << VALUE_BITS | values)
        if len(self._small) > self._small_limit:
            self._big, self._small = _merge(self._big, self._small[:-1]), self._empty

    def items(self, least: int = 0) -> tuple[Tensor, Tensor]:
        """The keys, ascending, whose values are at least `least`, and those values."""
        both = _merge(self._big, self._small[:-1])[:-1]
        values = both & ((1 << VALUE_BITS) - 1)
        kept = values >= least
        return both[kept] >> VALUE_BITS, values[kept]

    def forget_below(self, least: int) -> None:
        keys, values = self.items(least)
        self._cache.fill_(_LAST)
        self._big = self._small = self._empty
        self.add(keys, values)

    def state(self, name: str) -> State:
        keys, values = (each.cpu() for each in self.items())
        gaps = keys.diff(prepend=keys.new_zeros(1))
        return {f"{name}.gaps": pack(gaps), f"{name}.values": pack(values)}

    def restore(self, name: str, state: State) -> None:
        keys, values = unpack(state[f"{name}.gaps"]).cumsum(0), unpack(state[f"{name}.values"])
        both = (keys << VALUE_BITS | values).to(self._cache.device)
        self._big = torch.cat([both, self._empty])
        self._cache.index_copy_(0, (both >> VALUE_BITS) % self._modulus, both)

    def _search(self, keys: Tensor, compute: Callable[[Tensor], Tensor]) -> Tensor:
        wanted = keys << VALUE_BITS
        big, small = (tier[torch.searchsorted(tier, wanted)] for tier in (self._big, self._small))
        values = torch.minimum(big, small) ^ wanted
        unseen = (values >> VALUE_BITS).nonzero()[:, 0]
        if len(unseen):
            computed = compute(keys[unseen])
            self.add(keys[unseen], computed)
            values[unseen] = computed
        return values


def _merge(old: Tensor, new: Tensor) -> Tensor:
    """Merge two ascending tensors without sorting."""
    places = torch.searchsorted(old, new) + torch.arange(len(new), device=new.device)
    is_old = torch.ones(len(old) + len(new), dtype=torch.bool, device=old.device)
    is_old.index_fill_(0, places, False)
    merged = old.new_empty(len(is_old)).masked_scatter_(is_old, old)
    return merged.index_copy_(0, places, new)
