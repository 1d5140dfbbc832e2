"""The unifier. It works on a scratch copy, so the structures themselves never change."""

from collections.abc import Iterable

from hpsg_torch.tfs.hierarchy import BOTTOM
from hpsg_torch.tfs.signature import CONS, FIRST, NULL, REST, FeaturePath, Signature, Structure

_ON_THE_WAY = -1


class CycleError(Exception):
    """A node is part of its own value."""


class Workspace:
    """Structures laid side by side; a node is a position in `cells`.

    Merging a node into another overwrites its type with the complement of the other's position.
    The more specific node survives, and it has every feature of the other, so no arc is rewritten.
    After a failure the workspace is good only for reading `clash`.
    """

    __slots__ = ("_clash_path", "_clash_types", "cells", "signature")

    def __init__(self, signature: Signature, cells: Iterable[int] = ()):
        self.signature = signature
        self.cells = list(cells)
        self._clash_path: FeaturePath = ()
        self._clash_types = (0, 0)

    @property
    def clash(self) -> tuple[FeaturePath, str, str]:
        """Where the failed unification stopped, from the nodes it was given, and the two types."""
        names = self.signature.hierarchy.names
        return self._clash_path, names[self._clash_types[0]], names[self._clash_types[1]]

    def add(self, structure: Structure) -> int:
        root = len(self.cells)
        self.cells += structure
        return root

    def find(self, node: int) -> int:
        """The node that this one has been merged into."""
        cells = self.cells
        while cells[node] < 0:
            node = ~cells[node]
        return node

    def type_of(self, node: int) -> int:
        return self.cells[self.find(node)]

    def value(self, node: int, feature: str) -> int:
        """The value of a feature that the node is known to have."""
        node = self.find(node)
        cell = node + self.signature.offsets[self.cells[node]][feature]
        return self.find(cell + self.cells[cell])

    def follow(self, node: int, path: FeaturePath) -> int | None:
        for feature in path:
            if feature not in self.signature.offsets[self.type_of(node)]:
                return None
            node = self.value(node, feature)
        return self.find(node)

    def elements(self, node: int) -> list[int] | None:
        """The elements of a closed list; None if it is open or never ends."""
        signature, hierarchy = self.signature, self.signature.hierarchy
        found: list[int] = []
        while REST in signature.offsets[self.type_of(node)] and len(found) < len(self.cells):
            found.append(self.value(node, FIRST))
            node = self.value(node, REST)
        return found if hierarchy.subsumes(hierarchy.ids[NULL], self.type_of(node)) else None

    def constrain(self, node: int, type_: int) -> bool:
        """Make the node at least as specific as the type and its constraint."""
        if self.signature.hierarchy.subsumes(type_, self.type_of(node)):
            return True
        return self.unify(node, self.add(self.signature.constraints[type_]))

    def unify_list(self, node: int, elements: Iterable[int], tail: int) -> bool:
        """Unify the node with the list of `elements` followed by the list `tail`."""
        cons = self.signature.hierarchy.ids[CONS]
        path: FeaturePath = ()
        for element in elements:
            if not self.constrain(node, cons):
                return self._failed_under(path)
            if not self.unify(self.value(node, FIRST), element):
                return self._failed_under((*path, FIRST))
            node, path = self.value(node, REST), (*path, REST)
        return self.unify(node, tail) or self._failed_under(path)

    def unify(self, first: int, second: int) -> bool:
        """Merge two nodes and all below them. Cycles are found later, by `extract`."""
        cells, signature = self.cells, self.signature
        while (first_type := cells[first]) < 0:
            first = ~first_type
        while (second_type := cells[second]) < 0:
            second = ~second_type
        if first == second:
            return True
        meet = signature.meets[first_type][second_type]
        if meet != first_type:
            if meet == BOTTOM:
                self._clash_path, self._clash_types = (), (first_type, second_type)
                return False
            if meet != second_type:  # a new type brings its own constraint
                both = self.add(signature.constraints[meet])
                return self.unify(both, first) and self.unify(both, second)
            first, second, second_type = second, first, first_type
        cells[second] = ~first
        if not signature.arcs[second_type]:
            return True
        atomic = signature.atomic
        for feature, first_offset, second_offset in signature.alignments[meet][second_type]:
            one, other = first + first_offset, second + second_offset
            one += cells[one]
            other += cells[other]
            content = cells[one]
            if content == cells[other] and (content < 0 or atomic[content]):
                continue  # already merged, or the same atom
            if not self.unify(one, other):
                return self._failed_under((feature,))
        return True

    def extract(self, root: int, within: int | None = None) -> tuple[Structure, dict[int, int]]:
        """The canonical structure under `root`, and where each node that is no atom went in it.

        Raises CycleError if there is a cycle under `root`, or under `within`.
        """
        out: list[int] = []
        placed: dict[int, int] = {}
        self._copy(self.find(root), out, placed)
        if within is not None and self.find(within) not in placed:
            self._check_acyclic(self.find(within), dict(placed))
        return tuple(out), placed

    def _copy(self, node: int, out: list[int], placed: dict[int, int]) -> int:
        cells, signature = self.cells, self.signature
        arcs, atomic = signature.arcs, signature.atomic
        start = len(out)
        out += signature.blanks[cells[node]]
        placed[node] = _ON_THE_WAY
        for offset in arcs[cells[node]]:
            child = node + offset
            child += cells[child]
            while (type_ := cells[child]) < 0:
                child = ~type_
            key = ~type_ if atomic[type_] else child
            if key in placed:
                position = placed[key]
                if position == _ON_THE_WAY:
                    raise CycleError
            elif arcs[type_]:
                position = self._copy(child, out, placed)
            else:
                position = placed[key] = len(out)
                out.append(type_)
            out[start + offset] = position - start - offset
        placed[node] = start
        return start

    def _check_acyclic(self, node: int, seen: dict[int, int]) -> None:
        cells, arcs = self.cells, self.signature.arcs
        seen[node] = _ON_THE_WAY
        for offset in arcs[cells[node]]:
            child = node + offset
            child += cells[child]
            while (type_ := cells[child]) < 0:
                child = ~type_
            if arcs[type_]:
                if child not in seen:
                    self._check_acyclic(child, seen)
                elif seen[child] == _ON_THE_WAY:
                    raise CycleError
        seen[node] = 0

    def _failed_under(self, path: FeaturePath) -> bool:
        self._clash_path = path + self._clash_path
        return False
