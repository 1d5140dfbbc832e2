"""Match each trace with the phrase that bears its index."""

from collections import defaultdict

from hpsg_torch.treebank.tables import FAMILIES, WH_PHRASES
from hpsg_torch.treebank.tree import Tree


def find_antecedents(tree: Tree) -> None:
    """Set each trace's antecedent. Where an index is used twice, take the likelier phrase."""
    parents = {child: node for node in tree.nodes() for child in node.children}
    bearers = defaultdict(list)
    for node in tree.nodes():
        if node.index is not None:
            bearers[node.index].append(node)
    for node in tree.nodes():
        if node.reference is not None and bearers[node.reference]:
            above = _ancestors(node, parents)
            best = min(bearers[node.reference], key=lambda n: _misfit(node, n, above, parents))
            node.antecedent = None if best is node else best


def _ancestors(node: Tree, parents: dict[Tree, Tree]) -> list[Tree]:
    found = []
    while node in parents:
        node = parents[node]
        found.append(node)
    return found


def _misfit(
    trace: Tree, bearer: Tree, above: list[Tree], parents: dict[Tree, Tree]
) -> tuple[bool, bool, int]:
    """Prefer a phrase that is no trace of this index, then the right sort, then c-command."""
    if bearer.reference == trace.reference:
        return True, False, 0
    if trace.trace == "*T*":
        fits = bearer.label in WH_PHRASES or "TPC" in bearer.functions
    elif trace.trace in ("*", "*PRO*"):
        fits = bearer.label not in WH_PHRASES and FAMILIES.get(bearer.label) == "noun"
    else:
        fits = bearer.label == trace.label
    parent = parents.get(bearer)
    return False, not fits, above.index(parent) if parent in above else len(above)
