"""The derivation in Penn-style brackets, on one line."""

import re

from hpsg_torch.formats.cells import cell, line_each
from hpsg_torch.result import Node, Parse

SPACE = re.compile(r"\s")


def encode(parse: Parse) -> str:
    return line_each(parse, [_line(each) for each in [parse, *(parse.alternatives or ())]])


def _line(parse: Parse) -> str:
    parts = ["(ROOT"]
    waiting: list[Node | None] = [None, *reversed(parse.pieces())]  # None closes a bracket.
    while waiting:
        node = waiting.pop()
        if node is None:
            parts.append(")")
        elif node.token is None:
            parts.append(f" ({node.cat}")
            waiting += [None, *reversed(node.children)]
        else:
            token = parse.tokens[node.token]
            parts.append(f" ({node.cat} ({_atom(token.pos)} {_atom(token.form)}))")
    return "".join(parts)


def _atom(text: str) -> str:
    text = cell(SPACE.sub("_", text)).replace("(", "-LRB-").replace(")", "-RRB-")
    # To NLTK, a backslash would escape the bracket after it.
    return text + " " if text.endswith("\\") else text
