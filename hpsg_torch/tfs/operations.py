"""Unification, subsumption and restriction as functions of whole structures."""

from collections.abc import Collection, Iterator

from hpsg_torch.tfs.hierarchy import TOP
from hpsg_torch.tfs.signature import FeaturePath, Signature, Structure
from hpsg_torch.tfs.workspace import CycleError, Workspace


def nodes(signature: Signature, structure: Structure) -> Iterator[int]:
    """The position of each node, in canonical order."""
    node = 0
    while node < len(structure):
        yield node
        node += len(signature.blanks[structure[node]])


def children(signature: Signature, structure: Structure, node: int) -> Iterator[tuple[str, int]]:
    for feature, offset in signature.offsets[structure[node]].items():
        yield feature, node + offset + structure[node + offset]


def paths(
    signature: Signature, structure: Structure, node: int = 0
) -> Iterator[tuple[FeaturePath, int]]:
    """Every path from the node, with the node that it leads to."""
    yield (), node
    for feature, child in children(signature, structure, node):
        for path, end in paths(signature, structure, child):
            yield (feature, *path), end


def unify(signature: Signature, first: Structure, second: Structure) -> Structure | None:
    """The most general structure that both subsume; None on a clash or a cycle."""
    space = Workspace(signature, first)
    try:
        return space.extract(0)[0] if space.unify(0, space.add(second)) else None
    except CycleError:
        return None


def subsumes(signature: Signature, general: Structure, specific: Structure) -> bool:
    """Whether `specific` has all the types and all the sharing of `general`."""
    images = {0: 0}
    agenda = [0]
    while agenda:
        node = agenda.pop()
        image = images[node]
        if not signature.hierarchy.subsumes(general[node], specific[image]):
            return False
        for _, there, here in signature.alignments[specific[image]][general[node]]:
            child = node + here + general[node + here]
            child_image = image + there + specific[image + there]
            if child not in images:
                images[child] = child_image
                agenda.append(child)
            elif images[child] != child_image:
                return False
    return True


def restrict(signature: Signature, structure: Structure, features: Collection[str]) -> Structure:
    """Forget the values of `features`, wherever they occur, but for what the types demand."""
    space = Workspace(signature, structure)
    cut = []
    for node in nodes(signature, structure):
        for feature, offset in signature.offsets[structure[node]].items():
            if feature in features:
                space.cells[node + offset] = space.add((TOP,)) - node - offset
                cut.append(node)
    for node in cut:
        space.unify(node, space.add(signature.constraints[structure[node]]))
    return space.extract(0)[0]
