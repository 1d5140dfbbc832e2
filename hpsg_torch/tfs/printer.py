"""Feature structures as indented TDL, for people to read."""

from collections import Counter

from hpsg_torch.tfs.operations import children, nodes
from hpsg_torch.tfs.signature import Signature, Structure


def show(signature: Signature, structure: Structure) -> str:
    """One feature a line. A shared node is written out once, and tagged `#1`, `#2`, ..."""
    arrivals = Counter(
        child
        for node in nodes(signature, structure)
        for _, child in children(signature, structure, node)
    )
    tags: dict[int, str] = {}

    def write(node: int, indent: str) -> str:
        if node in tags:
            return tags[node]
        text = signature.hierarchy.names[structure[node]]
        if arrivals[node] > 1 and not signature.atomic[structure[node]]:
            tags[node] = f"#{len(tags) + 1}"
            text = f"{tags[node]} & {text}"
        inner = indent + "  "
        lines = [
            f"{inner}{feature} {write(child, inner)}"
            for feature, child in children(signature, structure, node)
        ]
        return f"{text} & [\n" + ",\n".join(lines) + " ]" if lines else text

    return write(0, "")
