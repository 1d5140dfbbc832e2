"""What the page shows of a parse: its pictures, and the sign at each node."""

import json
from collections.abc import Sequence

from hpsg_torch.drawing.arcs import draw_arcs
from hpsg_torch.drawing.figure import verdict
from hpsg_torch.drawing.matrix import draw_matrix
from hpsg_torch.drawing.tree import draw_tree, places
from hpsg_torch.grammar.derivation import Template
from hpsg_torch.grammar.grammar import Grammar
from hpsg_torch.grammar.signs import Sign
from hpsg_torch.result import Node, Parse


def view(grammar: Grammar, parses: Sequence[Parse]) -> str:
    """As JSON. An analysis's `signs` number the `matrices`, since most signs recur."""
    numbers: dict[Sign, int] = {}
    analyses = [
        {
            "verdict": verdict(each),
            "arcs": draw_arcs(each) if each.tree else "",
            "tree": draw_tree(each) if each.tree else "",
            "signs": [
                None if sign is None else numbers.setdefault(sign, len(numbers))
                for sign in (signs(grammar, each.tree) if each.tree else ())
            ],
        }
        for parse in parses
        for each in (parse, *(parse.alternatives or ()))
    ]
    matrices = [draw_matrix(grammar.signature, sign.structure) for sign in numbers]
    return json.dumps({"analyses": analyses, "matrices": matrices})


def signs(grammar: Grammar, tree: Node) -> list[Sign | None]:
    """Unify again, for each of `places`. A word left out has no sign, nor has FRAGMENTS."""
    nodes = places(tree)
    found: list[Sign | None] = [None] * len(nodes)
    for number, (node, _, daughters) in reversed(list(enumerate(nodes))):
        if node.template is not None:
            entry = grammar.entry(_template(grammar, node.template))
            found[number] = entry.sign if entry else None
        elif schema := grammar.schema_named.get(node.schema or ""):
            found[number] = grammar.apply(schema, *filter(None, (found[d] for d in daughters)))
        elif node.head is not None:  # The other daughter was skipped.
            found[number] = found[daughters[node.head]]
    return found


def _template(grammar: Grammar, name: str) -> Template:
    """Undo `str(template)`. TDL allows hyphens in names, so splitting at them would not do."""
    for rule in sorted(grammar.lexicon.rules, key=len, reverse=True):
        if name.endswith(f"-{rule}"):
            lexeme, rules = _template(grammar, name.removesuffix(f"-{rule}"))
            return Template(lexeme, (*rules, rule))
    return Template(name)
