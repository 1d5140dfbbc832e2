"""What each type allows and demands, and the form that feature structures take.

A structure is one flat tuple. A node is its type, then a cell for each of the type's features,
in alphabetical order, holding the distance from that cell to the value's node. Nodes are laid
out depth first, so equal structures are equal tuples; distances are relative, so two structures
are put side by side by concatenation.
"""

from collections.abc import Callable, Iterable, Mapping
from typing import TypeVar

from hpsg_torch.tfs.hierarchy import Hierarchy

Structure = tuple[int, ...]
FeaturePath = tuple[str, ...]

LIST, CONS, NULL, STRING = "list", "cons", "null", "string"
FIRST, REST = "FIRST", "REST"

Value = TypeVar("Value")


class _OnDemand(dict[int, Value]):
    """A table that fills itself, and is as fast to read as a plain dict."""

    def __init__(self, compute: Callable[[int], Value]):
        self._compute = compute

    def __missing__(self, key: int) -> Value:
        value = self[key] = self._compute(key)
        return value


class Signature:
    """A hierarchy with its appropriate features and the expanded constraint of each type.

    An atom is a type with no features and no subtypes. Two nodes of one atom say the same whether
    shared or not, so a structure keeps one node for each. Types at or below those named in
    `identities` are exempt: their nodes stand for individuals.
    """

    def __init__(
        self,
        hierarchy: Hierarchy,
        introducers: Mapping[str, int],
        expand: Callable[[int], Structure],
        identities: Iterable[str] = (),
    ):
        types = range(len(hierarchy))
        self.hierarchy = hierarchy
        self.introducers = dict(sorted(introducers.items()))
        self.features = [self._appropriate(each) for each in types]
        self.offsets = [{name: at for at, name in enumerate(names, 1)} for names in self.features]
        self.arcs = [tuple(offsets.values()) for offsets in self.offsets]
        self.blanks = [(each,) + (0,) * len(self.arcs[each]) for each in types]
        exempt = {each for name in identities for each in hierarchy.below(name)}
        self.atomic = [
            hierarchy.is_maximal(each) and not self.arcs[each] and each not in exempt
            for each in types
        ]
        self.constraints = _OnDemand(expand)
        self.meets = _OnDemand(lambda first: [hierarchy.meet(first, second) for second in types])
        self.alignments = _OnDemand(self._alignments)

    def _appropriate(self, type_: int) -> tuple[str, ...]:
        subsumes = self.hierarchy.subsumes
        return tuple(name for name, owner in self.introducers.items() if subsumes(owner, type_))

    def _alignments(self, specific: int) -> _OnDemand[tuple[tuple[str, int, int], ...]]:
        """For each supertype: its features, with their offsets in `specific` and in itself."""
        offsets = self.offsets[specific]
        return _OnDemand(
            lambda general: tuple(
                (name, offsets[name], at) for name, at in self.offsets[general].items()
            )
        )
