"""A feature is known by a key, which is a hash of its template and of its atoms' values."""

from hashlib import blake2b

import torch
from torch import Tensor

from hpsg_torch.ragged import is_first, marked, take
from hpsg_torch.scoring.templates import ATOMS, EstimationSettings

KEY_RANGE = 1 << 31
LEAST_SLOTS, SLOTS_PER_KEY = 1 << 16, 8


class Hasher:
    """One matrix product gives the keys of all the templates: a random linear hash for each.

    GPUs multiply no integer matrices, so it is in float64. That is exact, because at most six
    atoms come near 2 ** 20 and no factor passes 2 ** 30.
    """

    def __init__(self, settings: EstimationSettings, device: torch.device):
        self._factors = {}
        for kind, atoms in ATOMS.items():
            rows = [
                [_factor(kind, template)]
                + [_factor(kind, template, atom) if atom in template else 0 for atom in atoms]
                for template in settings.templates(kind)
            ]
            factors = torch.tensor(rows, dtype=torch.float64).view(-1, 1 + len(atoms))
            self._factors[kind] = factors[:, :1].to(device), factors[:, 1:].to(device)

    def keys(self, kind: str, atoms: Tensor) -> Tensor:
        """From [atoms, edges] to [templates, edges]."""
        return torch.addmm(*self._factors[kind], atoms.double()).long().bitwise_and_(KEY_RANGE - 1)


def _factor(*name: object) -> int:
    digest = blake2b(repr(name).encode(), digest_size=4).digest()
    return int.from_bytes(digest, "little", signed=True) >> 1 | 1


def slots_for(keys: int) -> int:
    return max(LEAST_SLOTS, 1 << (SLOTS_PER_KEY * keys).bit_length())


def first_in_slot(keys: Tensor, slots: int) -> Tensor:
    """The keys that a table can hold: of those that want the same slot, the first."""
    return take(keys, marked(is_first(keys % slots)))


class KeyTable:
    """Maps keys, each with a slot to itself, to values below `slots`, and any other key to 0.

    A key's low bits are its slot, which holds `key ^ value`. Another key with that slot differs
    in its high bits, so undoing the xor leaves too large a number. One gather thus finds and
    checks a key.
    """

    def __init__(self, keys: Tensor, values: Tensor, slots: int):
        self._mask = slots - 1
        self._cells = torch.arange(slots, dtype=torch.int32, device=keys.device)
        self._cells.index_copy_(0, keys & self._mask, (keys ^ values).int())

    def get(self, keys: Tensor) -> Tensor:
        keys = keys.int()
        values = take(self._cells, (keys & self._mask).flatten()).view(keys.shape) ^ keys
        return values.mul_(values <= self._mask)
