"""The derivation, as a tree in which the line to each head daughter is heavy."""

from typing import TYPE_CHECKING, NamedTuple

from hpsg_torch.drawing import svg
from hpsg_torch.drawing.svg import LARGE, MARGIN, SMALL

if TYPE_CHECKING:
    from hpsg_torch.result import Node, Parse

STOREY, BOX_HEIGHT, CATEGORY = 54, 36, 13


class Place(NamedTuple):
    node: "Node"
    depth: int
    daughters: list[int]


def places(tree: "Node") -> list[Place]:
    """The nodes in pre-order, which numbers them. Without recursion, since a tree may be deep."""
    found: list[Place] = []
    agenda: list[tuple[Node, int, list[int]]] = [(tree, 0, [])]
    while agenda:
        node, depth, sisters = agenda.pop()
        sisters.append(len(found))
        found.append(Place(node, depth, []))
        agenda += [(child, depth + 1, found[-1].daughters) for child in reversed(node.children)]
    return found


def draw_tree(parse: "Parse") -> str:
    """Each node is a group whose `data-node` is its number in `places`."""
    nodes = [] if parse.tree is None else places(parse.tree)
    captions = [
        (node.schema or "", SMALL, "faint")
        if node.token is None
        else (parse.tokens[node.token].form, LARGE, "ink")
        for node, _, _ in nodes
    ]
    boxes = [
        8 + max(svg.text_width(node.cat, CATEGORY), svg.text_width(caption, size))
        for (node, _, _), (caption, size, _) in zip(nodes, captions, strict=True)
    ]
    x, width = _centres(nodes, boxes)

    lines, groups = [], []
    for number, (node, depth, daughters) in enumerate(nodes):
        top = MARGIN + STOREY * depth
        for rank, daughter in enumerate(daughters):
            path = f"M{x[number]:.0f} {top + BOX_HEIGHT}L{x[daughter]:.0f} {top + STOREY}"
            lines.append(svg.line(path, "faint", 2.4 if rank == node.head else 0.9))
        caption, size, role = captions[number]
        groups.append(
            f'<g data-node="{number}"><title>{svg.escape(node.template or caption)}</title>'
            + svg.paper(x[number] - boxes[number] / 2, top, boxes[number], BOX_HEIGHT)
            + svg.text(node.cat, x[number], top + 14, CATEGORY, "first", bold=True)
            + svg.text(caption, x[number], top + 17 + size - 1, size, role)
            + "</g>"
        )
    height = 2 * MARGIN + STOREY * max((place.depth for place in nodes), default=0) + BOX_HEIGHT
    return svg.picture(f"The derivation of: {parse.text}", width, height, lines + groups)


def _centres(nodes: list[Place], boxes: list[float]) -> tuple[list[float], float]:
    """Daughters share the room that their mother needs, and she sits midway between them."""
    needs = list(boxes)
    for number, (_, _, daughters) in enumerate(nodes):
        for daughter in daughters:
            needs[daughter] = max(needs[daughter], needs[number] / len(daughters))
    leaves = [number for number, place in enumerate(nodes) if not place.daughters]
    centres, width = svg.columns([needs[leaf] for leaf in leaves])
    x = dict(zip(leaves, centres, strict=True))
    for number in reversed(range(len(nodes))):
        if daughters := nodes[number].daughters:
            x[number] = (x[daughters[0]] + x[daughters[-1]]) / 2
    return [x[number] for number in range(len(nodes))], width
