"""Compile a CFG that accepts whatever the grammar does (Kiefer and Krieger 2000).

Schemata are applied to restricted signs until no new one appears. As in head-driven compilation,
a schema is first applied to one daughter alone, and equal *partial trees* are factored out. Doing
so for either daughter leaves one unification for a whole block of rules.
"""

from collections.abc import Iterable, Sequence
from functools import lru_cache

import torch
from torch import Tensor

from hpsg_torch.errors import HpsgError
from hpsg_torch.grammar.cfg import NO_SYMBOL, Cfg
from hpsg_torch.grammar.derivation import Template
from hpsg_torch.grammar.grammar import Grammar
from hpsg_torch.grammar.quickcheck import Row, RowReader
from hpsg_torch.grammar.quickcheck_paths import default_paths
from hpsg_torch.grammar.restrictor import Restrictor, growing_paths
from hpsg_torch.grammar.signs import Schema, Sign
from hpsg_torch.tfs.hierarchy import TOP
from hpsg_torch.tfs.signature import NULL, Structure
from hpsg_torch.tfs.workspace import CycleError, Workspace

_CHECKED_PATHS = 48
_PAIRS_AT_ONCE = 1 << 20
_REFUSED = -1


def approximate(
    grammar: Grammar, templates: Sequence[Template | None], restrictor: Restrictor, max_symbols: int
) -> Cfg:
    """The CFG whose terminals are `templates`, in order. None, or an invalid one, has no symbol."""
    closure = _Closure(grammar, restrictor, max_symbols)
    entries = [template and grammar.entry(template) for template in templates]
    terminal = [closure.symbol(each.sign.structure) if each else NO_SYMBOL for each in entries]
    closure.close()
    return closure.cfg(terminal)


def _solve(space: Workspace, goals: Iterable[int]) -> list[int] | None:
    """Solve the goals whose FRONT is closed. Returns the others, or None on a clash."""
    waiting = []
    for goal in goals:
        front = space.elements(space.value(goal, "FRONT"))
        if front is None:
            waiting.append(goal)
        elif not space.unify_list(space.value(goal, "RESULT"), front, space.value(goal, "BACK")):
            return None
    return waiting


class _Side:
    """The partial trees of a schema with one daughter: lists of mother, sister and open goals."""

    def __init__(self, grammar: Grammar, schema: Schema, daughter: int):
        self._signature, self._schema = grammar.signature, schema
        self._daughter = schema.daughters[daughter]
        self._sisters = [node for node in schema.daughters if node != self._daughter]
        self._numbers: dict[Structure, int] = {}
        self.trees: list[Structure] = []
        self.examples: list[Structure] = []  # for each tree, a sign that gives it
        self.tree_of: list[int] = []  # for each symbol, or _REFUSED

    def add(self, sign: Structure) -> None:
        tree = self._tree(sign)
        if tree is not None and tree not in self._numbers:
            self._numbers[tree] = len(self.trees)
            self.trees.append(tree)
            self.examples.append(sign)
        self.tree_of.append(_REFUSED if tree is None else self._numbers[tree])

    def _tree(self, sign: Structure) -> Structure | None:
        space = Workspace(self._signature, self._schema.structure)
        if not space.unify(self._daughter, space.add(sign)):
            return None
        if (waiting := _solve(space, self._schema.goals)) is None:
            return None
        tree, end = space.add((TOP,)), space.add((self._signature.hierarchy.ids[NULL],))
        space.unify_list(tree, [self._schema.mother, *self._sisters, *waiting], end)
        try:
            return space.extract(tree)[0]
        except CycleError:
            return None


class _Block:
    """The rules of one binary schema, between the partial trees of its two sides."""

    def __init__(self, grammar: Grammar, schema: Schema):
        self.sides = _Side(grammar, schema, 0), _Side(grammar, schema, 1)
        self.head, self.other = self.sides[schema.head], self.sides[1 - schema.head]
        self.asked: list[Row] = []  # what each head's tree asks of the other daughter
        self.given: list[Row] = []
        self.rules: list[tuple[int, int, int]] = []  # head's tree, other's tree, mother


class _Closure:
    def __init__(self, grammar: Grammar, restrictor: Restrictor, max_symbols: int):
        self._grammar, self._restrictor, self._max_symbols = grammar, restrictor, max_symbols
        self._numbers: dict[Structure, int] = {}
        self._signs: list[Structure] = []
        self.symbol = lru_cache(1 << 16)(self._symbol)
        schemata = list(enumerate(grammar.schemata))
        self._blocks = {n: _Block(grammar, each) for n, each in schemata if each.arity == 2}
        self._unaries = {n: _Side(grammar, each, 0) for n, each in schemata if each.arity == 1}
        self._unary_mothers: dict[int, list[int]] = {n: [] for n in self._unaries}

    def _symbol(self, sign: Structure) -> int:
        restricted = self._restrictor(sign)
        if restricted not in self._numbers:
            if len(self._signs) == self._max_symbols:
                growing = ", ".join(growing_paths(self._grammar.signature, self._signs))
                raise HpsgError(
                    f"the restrictor {self._restrictor.name!r} leaves more than "
                    f"{self._max_symbols:,} symbols, and these paths keep growing: {growing}; "
                    "drop some of them, or raise max_symbols"
                )
            self._numbers[restricted] = len(self._signs)
            self._signs.append(restricted)
        return self._numbers[restricted]

    def close(self) -> None:
        grammar = self._grammar
        checked = default_paths(grammar, map(_as_sign, self._signs), _CHECKED_PATHS)
        reader = RowReader(grammar, checked)
        compatible, done = reader.compatibility(), 0
        sides = [side for block in self._blocks.values() for side in block.sides]
        while new := self._signs[done:]:
            done += len(new)
            for side in [*sides, *self._unaries.values()]:
                for sign in new:
                    side.add(sign)
            for number, side in self._unaries.items():
                mothers = self._unary_mothers[number]
                mothers += [self._complete(tree) for tree in side.trees[len(mothers) :]]
            for block in self._blocks.values():
                self._connect(block, reader, compatible)

    def _connect(self, block: _Block, reader: RowReader, compatible: Tensor) -> None:
        """Try each pair of partial trees that is new, and that passes quick check."""
        heads, others = len(block.asked), len(block.given)
        for tree in block.head.trees[heads:]:
            space = Workspace(self._grammar.signature, tree)
            sister = space.extract(space.value(space.value(0, "REST"), "FIRST"))[0]
            block.asked.append(reader.right(_as_sign(sister)))
        block.given += [reader.right(_as_sign(sign)) for sign in block.other.examples[others:]]
        if not block.asked or not block.given:
            return
        # With a column for each (path, type), one product counts the clashes of all pairs.
        asked, given = torch.tensor(block.asked), torch.tensor(block.given)
        types = len(compatible)
        used, column = (given + torch.arange(given.shape[1]) * types).unique(return_inverse=True)
        has = torch.zeros(len(given), len(used)).scatter_(1, column, 1.0)  # [others, columns]
        refuses = ~compatible[asked[:, used // types], used % types]  # [heads, columns]
        step = max(1, _PAIRS_AT_ONCE // len(given))
        for first in range(0, len(asked), step):
            passes = refuses[first : first + step].float() @ has.T == 0  # [heads, others]
            passes[: max(0, heads - first), :others] = False
            for head, other in passes.nonzero().tolist():
                mother = self._complete(block.head.trees[first + head], block.other.examples[other])
                block.rules.append((first + head, other, mother))

    def _complete(self, tree: Structure, *sisters: Structure) -> int:
        """The mother's symbol. A goal that restriction has left open constrains nothing."""
        space = Workspace(self._grammar.signature, tree)
        mother, *rest = space.elements(0) or []
        if sisters and not space.unify(rest.pop(0), space.add(sisters[0])):
            return NO_SYMBOL
        try:
            return (
                NO_SYMBOL if _solve(space, rest) is None else self.symbol(space.extract(mother)[0])
            )
        except CycleError:
            return NO_SYMBOL

    def cfg(self, terminal: list[int]) -> Cfg:
        shape = len(self._signs), len(self._grammar.schemata)
        unary, row, column = (
            torch.full(shape, NO_SYMBOL),
            *torch.zeros(2, *shape, dtype=torch.int64),
        )
        for number, side in self._unaries.items():
            unary[:, number] = torch.tensor([*self._unary_mothers[number], NO_SYMBOL])[side.tree_of]
        cells = [torch.tensor([NO_SYMBOL], dtype=torch.int32)]
        for number, block in self._blocks.items():
            shape = len(block.head.trees) + 1, len(block.other.trees) + 1
            mothers = torch.full(shape, NO_SYMBOL, dtype=torch.int32)
            head, other, mother = torch.tensor(block.rules, dtype=torch.int32).view(-1, 3).T
            mothers[head + 1, other + 1] = mother
            mothers = mothers if block.head is block.sides[0] else mothers.T
            left, right = (torch.tensor(side.tree_of) + 1 for side in block.sides)
            row[:, number], column[:, number] = (
                sum(map(len, cells)) + left * mothers.shape[1],
                right,
            )
            cells.append(mothers.flatten())
        root = torch.tensor([self._grammar.is_root(_as_sign(sign)) for sign in self._signs])
        parts = torch.tensor(terminal), root, unary, row, column, torch.cat(cells)
        return Cfg(*(part.int() for part in parts))


def _as_sign(structure: Structure) -> Sign:
    """Which indices are filled is forgotten too: that can only let more through."""
    return Sign(structure, (), ())
