"""Read bracketed trees, as the Penn Treebank, MASC and CRAFT write them."""

import re
from collections.abc import Iterator
from pathlib import Path

from hpsg_torch.errors import HpsgError
from hpsg_torch.text.decoding import as_windows_1252, decode
from hpsg_torch.treebank.tree import Tree

MAX_DEPTH = 150
MAX_INDEX_DIGITS = 18
# Only ASCII white space separates: a word may hold a no-break space.
_TOKEN = re.compile(r"[()]|[^() \t\r\n\f]+")
_LABEL = re.compile(r"(-[A-Z]+-|.[^-=|]*)(.*)", re.DOTALL)
_SUFFIX = re.compile(r"([-=])([^-=|]+)")


def read_trees(path: str | Path) -> Iterator[Tree]:
    try:
        with open(path, "rb") as stream:
            text = as_windows_1252("".join(decode(stream)))
    except HpsgError as error:
        raise HpsgError(error.message, path) from None
    except OSError as error:
        raise HpsgError(f"cannot read the treebank file: {error.strerror}", path) from None
    return parse_trees(text, path)


def parse_trees(text: str, path: str | Path | None = None) -> Iterator[Tree]:
    """Yield each tree. Text between trees, and brackets with nothing in them, are skipped."""
    stack: list[tuple[Tree, int]] = []
    wants_label = False
    for match in _TOKEN.finditer(text):
        token = match[0]
        if token == "(":
            stack.append((Tree(""), match.start()))
            if len(stack) > MAX_DEPTH:
                problem = f"a bracket opened here is never closed, or nests over {MAX_DEPTH} deep"
                raise HpsgError(problem, path, _line(text, stack[0][1]))
        elif token == ")":
            if not stack:
                raise HpsgError("this bracket closes nothing", path, _line(text, match.start()))
            node, _ = stack.pop()
            if node.children:
                node.word = None
            if node.word is not None or node.children:
                if stack:
                    stack[-1][0].children.append(node)
                else:
                    yield node
        elif wants_label:
            _set_label(stack[-1][0], token)
        elif stack and not stack[-1][0].children:
            node = stack[-1][0]
            node.word = token if node.word is None else f"{node.word}_{token}"
        wants_label = token == "("
    if stack:
        raise HpsgError("a bracket opened here is never closed", path, _line(text, stack[0][1]))


def _set_label(node: Tree, text: str) -> None:
    match = _LABEL.fullmatch(text)
    assert match
    node.label = match[1]
    functions = set()
    for mark, part in _SUFFIX.findall(match[2]):
        if not part.isdecimal() or len(part) > MAX_INDEX_DIGITS:
            functions.add(part)
        elif mark == "-":  # "=2" pairs the remnants of gapping, and binds no trace
            node.index = int(part)
    node.functions = frozenset(functions)


def _line(text: str, offset: int) -> int:
    return text.count("\n", 0, offset) + 1
