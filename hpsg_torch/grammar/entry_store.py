"""Lexical entries by number, made when a (lexeme, rule chain) is first asked for."""

from collections.abc import Sequence

import torch
from torch import Tensor

from hpsg_torch.grammar.derivation import Template
from hpsg_torch.grammar.grammar import Grammar
from hpsg_torch.grammar.sign_store import SignStore
from hpsg_torch.grammar.signs import SLOT_LABELS, Entry
from hpsg_torch.grammar.storage import (
    Column,
    State,
    TensorMap,
    pack_columns,
    pack_json,
    unpack_columns,
    unpack_json,
)


class EntryStore:
    def __init__(
        self,
        grammar: Grammar,
        signs: SignStore,
        lexemes: Sequence[str],
        chains: Sequence[tuple[str, ...]],
        device: torch.device,
    ):
        self._grammar, self._signs = grammar, signs
        self._lexemes, self._chains = lexemes, chains
        self._known = TensorMap(device, cache_bits=16)  # holds entry + 1, and 0 for none
        self.sign, self.own = Column(device), Column(device)
        self.slots = Column(device, len(SLOT_LABELS))
        self.types: list[str] = []
        self.templates: list[Template] = []
        self._saved = {"entry.sign": self.sign, "entry.own": self.own, "entry.slots": self.slots}

    def numbers(self, lexemes: Tensor, chains: Tensor) -> Tensor:
        """The entry of each pair, or -1 where the rules do not apply to the lexeme."""
        return self._known.get_or_add(lexemes * len(self._chains) + chains, self._make) - 1

    def state(self) -> State:
        names = pack_json([self.types, self.templates])
        return pack_columns(self._saved) | self._known.state("entry") | {"entry.names": names}

    def restore(self, state: State) -> None:
        unpack_columns(self._saved, state)
        self._known.restore("entry", state)
        self.types, templates = unpack_json(state["entry.names"])
        self.templates = [Template(lexeme, tuple(rules)) for lexeme, rules in templates]

    def _make(self, keys: Tensor) -> Tensor:
        entries: list[Entry] = []
        values = []
        for key in keys.tolist():
            lexeme, chain = divmod(key, len(self._chains))
            template = Template(self._lexemes[lexeme], self._chains[chain])
            entry = self._grammar.entry(template)
            if entry is not None:
                entries.append(entry)
                self.templates.append(template)
            values.append(0 if entry is None else len(self.templates))
        self.sign.extend([self._signs.intern(entry.sign) for entry in entries])
        self.own.extend([entry.own for entry in entries])
        self.slots.extend([entry.slots for entry in entries])
        self.types += [entry.pred_type for entry in entries]
        self._signs.flush()
        return torch.tensor(values).to(keys.device)
