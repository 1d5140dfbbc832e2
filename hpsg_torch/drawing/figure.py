"""A parse as a piece of HTML, for a notebook or a page."""

from typing import TYPE_CHECKING

from hpsg_torch.drawing.arcs import draw_arcs
from hpsg_torch.drawing.svg import escape
from hpsg_torch.drawing.tree import draw_tree

if TYPE_CHECKING:
    from hpsg_torch.result import Parse

SCROLLING = '<div style="overflow-x:auto">'


def figure(parse: "Parse") -> str:
    """The text, then the arcs and a folded tree for the parse and each of its alternatives."""
    # The classes keep a notebook from reading the text between dollar signs as mathematics.
    parts = [
        '<div class="hpsg-parse tex2jax_ignore mathjax_ignore">',
        f'<p style="overflow-wrap:anywhere"><b>{escape(parse.text)}</b></p>',
    ]
    analyses = [parse, *(parse.alternatives or ())]
    for rank, each in enumerate(analyses, 1):
        place = f"{rank} of {len(analyses)}: " if len(analyses) > 1 else ""
        parts.append(f"<p><small>{place}{verdict(each)}</small></p>")
        if each.tokens:
            parts.append(f"{SCROLLING}{draw_arcs(each)}</div>")
            parts.append(
                f"<details><summary>Derivation</summary>{SCROLLING}{draw_tree(each)}</div></details>"
            )
    return "\n".join([*parts, "</div>"])


def verdict(parse: "Parse") -> str:
    return f"{parse.status}" + ("" if parse.score is None else f", score {parse.score:.2f}")
