"""Interned signs: each distinct one gets a number, and a row of what the chart asks about it."""

from array import array
from functools import lru_cache
from hashlib import blake2b
from itertools import accumulate, pairwise

import torch

from hpsg_torch.grammar.application import CACHE_SIZE
from hpsg_torch.grammar.grammar import Grammar
from hpsg_torch.grammar.signs import Sign
from hpsg_torch.grammar.storage import (
    Column,
    State,
    pack,
    pack_bytes,
    pack_columns,
    pack_json,
    unpack,
    unpack_bytes,
    unpack_columns,
    unpack_json,
)


class SignStore:
    """Signs are kept as bytes, and decoded only when one has to be unified."""

    def __init__(self, grammar: Grammar, device: torch.device):
        self._grammar = grammar
        self._encoded: list[bytes] = []
        self._ids: dict[bytes, int] = {}
        self.root = Column(device, dtype=torch.bool)
        self.fragment = Column(device, dtype=torch.bool)
        self.index, self.key = Column(device), Column(device)
        self.labels: list[str] = []
        self._saved = {
            "sign.root": self.root,
            "sign.fragment": self.fragment,
            "sign.index": self.index,
        }
        encoded, decode = self._encoded, grammar.combiner.sign
        self.sign = lru_cache(CACHE_SIZE)(lambda n: decode(tuple(array("h", encoded[n]))))

    def __len__(self) -> int:
        return len(self._encoded)

    def intern(self, sign: Sign) -> int:
        """The sign's number. A new sign's rows are there after the next `flush`."""
        encoded = array("h", sign.structure).tobytes()
        number = self._ids.setdefault(encoded, len(self._encoded))
        if number == len(self._encoded):
            self._encoded.append(encoded)
        return number

    def flush(self) -> None:
        grammar, done = self._grammar, len(self.labels)
        signs = [self.sign(number) for number in range(done, len(self))]
        self.root.extend([grammar.is_root(sign) for sign in signs])
        self.fragment.extend([grammar.is_fragment(sign) for sign in signs])
        self.index.extend([grammar.index_variable(sign) for sign in signs])
        self.key.extend([_content_key(each) for each in self._encoded[done:]])
        self.labels += [grammar.label(sign) for sign in signs]

    def state(self) -> State:
        return pack_columns(self._saved) | {
            "sign.cells": pack_bytes(b"".join(self._encoded)),
            "sign.sizes": pack(torch.tensor([len(each) for each in self._encoded])),
            "sign.labels": pack_json(self.labels),
        }

    def restore(self, state: State) -> None:
        cells = unpack_bytes(state["sign.cells"])
        bounds = accumulate(unpack(state["sign.sizes"]).tolist(), initial=0)
        self._encoded += [cells[start:end] for start, end in pairwise(bounds)]
        self._ids = {each: number for number, each in enumerate(self._encoded)}
        unpack_columns(self._saved, state)
        self.key.extend([_content_key(each) for each in self._encoded])
        self.labels += unpack_json(state["sign.labels"])


def _content_key(encoded: bytes) -> int:
    """56 bits that depend on the sign alone, not on when it was met."""
    return int.from_bytes(blake2b(encoded, digest_size=7).digest(), "little")
