"""The grammar licenses each case: its tree converts, and replays to the expected relations."""

import pytest

from hpsg_torch.grammar.grammar import load_grammar
from hpsg_torch.treebank.convert import convert
from hpsg_torch.treebank.reader import parse_trees
from tests.constructions.cases import read_cases


@pytest.fixture(scope="module")
def grammar():
    return load_grammar()


@pytest.mark.parametrize("case", read_cases(), ids=lambda case: case.text)
def test_the_tree_gives_the_relations(case, grammar):
    (tree,) = parse_trees(case.tree)
    example = convert(tree, grammar)
    assert example.words == case.words
    assert example.failure is None
    assert case.wrong_relations(example.semantics) + case.wrong_types(example.semantics) == []
    if case.root is not None:
        assert example.semantics.roots == (case.root,)
