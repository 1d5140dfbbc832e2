"""The names behind a scorer's ids."""

import json
from dataclasses import dataclass


@dataclass(frozen=True)
class Inventory:
    """What a scorer reads (words, and word pieces of `piece_size` columns) and what it predicts."""

    words: list[str]
    pieces: list[str]
    piece_size: int
    tags: list[str]
    lexemes: list[str]
    chains: list[tuple[str, ...]]

    def to_json(self) -> str:
        return json.dumps(vars(self), separators=(",", ":"))

    @classmethod
    def from_json(cls, text: str) -> "Inventory":
        fields = json.loads(text)
        return cls(**{**fields, "chains": [tuple(chain) for chain in fields["chains"]]})
