"""Restrictors (Shieber 1985): what a context-free approximation forgets of each sign."""

from collections import defaultdict
from collections.abc import Sequence

from hpsg_torch.errors import HpsgError
from hpsg_torch.tfs.hierarchy import TOP
from hpsg_torch.tfs.operations import paths
from hpsg_torch.tfs.signature import FeaturePath, Signature, Structure
from hpsg_torch.tfs.workspace import Workspace


class Restrictor:
    """Forgets the values at some paths, such as `INDEX` or `SLASH.FIRST`, from any node."""

    def __init__(self, signature: Signature, name: str, dropped: Sequence[str]):
        self.signature, self.name = signature, name
        self._dropped = [tuple(path.upper().split(".")) for path in dropped]
        for feature in (feature for path in self._dropped for feature in path):
            if feature not in signature.introducers:
                raise HpsgError(
                    f"the restrictor {name!r} drops {feature!r}, which is no feature of the "
                    "grammar; correct it in the config"
                )
        self._starting_at = [
            [path for path in self._dropped if path[0] in offsets] for offsets in signature.offsets
        ]

    def __call__(self, structure: Structure) -> Structure:
        """What the types themselves demand at a forgotten path stays."""
        signature, space = self.signature, Workspace(self.signature, structure)
        cut, node = [], 0
        while node < len(structure):
            for path in self._starting_at[structure[node]]:
                owner = space.follow(node, path[:-1])
                if owner is not None and path[-1] in signature.offsets[structure[owner]]:
                    cut.append((owner, owner + signature.offsets[structure[owner]][path[-1]]))
            node += len(signature.blanks[structure[node]])
        for _, cell in cut:
            space.cells[cell] = space.add((TOP,)) - cell
        for owner in {owner for owner, _ in cut}:
            space.unify(owner, space.add(signature.constraints[structure[owner]]))
        return space.extract(0)[0]


def growing_paths(signature: Signature, signs: Sequence[Structure], count: int = 5) -> list[str]:
    """The paths with the most types that only the later signs have, then with the most types."""
    first_met: defaultdict[FeaturePath, dict[int, int]] = defaultdict(dict)
    for number, sign in enumerate(signs):
        for path, node in paths(signature, sign):
            first_met[path].setdefault(sign[node], number)

    def growth(path: FeaturePath) -> tuple[int, int, int]:
        numbers = first_met[path].values()
        return sum(2 * number >= len(signs) for number in numbers), len(numbers), -len(path)

    return [".".join(path) for path in sorted(first_met, key=growth, reverse=True)[:count]]
