import pytest

from hpsg_torch.treebank.coordination import group_coordinations
from tests.treebank.helpers import after, brief, folded

# The step, a tree before it, and the tree after it (None if it is left alone).
CASES = {
    "words in a flat phrase": (
        group_coordinations,
        "(NP the/DT oars/NNS and/CC nets/NNS)",
        "(NP the/DT (NNS:coordination oars/NNS and/CC nets/NNS))",
    ),
    "a list nests to the right": (
        group_coordinations,
        "(NP tin/NN ,/, zinc/NN or/CC lead/NN)",
        "(NP (NN:coordination tin/NN ,/, (NN:coordination zinc/NN or/CC lead/NN)))",
    ),
    "a comma before the coordinator goes left": (
        group_coordinations,
        "(NP (NP tin/NN) ,/, and/CC (NP lead/NN))",
        "(NP (NP:coordination (NP:adjunction (NP tin/NN) ,/,) and/CC (NP lead/NN)))",
    ),
    "an adverb after the coordinator goes right": (
        group_coordinations,
        "(VP (VP ate/VBD) and/CC (ADVP then/RB) (VP left/VBD))",
        "(VP (VP:coordination (VP ate/VBD) and/CC (VP:adjunction (ADVP then/RB) (VP left/VBD))))",
    ),
    "a shared object stays outside": (
        group_coordinations,
        "(VP buy/VB and/CC sell/VB (NP tin/NN))",
        "(VP (VB:coordination buy/VB and/CC sell/VB) (NP tin/NN))",
    ),
    "unlike conjuncts": (
        group_coordinations,
        "(UCP (ADJP rich/JJ) and/CC (NP a/DT fool/NN))",
        "(UCP (UCP:coordination (ADJP rich/JJ) and/CC (NP a/DT fool/NN)))",
    ),
    "clauses with only a mark between them": (
        group_coordinations,
        "(S (S (VP Stop/VB)) ;/: (S (VP look/VB)))",
        "(S (S:coordination (S (VP Stop/VB)) ;/: (S (VP look/VB))))",
    ),
    "two noun phrases round a comma are no list": (
        group_coordinations,
        "(NP (NP Ruiz/NNP) ,/, (NP the/DT mayor/NN))",
        None,
    ),
    "an opening conjunction joins nothing": (
        group_coordinations,
        "(S But/CC (NP-SBJ it/PRP) (VP sank/VBD))",
        None,
    ),
}


@pytest.mark.parametrize(("step", "before", "expected"), CASES.values(), ids=CASES)
def test_before_and_after(step, before, expected):
    assert after(step, folded(before)) == (expected or brief(folded(before)))
