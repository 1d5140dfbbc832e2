import pytest

from hpsg_torch.treebank.antecedents import find_antecedents
from tests.treebank.helpers import brief, folded

# A tree, and the antecedent of each of its traces.
CASES = {
    "one bearer": ("(S (NP-1 it/PRP) (VP sold/VBN (NP *-1)))", ["(NP-1 it/PRP)"]),
    "the index is on the phrase above the trace": (
        "(S (NP-1 it/PRP) (VP sold/VBN (NP-1 *)))",
        ["(NP-1 it/PRP)"],
    ),
    "an index used twice goes by sort": (
        "(SBAR (WHNP-1 what/WP) (S (NP-1 he/PRP) (VP tried/VBD (NP *PRO*-1) (NP *T*-1))))",
        ["(NP-1 he/PRP)", "(WHNP-1 what/WP)"],
    ),
    "and then by c-command": (
        "(S (S (NP-1 he/PRP) (VP hit/VBN (NP *-1))) (S (NP-1 it/PRP) (VP sold/VBN (NP *-1))))",
        ["(NP-1 he/PRP)", "(NP-1 it/PRP)"],
    ),
    "no bearer": ("(S (NP-1 it/PRP) (VP sold/VBN (NP *-2)))", [None]),
    "a trace is not its own antecedent": ("(VP sold/VBN (NP-1 *))", [None]),
    "no index": ("(NP (NP-1 tin/NN) (VP sold/VBN (NP *)))", [None]),
}


@pytest.mark.parametrize(("text", "expected"), CASES.values(), ids=CASES)
def test_each_trace_finds_its_antecedent(text, expected):
    tree = folded(text)
    find_antecedents(tree)
    found = [node.antecedent for node in tree.nodes() if node.trace]
    assert [node and brief(node) for node in found] == expected
