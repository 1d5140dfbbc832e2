import pytest

from hpsg_torch.treebank import cleanup
from tests.treebank.helpers import after, brief, tree

# The step, a tree before it, and the tree after it (None if it is left alone).
CASES = {
    "markup is no word": (
        cleanup.drop_markup,
        "(S (X <turn>/CODE) (NP oars/NNS) end/SU)",
        "(S (NP oars/NNS))",
    ),
    "some markup is a bracket": (
        cleanup.drop_markup,
        "(NP <bracket>/CODE oars/NNS <$$bracket>/CODE)",
        "(NP [/-LRB- oars/NNS ]/-RRB-)",
    ),
    "the index is on the trace": (
        cleanup.fold_traces,
        "(VP sold/VBN (NP *-1))",
        "(VP sold/VBN (NP *-1))",
    ),
    "the index is on the phrase above the trace": (
        cleanup.fold_traces,
        "(VP sold/VBN (NP-1 *T*))",
        "(VP sold/VBN (NP-1 *T*-1))",
    ),
    "a null complementiser goes": (
        cleanup.fold_traces,
        "(VP said/VBD (SBAR 0 (S *T*-2)))",
        "(VP said/VBD (SBAR *T*-2))",
    ),
    "a null relative pronoun stays": (
        cleanup.fold_traces,
        "(SBAR (WHNP-1 0) (S go/VB))",
        "(SBAR (WHNP-1 0) (S go/VB))",
    ),
    "units and ellipses go": (
        cleanup.fold_traces,
        "(S (NP $/$ 5/CD *U*) (VP did/VBD (VP *?*)))",
        "(S (NP $/$ 5/CD) (VP did/VBD))",
    ),
    "words are as typed": (
        cleanup.respell,
        "(NP Ana/NNP RSQUOs/POS -LRB-/-LRB- in$$out/NN $$/$ ``/``)",
        "(NP Ana/NNP 's/POS (-LRB- () in/out/NN $$/$ \"/``)",
    ),
    "odd tags are repaired": (
        cleanup.respell,
        "(NP her/PRO$ oars/NP)",
        "(NP her/PRP$ oars/XX)",
    ),
    "one tag for both quotes": (
        cleanup.respell,
        '(NP "/" oars/NNS "/")',
        "(NP \"/`` oars/NNS \"/'')",
    ),
    "a lone quote at the end closes": (
        cleanup.respell,
        '(S Go/VB ./. "/")',
        "(S Go/VB ./. \"/'')",
    ),
    "wrappers are fragments": (
        cleanup.relabel_wrappers,
        "(TOP (CAPTION (TITLE (NP Oars/NNS))))",
        "(FRAG (FRAG (FRAG (NP Oars/NNS))))",
    ),
    "a hyphenated phrase": (
        cleanup.join_hyphenated,
        "(NP (NML deep/JJ -/HYPH sea/NN) nets/NNS)",
        "(NP (NML deep-sea/NN) nets/NNS)",
    ),
    "a hyphenated participle is an adjective": (
        cleanup.join_hyphenated,
        "(NP (VP wind/NN -/HYPH driven/VBN) rain/NN)",
        "(NP (ADJP wind-driven/JJ) rain/NN)",
    ),
    "hyphens in a flat phrase": (
        cleanup.join_hyphenated,
        "(NP a/DT jack/NN -/HYPH in/IN -/HYPH office/NN)",
        "(NP a/DT jack-in-office/NN)",
    ),
    "a dash joins nothing": (
        cleanup.join_hyphenated,
        "(NP oars/NNS -/: nets/NNS)",
        None,
    ),
}


@pytest.mark.parametrize(("step", "before", "expected"), CASES.values(), ids=CASES)
def test_before_and_after(step, before, expected):
    assert after(step, tree(before)) == (expected or brief(tree(before)))


def test_cleaning_leaves_the_original_as_it_was():
    original = tree("(TOP (NP her/PRO$ oars/NNS end/SU))")
    assert brief(cleanup.cleaned(original)) == "(FRAG (FRAG (NP her/PRP$ oars/NNS)))"
    assert brief(original) == "(TOP (NP her/PRO$ oars/NNS end/SU))"
