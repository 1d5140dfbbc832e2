import pytest

from hpsg_torch.treebank import restructure
from tests.treebank.helpers import after, brief, folded

# The step, a tree before it, and the tree after it (None if it is left alone).
CASES = {
    "a closing bracket joins its opening one": (
        restructure.balance_brackets,
        "(NP (NP tin/NN [/-LRB- Sn/NN) ]/-RRB-)",
        "(NP (NP tin/NN [/-LRB- Sn/NN ]/-RRB-))",
    ),
    "a pair outside the phrase stays there": (
        restructure.balance_brackets,
        "(NP [/-LRB- (NP tin/NN) ]/-RRB-)",
        None,
    ),
    "brackets make an aside": (
        restructure.group_brackets,
        "(NP tin/NN [/-LRB- Sn/NN ]/-RRB- ore/NN)",
        "(NP tin/NN (PRN:bracket [/-LRB- (NP Sn/NN) ]/-RRB-) ore/NN)",
    ),
    "a predicate in brackets is no aside": (
        restructure.group_brackets,
        "(S (NP-SBJ it/PRP) [/-LRB- (VP sank/VBD) ]/-RRB-)",
        None,
    ),
    "brackets round everything are no aside": (
        restructure.group_brackets,
        "(NP [/-LRB- tin/NN ]/-RRB- ./.)",
        None,
    ),
    "marks at an edge rise": (
        restructure.raise_punctuation,
        "(S (NP (NP Ana/NNP ,/,)) (VP sang/VBD ,/, (ADVP badly/RB ./.)))",
        "(S (NP (NP Ana/NNP)) ,/, (VP sang/VBD ,/, (ADVP badly/RB)) ./.)",
    ),
    "a phrase of marks dissolves": (
        restructure.raise_punctuation,
        "(NP tin/NN (PRN ,/, --/:) ore/NN)",
        "(NP tin/NN ,/, --/: ore/NN)",
    ),
    "a parenthetical of one phrase": (
        restructure.unwrap_parentheticals,
        "(S (PRN (PP of/IN course/NN)) (VP go/VB))",
        "(S (PP-PRN of/IN course/NN) (VP go/VB))",
    ),
    "an antecedent keeps its node": (
        restructure.unwrap_parentheticals,
        "(S (PRN-1 (PP of/IN course/NN)) (VP go/VB))",
        None,
    ),
    "a possessor is one phrase": (
        restructure.group_possessors,
        "(NP the/DT mayor/NN 's/POS)",
        "(NP (NP the/DT mayor/NN) 's/POS)",
    ),
    "a possessive in a flat phrase": (
        restructure.group_possessors,
        "(NP Ana/NNP 's/POS boat/NN)",
        "(NP (NP (NP Ana/NNP) 's/POS) boat/NN)",
    ),
    "conjuncts modify the noun that they share": (
        restructure.share_nouns,
        "(NP (NP old/JJ (NML *RNR*-1)) and/CC (NP new/JJ (NML *RNR*-1)) (NML-1 nets/NNS))",
        "(NP (UCP (NP old/JJ) and/CC (NP new/JJ)) (NML-1 nets/NNS))",
    ),
    "a comma takes the second phrase": (
        restructure.group_appositions,
        "(NP (NP Ruiz/NNP) ,/, (NP the/DT mayor/NN))",
        "(NP (NP Ruiz/NNP) (PRN:apposition ,/, (NP the/DT mayor/NN)))",
    ),
    "a place is no apposition": (
        restructure.group_appositions,
        "(NP (NP Bergen/NNP) ,/, (NP-LOC Norway/NNP))",
        None,
    ),
    "a small clause": (
        restructure.raise_to_object,
        "(VP found/VBD (S (NP-SBJ it/PRP) (ADJP-PRD useful/JJ)))",
        "(VP found/VBD (NP it/PRP) (S (NP-SBJ *) (ADJP-PRD useful/JJ)))",
    ),
    "a passive raises its trace": (
        restructure.raise_to_object,
        "(VP seen/VBN (S (NP-SBJ *-1) (VP to/TO (VP go/VB))))",
        "(VP seen/VBN (NP *-1) (S (NP-SBJ *) (VP to/TO (VP go/VB))))",
    ),
    "a perfect is no passive": (
        restructure.raise_to_object,
        "(VP has/VBZ (VP seemed/VBN (S (NP-SBJ *-1) (VP to/TO (VP go/VB)))))",
        None,
    ),
    "a controlled subject stays": (
        restructure.raise_to_object,
        "(VP tried/VBD (S (NP-SBJ *PRO*-1) (VP to/TO (VP go/VB))))",
        None,
    ),
    "a finite clause keeps its subject": (
        restructure.raise_to_object,
        "(VP said/VBD (S (NP-SBJ it/PRP) (VP sank/VBD)))",
        None,
    ),
}


@pytest.mark.parametrize(("step", "before", "expected"), CASES.values(), ids=CASES)
def test_before_and_after(step, before, expected):
    assert after(step, folded(before)) == (expected or brief(folded(before)))
