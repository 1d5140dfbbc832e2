"""Bring the three generations of Penn bracketing to one spelling."""

import re

from hpsg_torch.text.normal import normalize
from hpsg_torch.treebank.tables import NOMINAL, TAG_REPAIRS, TAGS, WH_PHRASES
from hpsg_torch.treebank.tree import Tree

_MARKUP_BRACKETS = {
    "-LRB-": "(", "<bracket>": "[", "<curly>": "{",
    "-RRB-": ")", "<$$bracket>": "]", "<$$curly>": "}",
}  # fmt: skip
_WRAPPERS = {"", "TOP", "ROOT", "TITLE", "HEADING", "CAPTION", "CIT"}
_TRACE = re.compile(r"(\*(?:T|PRO|ICH|RNR|EXP)\*?|\*0\*|\*|0)(?:-(\d+))?")


def cleaned(tree: Tree) -> Tree:
    """A copy in the one spelling, under a new top node."""
    top = Tree("", [tree.copy()])
    for step in (drop_markup, fold_traces, respell, relabel_wrappers):
        step(top)
    return top


def drop_markup(tree: Tree) -> None:
    """CODE and SU leaves are not words, except those that stand for brackets."""
    for node in tree.bottom_up():
        for child in node.children:
            if child.label == "CODE" and child.word in _MARKUP_BRACKETS:
                child.word = _MARKUP_BRACKETS[child.word]
                child.label = "-LRB-" if child.word in "([{" else "-RRB-"
        node.children = [
            child
            for child in node.children
            if child.label not in ("CODE", "SU") and (child.children or child.word or child.trace)
        ]


def fold_traces(tree: Tree) -> None:
    """Make each wordless phrase one node that names its trace, or drop it if it has none."""
    for node in tree.bottom_up():
        for child in node.children:
            if child.label == "-NONE-":
                _read_trace(child, node)
        node.children = [c for c in node.children if c.children or c.word or c.trace]
        if all(child.trace for child in node.children):
            traces = [child for child in node.children if "SBJ" not in child.functions]
            node.children = []
            if traces:
                kept = next((t for t in reversed(traces) if t.trace != "*EXP*"), traces[0])
                node.trace, node.reference = kept.trace, kept.reference
    for node in tree.bottom_up():
        node.children = [child for child in node.children if child.label != "-NONE-"]


def _read_trace(leaf: Tree, parent: Tree) -> None:
    match = _TRACE.fullmatch(leaf.word or "")
    leaf.word = None
    if not match:
        return
    if "0" in match[1]:
        # A null relative pronoun matters; a null complementiser does not.
        leaf.trace = "0" if parent.label in WH_PHRASES else None
    else:
        leaf.trace = match[1] if match[1].endswith("*") else match[1] + "*"
        # CRAFT writes the reference on the phrase above the trace.
        leaf.reference = int(match[2]) if match[2] else parent.index


def respell(tree: Tree) -> None:
    """Write words as people type them, and give each a standard tag."""
    words = tree.words()
    for leaf in words:
        assert leaf.word
        word = leaf.word.replace("RSQUO", "'").replace("\\/", "/").replace("\\*", "*")
        if leaf.label != "$":
            word = word.replace("$$", "/")
        leaf.word = normalize("_".join(word.split()) or "_")
        leaf.label = TAG_REPAIRS.get(leaf.label, leaf.label)
        if leaf.label not in TAGS:
            leaf.label = "XX"
    quotes = [i for i, leaf in enumerate(words) if leaf.label == '"']
    # A lone quotation mark after a stop or a comma closes what an earlier sentence opened.
    opens = not (
        len(quotes) % 2
        and quotes[0] > 0
        and (quotes[0] == len(words) - 1 or words[quotes[0] - 1].label in ",.")
    )
    for i in quotes:
        words[i].label = "``" if opens else "''"
        opens = not opens


def relabel_wrappers(tree: Tree) -> None:
    """Titles, captions and the outermost bracket are fragments like any other."""
    for node in tree.bottom_up():
        if node.label in _WRAPPERS:
            node.label = "FRAG"


def join_hyphenated(tree: Tree) -> None:
    """Make one word of "wild - type", as Treebank II and many users do."""
    for node in reversed(tree.bottom_up()):  # parents first, to see a whole hyphenated phrase
        for child in node.children:
            words = child.words()
            if child.children and node.label in NOMINAL and _is_hyphenated(words):
                if child.label not in NOMINAL and child.label != "QP":
                    child.label = "ADJP"
                child.children = [_joined(words, child.label)]
    for node in tree.bottom_up():
        start = 0
        while start + 2 < len(node.children):
            three = node.children[start : start + 3]
            words = [word for child in three for word in child.words()]
            if len(words) == 3 and _is_hyphenated(words) and three[1] is words[1]:
                node.children[start : start + 3] = [_joined(words, node.label)]
            else:
                start += 1


def _is_hyphenated(words: list[Tree]) -> bool:
    hyphens = [leaf.label == "HYPH" and leaf.word == "-" for leaf in words]
    return len(words) > 2 and hyphens == [False, *[True, False] * (len(words) // 2)]


def _joined(words: list[Tree], parent: str) -> Tree:
    tag = words[-1].label
    if parent == "ADJP":
        tag = "JJ"
    elif parent in NOMINAL and not tag.startswith(("NN", "JJ")):
        tag = words[0].label if words[0].label.startswith(("NN", "CD")) else "NN"
    return Tree(tag, word="".join(leaf.word or "" for leaf in words))
