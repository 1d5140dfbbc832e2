"""The shipped model finds the cases' relations from the words alone."""

from hpsg_torch.grammar.derivation import Relation, Semantics
from tests.constructions.cases import read_cases
from tests.constructions.score import score, score_model

FLOOR = 0.93


def test_the_shipped_model_keeps_its_score():
    share, report = score_model()
    assert share >= FLOOR, report


def test_a_wrong_argument_and_a_missing_slot_both_count():
    case = next(case for case in read_cases() if case.text == "We sent them maps .")
    relations = (Relation(1, "ARG1", 0), Relation(1, "ARG2", 3))
    _, report = score([case], [Semantics((), relations, (1,))])
    assert report.splitlines()[1:] == [
        "    ARG2 of sent@1 should be them@2, but is maps@3",
        "    ARG3 of sent@1 should be maps@3, but is absent",
        "33.3%: 1 of 3 relations in 1 sentences",
    ]
