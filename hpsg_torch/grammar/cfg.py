"""Context-free approximations of a grammar, and a rule table that runs several as one."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import prod

import torch
from torch import Tensor

from hpsg_torch.errors import HpsgError
from hpsg_torch.grammar.rule_store import Matches
from hpsg_torch.grammar.storage import KEY_BITS, Column, State, TensorMap, pack, unpack
from hpsg_torch.ragged import expand_ranges, marked, offsets, positions, take

NO_SYMBOL = -1
_SYMBOL_BITS = KEY_BITS // 2
_MOST_PAIRS = 2_000_000


@dataclass(frozen=True)
class Cfg:
    """Symbols that a schema cannot tell apart share a row, or a column, of its block of `mother`.

    The mother of a pair is `mother[row[left, schema] + column[right, schema]]`. A block's first
    row and column are for the symbols that the schema refuses.
    """

    terminal: Tensor  # [lexemes * chains] a template's symbol, or NO_SYMBOL
    root: Tensor  # [symbols] 1 if it may span a sentence
    unary: Tensor  # [symbols, schemata] the mother, or NO_SYMBOL
    row: Tensor  # [symbols, schemata]
    column: Tensor  # [symbols, schemata]
    mother: Tensor  # [cells]

    def __len__(self) -> int:
        return self.root.shape[0]

    def binary(self, left: Tensor, right: Tensor) -> Tensor:
        """The mother of each pair under each schema, or NO_SYMBOL: [pairs, schemata]."""
        cell = take(self.row, left) + take(self.column, right)
        return take(self.mother, cell.flatten()).view_as(cell)

    def count_rules(self) -> int:
        """How many rewriting rules the blocks stand for."""
        total = int((self.unary >= 0).sum())
        for rows, columns in zip(self.row.T, self.column.T, strict=True):
            row, lefts = rows.unique(return_counts=True)
            column, rights = columns.unique(return_counts=True)
            total += int(
                (lefts[:, None] * rights * (self.mother[row[:, None] + column] >= 0)).sum()
            )
        return total

    def count_bytes(self) -> int:
        return sum(each.numel() * each.element_size() for each in vars(self).values())

    def state(self, name: str) -> State:
        return {f"{name}.{part}": pack(values.t()) for part, values in vars(self).items()}

    @classmethod
    def restore(cls, name: str, state: State, device: torch.device) -> "Cfg":
        parts = {part: unpack(state[f"{name}.{part}"]).int() for part in cls.__annotations__}
        for part in "unary", "row", "column":
            parts[part] = parts[part].view(-1, len(parts["root"])).T.contiguous()
        return cls(**{part: values.to(device) for part, values in parts.items()})


class LinkedTable:
    """Offers the chart the rule table's interface, for one CFG or several.

    A "sign" here links one symbol of each CFG, and a schema applies only if it does in all. An
    "entry" is the same as its sign. Only the combinations that are met get numbers.
    """

    def __init__(self, cfgs: Sequence[Cfg], schema_head: Tensor):
        self.cfgs, self.schema_head, self.device = cfgs, schema_head, schema_head.device
        sizes = [len(cfg) for cfg in cfgs]
        if prod(sizes) >> KEY_BITS:
            raise HpsgError("these CFGs are too many or too large to link; name fewer of them")
        self._radix = torch.tensor([prod(sizes[:n]) for n in range(len(sizes))]).to(self.device)
        self._sizes = torch.tensor(sizes).to(self.device)
        self._clear()

    def _clear(self) -> None:
        device = self.device
        self._symbols, self._root = Column(device, len(self.cfgs)), Column(device, dtype=torch.bool)
        self._mother, self._schema = Column(device), Column(device)  # [rules]
        self._first, self._count = Column(device), Column(device)  # [runs]; run 0 has no rules
        self._first.extend([0])
        self._count.extend([0])
        self._signs, self._singles = TensorMap(device, 16), TensorMap(device, 16)
        self._pairs = TensorMap(device, 19)

    def trim(self) -> None:
        """Between batches, forget the pairs that were met if they have become many."""
        if len(self._pairs) > _MOST_PAIRS:
            self._clear()

    def entries(self, templates: Tensor) -> Tensor:
        """The entry of each `lexeme * chains + chain`; -1 for one that was not compiled."""
        symbols = torch.stack([take(cfg.terminal, templates) for cfg in self.cfgs], 1)
        known = marked((symbols >= 0).all(1))
        return torch.full_like(templates, -1).index_copy_(0, known, self._link(symbols[known]))

    def binary(self, left: Tensor, right: Tensor) -> Matches:
        return self._expand(self._pairs.get_or_add(left << _SYMBOL_BITS | right, self._new_pairs))

    def unary(self, signs: Tensor) -> Matches:
        return self._expand(self._singles.get_or_add(signs, self._new_singles))

    @property
    def entry_sign(self) -> Tensor:
        return positions(self._root.values)

    @property
    def sign_root(self) -> Tensor:
        return self._root.values

    @property
    def rule_mother(self) -> Tensor:
        return self._mother.values

    @property
    def rule_schema(self) -> Tensor:
        return self._schema.values

    def _link(self, symbols: Tensor) -> Tensor:
        """The sign for each row of [signs, CFGs]."""

        def number(keys: Tensor) -> Tensor:
            first, new = len(self._root), keys[:, None] // self._radix % self._sizes
            roots = [take(cfg.root, each) for cfg, each in zip(self.cfgs, new.T, strict=True)]
            self._symbols.extend(new)
            self._root.extend(torch.stack(roots).all(0))
            return positions(keys) + first

        return self._signs.get_or_add((symbols * self._radix).sum(1), number)

    def _new_pairs(self, keys: Tensor) -> Tensor:
        left = take(self._symbols.values, keys >> _SYMBOL_BITS)  # [pairs, CFGs]
        right = take(self._symbols.values, keys & (1 << _SYMBOL_BITS) - 1)
        return self._runs([cfg.binary(left[:, n], right[:, n]) for n, cfg in enumerate(self.cfgs)])

    def _new_singles(self, signs: Tensor) -> Tensor:
        symbols = take(self._symbols.values, signs)
        return self._runs([take(cfg.unary, symbols[:, n]) for n, cfg in enumerate(self.cfgs)])

    def _runs(self, mothers: list[Tensor]) -> Tensor:
        """Store the rules that every CFG has, given each one's mothers as [keys, schemata]."""
        linked = torch.stack(mothers, 2)  # [keys, schemata, CFGs]
        agreed = (linked >= 0).all(2)
        key, schema = agreed.nonzero().unbind(1)
        count = agreed.sum(1)
        hit, first_run = marked(count), len(self._first)
        self._first.extend(take(offsets(count), hit) + len(self._mother))
        self._count.extend(take(count, hit))
        self._mother.extend(self._link(linked[key, schema]))
        self._schema.extend(schema)
        return torch.zeros_like(count).index_copy_(0, hit, positions(hit) + first_run)

    def _expand(self, runs: Tensor) -> Matches:
        return Matches(
            *expand_ranges(take(self._first.values, runs), take(self._count.values, runs))
        )
