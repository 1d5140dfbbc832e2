"""A type hierarchy with multiple inheritance, closed under greatest lower bounds."""

from collections.abc import Mapping, Sequence
from graphlib import TopologicalSorter

TOP_NAME = "*top*"
TOP = 0
BOTTOM = -1


class Hierarchy:
    """Types are numbers. A type's code has a bit for each declared type at or below it.

    The meet of two types is then the AND of their codes (Aït-Kaci et al. 1989). Where no
    declared type has that code, a type named `glbN` is added.
    """

    def __init__(self, parents: Mapping[str, Sequence[str]]):
        """`parents` names every type but the top. A cycle raises `graphlib.CycleError`."""
        self.names = [TOP_NAME, *parents]
        self.declared = len(self.names)
        self.ids = {name: number for number, name in enumerate(self.names)}
        self.codes = [1 << number for number in range(self.declared)]
        for name in reversed(list(TopologicalSorter(parents).static_order())):
            for parent in parents.get(name, ()):
                self.codes[self.ids[parent]] |= self.codes[self.ids[name]]
        self._by_code = {0: BOTTOM} | {code: number for number, code in enumerate(self.codes)}
        self._add_greatest_lower_bounds()

    def __len__(self) -> int:
        return len(self.names)

    def meet(self, first: int, second: int) -> int:
        """The greatest lower bound, or BOTTOM."""
        return self._by_code[self.codes[first] & self.codes[second]]

    def subsumes(self, general: int, specific: int) -> bool:
        return self.codes[general] & self.codes[specific] == self.codes[specific]

    def below(self, name: str) -> frozenset[int]:
        """The types at or below the named one; none if there is no such type."""
        if name not in self.ids:
            return frozenset()
        return frozenset(each for each in range(len(self)) if self.subsumes(self.ids[name], each))

    def is_maximal(self, type_: int) -> bool:
        return self.codes[type_].bit_count() == 1

    def _add_greatest_lower_bounds(self) -> None:
        branching = [code for code in self.codes if code.bit_count() > 1]
        for done, code in enumerate(branching):  # the list grows as bounds are added
            for other in branching[:done]:
                if (common := code & other) not in self._by_code:
                    self._by_code[common] = len(self.names)
                    self.names.append(f"glb{len(self.names) - self.declared + 1}")
                    self.codes.append(common)
                    branching.append(common)
