import re
from functools import cache

from hpsg_torch.grammar.grammar import load_grammar
from hpsg_torch.treebank.cleanup import fold_traces
from hpsg_torch.treebank.convert import convert
from hpsg_torch.treebank.reader import parse_trees

english = cache(load_grammar)


def penn(text):
    """Spell out `boat/NN` as `(NN boat)`, and a bare trace as a -NONE- leaf."""
    text = re.sub(r"(?<= )(\*[^\s()]*|0)(?=[ )])", r"(-NONE- \1)", text)
    return re.sub(r"([^\s()]+)/([^\s()/]+)", r"(\2 \1)", text)


def tree(text):
    (found,) = parse_trees(penn(text))
    return found


def folded(text):
    found = tree(text)
    fold_traces(found)
    return found


def brief(node):
    """A tree in the spelling that `penn` reads."""
    return re.sub(r"\(([^\s()]+) (?!\*|0\))([^\s()]+)\)", r"\2/\1", str(node))


def after(step, node):
    step(node)
    return brief(node)


def example(text, **options):
    return convert(tree(text), english(), **options)
