"""Rules by number, and the runs of them that pairs of signs give."""

from collections.abc import Sequence
from typing import NamedTuple

import torch
from torch import Tensor

from hpsg_torch.grammar.signs import MAX_VARIABLES
from hpsg_torch.grammar.storage import Column, State, pack, pack_columns, unpack, unpack_columns
from hpsg_torch.ragged import expand_ranges, marked, take

REJECTED, FAILED = 0, 1
"""The two empty runs: quick check let no schema through, or none that it let through unified."""

_LINKS = 2 * MAX_VARIABLES


class Matches(NamedTuple):
    """Each rule that applies, and the input position it applies to; by position, then schema."""

    source: Tensor
    rule: Tensor


class RuleStore:
    """A rule is a schema, a mother and links. Pairs that give the same rules share one run.

    Sharing only saves memory, so what was restored is not indexed and may be stored once more.
    """

    def __init__(self, device: torch.device):
        self.schema, self.mother = Column(device), Column(device)
        self.links = Column(device, 2, MAX_VARIABLES)
        self._run_rule, self._run_size = Column(device), Column(device)
        self._rule_ids: dict[tuple[int, int, bytes], int] = {}
        self._run_ids: dict[tuple[int, ...], int] = {(): FAILED}
        self._new_rules: list[tuple[int, int, bytes]] = []
        self._new_cells: list[tuple[int, int]] = []
        self._saved = {
            "rule.schema": self.schema,
            "rule.mother": self.mother,
            "run.rule": self._run_rule,
            "run.size": self._run_size,
        }

    def __len__(self) -> int:
        """How many rules the runs hold in all."""
        return len(self._run_rule)

    def intern_rule(self, schema: int, mother: int, links: Sequence[Sequence[int]]) -> int:
        padded = b"".join([bytes(each).ljust(MAX_VARIABLES, b"\0") for each in links])
        rule = (schema, mother, padded.ljust(_LINKS, b"\0"))
        if rule not in self._rule_ids:
            self._rule_ids[rule] = len(self.schema) + len(self._new_rules)
            self._new_rules.append(rule)
        return self._rule_ids[rule]

    def intern_run(self, rules: tuple[int, ...]) -> int:
        if rules not in self._run_ids:
            self._run_ids[rules] = FAILED + 1 + len(self) + len(self._new_cells)
            self._new_cells += [(rule, len(rules)) for rule in rules]
        return self._run_ids[rules]

    def flush(self) -> None:
        """Move what was interned to the device."""
        if self._new_rules:
            schemata, mothers, links = zip(*self._new_rules, strict=True)
            self.schema.extend(schemata)
            self.mother.extend(mothers)
            self.links.extend(torch.frombuffer(bytearray().join(links), dtype=torch.uint8))
        self._run_rule.extend([rule for rule, _ in self._new_cells])
        self._run_size.extend([size for _, size in self._new_cells])
        self._new_rules, self._new_cells = [], []

    def expand(self, runs: Tensor) -> Matches:
        source = marked(runs > FAILED)  # [hits]
        if not source.shape[0]:
            return Matches(source, source)
        first = take(runs, source).sub_(FAILED + 1)
        hit, cell = expand_ranges(first, take(self._run_size.values, first))  # [matches]
        return Matches(take(source, hit), take(self._run_rule.values, cell))

    def state(self) -> State:
        links = self.links.values.cpu().view(-1, _LINKS)
        distinct, which = links.unique(dim=0, return_inverse=True) if len(links) else (links, links)
        return pack_columns(self._saved) | {"links": pack(distinct), "rule.links": pack(which)}

    def restore(self, state: State) -> None:
        unpack_columns(self._saved, state)
        distinct = unpack(state["links"]).view(-1, _LINKS)
        self.links.extend(distinct.index_select(0, unpack(state["rule.links"])))
