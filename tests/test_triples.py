from dataclasses import replace

import pytest

from hpsg_torch.formats import FORMATS
from hpsg_torch.result import Parse, Status
from hpsg_torch.text.sentence import Sentence
from tests.formats.gold import constructions, from_tree

ANA, LI = "(NP (NNP Ana))", "(NP (NNP Li))"


def rows(parse):
    return "; ".join(FORMATS["triples"](parse).strip().split("\n")[1:]).replace("\t", "|")


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("The order was signed by the judge .", "the judge|sign|The order"),
        ("The samples have been stored in ice .", "_|store|The samples|in:ice"),
        ("She has not left .", "She|not leave|_"),
        ("We sent maps to them .", "We|send|maps|indirect:them"),
        ("We sent them maps .", "We|send|maps|indirect:them"),
        ("He gave up in March .", "He|give up|_|in:March"),
        ("We urged him to resign .", "We|urge|him|complement:to resign; him|resign|_"),
        ("the boat we think Ana bought", "we|think|Ana bought; Ana|buy|the boat"),
        ("What are you looking at ?", "you|look|_|at:What"),
        ("Li , who was injured , resigned .", "_|injure|Li; Li , who was injured|resign|_"),
        ('" We won , " said the coach .', "We|win|_; the coach|say|We won"),
        ("We bought bread , cheese and wine .", "We|buy|bread; We|buy|cheese; We|buy|wine"),
        ("She wrote and he read the letter .", "She|write|the letter; he|read|the letter"),
        ("The mice lived and died in cages .", "The mice|live|_|in:cages; The mice|die|_|in:cages"),
        ("Effects of salt on blood pressure", ""),
    ],
)
def test_constructions(text, expected):
    assert rows(constructions()[text]) == expected


@pytest.mark.parametrize(
    ("subject", "predicate", "expected"),
    [
        ("(DT The) (NNS cats) (CC and) (NNS dogs)", "(VBD ran)", "The cats|run|_; The dogs|run|_"),
        (f"(CC Neither) {ANA} (CC nor) {LI}", "(VBD ran)", "Ana|not run|_; Li|not run|_"),
        (
            "(PRP We)",
            f"(VBD met) (NP {ANA} (CONJP (RB rather) (IN than)) {LI})",
            "We|meet|Ana; We|not meet|Li",
        ),
        (
            "(PRP We)",
            "(VBD did) (RB n't) (VP (VP (VB sing)) (CC or) (VP (VB dance)))",
            "We|not sing|_; We|not dance|_",
        ),
        (
            "(PRP We)",
            "(VP (ADVP (RB never)) (VBD sang)) (CC but) (VP (VBD danced))",
            "We|not sing|_; We|dance|_",
        ),
        (
            "(PRP We)",
            f"(VBD sat) (PP (IN with) (NP {ANA} (CC and) {LI}))",
            "We|sit|_|with:Ana|with:Li",
        ),
        (
            "(PRP We)",
            f"(VBD sat) (PP (IN between) (NP {ANA} (CC and) {LI}))",
            "We|sit|_|between:Ana and Li",
        ),
        (f"{ANA} (-RRB- -RRB-)", "(VBD ran)", "Ana|run|_"),
        (f"{ANA} (-LRB- -LRB-) {LI} (-RRB- -RRB-)", "(VBD ran)", "Ana ( Li )|run|_"),
        ("(PRP We)", "(VBD ran) (PP (IN out) (PP (IN of) (NP (NN tea))))", "We|run|_|out of:tea"),
    ],
)
def test_coordination_negation_and_prepositions(subject, predicate, expected):
    assert rows(from_tree(f"(S (NP-SBJ {subject}) (VP {predicate}))")) == expected


@pytest.mark.parametrize(
    ("sentence", "subject"),
    [
        (Sentence.from_line("Ana’s\n  \x1b[1mboat\x1b[m sank."), "Ana’s boat"),
        (Sentence.from_tagged("Ana/NNP 's/POS boat/NN sank/VBD ./."), "Ana 's boat"),
    ],
)
def test_phrases_are_as_typed(sentence, subject):
    (triple,) = replace(constructions()["Ana 's boat sank ."], sentence=sentence).triples()
    assert triple == (subject, "sink", None, False, None, None, (), 3)


def test_a_refused_sentence_has_none():
    assert Parse(Sentence.from_line("Go on"), Status.TOO_LONG).triples() == []
