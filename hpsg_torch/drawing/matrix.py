"""Feature structures as attribute-value matrices, in HTML."""

from collections import Counter

from hpsg_torch.drawing.svg import escape
from hpsg_torch.tfs.operations import children, nodes
from hpsg_torch.tfs.signature import NULL, Signature, Structure


def draw_matrix(signature: Signature, structure: Structure) -> str:
    """A shared part is written out once and tagged everywhere. Lists go in angle brackets."""
    return _Matrix(signature, structure).value(0)


class _Matrix:
    def __init__(self, signature: Signature, structure: Structure):
        self.features = {
            node: dict(children(signature, structure, node)) for node in nodes(signature, structure)
        }
        self.types = {node: signature.hierarchy.names[structure[node]] for node in self.features}
        arrivals = Counter(child for each in self.features.values() for child in each.values())
        self.shared = {
            node
            for node, count in arrivals.items()
            if count > 1 and not signature.atomic[structure[node]]
        }
        self.tags: dict[int, int] = {}

    def value(self, node: int) -> str:
        if node not in self.shared:
            return self._content(node)
        seen = node in self.tags
        tag = self.tags.setdefault(node, len(self.tags) + 1)
        box = f'<span class="tag" data-tag="{tag}">{tag}</span>'
        return box if seen else f'<span class="row">{box}{self._content(node)}</span>'

    def _content(self, node: int) -> str:
        if self.types[node] == NULL or self._is_cons(node):
            return self._list(node)
        name = f"<i>{escape(self.types[node])}</i>"
        rows = "".join(
            f"<tr><th>{escape(feature)}</th><td>{self.value(child)}</td></tr>"
            for feature, child in self.features[node].items()
        )
        if not rows:
            return name
        return f'<table class="matrix"><tr><td colspan="2">{name}</td></tr>{rows}</table>'

    def _is_cons(self, node: int) -> bool:
        return self.features[node].keys() == {"FIRST", "REST"}

    def _list(self, node: int) -> str:
        """A tail that is shared or still open follows a bar."""
        elements: list[str] = []
        while self._is_cons(node) and not (elements and node in self.shared):
            elements.append(self.value(self.features[node]["FIRST"]))
            node = self.features[node]["REST"]
        tail = "" if self.types[node] == NULL else f"|{self.value(node)}"
        return f'<span class="row">⟨{",".join(elements) or " "}{tail}⟩</span>'
