import pytest

from hpsg_torch.errors import HpsgError
from hpsg_torch.evaluation import compare, evaluate
from hpsg_torch.grammar.derivation import Relation, Semantics
from hpsg_torch.result import Parse, Status
from hpsg_torch.treebank.example import Example

WORDS, TAGS = ("Today", ",", "boats", "sold"), ("RB", ",", "NNS", "VBN")
TYPES = ("adj_arg1", "punct_arg1", "noun_arg0", "verb_arg12")
TODAY, COMMA = Relation(0, "ARG1", 3), Relation(1, "ARG1", 0)
RELATIONS = (TODAY, COMMA, Relation(3, "ARG1", None), Relation(3, "ARG2", 2))
UNKNOWN = (None,) * 4
GOLD = Example(WORDS, TAGS, UNKNOWN, UNKNOWN, semantics=Semantics(TYPES, RELATIONS, (3,)))
UNCONVERTED = Example(WORDS, TAGS, UNKNOWN, UNKNOWN, failure="not a root")

RIGHT = (Status.SUCCESS, 0.0, TAGS, TYPES, RELATIONS, [3])
ACTIVE = (
    Status.SUCCESS,
    0.0,
    (*TAGS[:3], "VBD"),
    (*TYPES[:3], "verb_arg1"),
    [TODAY, COMMA, Relation(3, "ARG1", 2)],
    [3],
)
PIECES = (Status.FRAGMENTAL, 0.0, TAGS, TYPES, [COMMA], [0, 2, 3])
FAILED = (Status.TOO_LONG,)


class Scripted:
    def __init__(self, *answers):
        self.answers = answers

    def parse(self, sentences):
        self.seen = list(sentences)
        return [Parse(s, *answer) for s, answer in zip(self.seen, self.answers, strict=True)]


def scores(report, measure="labelled"):
    return [report.figures()[f"{measure}_{score}"] for score in ("precision", "recall", "f1")]


def test_a_wrong_label_and_type_cost_only_the_labelled_scores():
    report = evaluate(Scripted(ACTIVE), [GOLD])
    assert scores(report) == [66.67] * 3
    assert scores(report, "labelled_no_punctuation") == [50] * 3
    assert scores(report, "unlabelled") == [100] * 3
    assert report.figures()["tag_accuracy"] == 75


def test_failures_and_fragments_count_against_recall():
    report = evaluate(Scripted(RIGHT, PIECES, FAILED), [GOLD] * 3)
    assert scores(report) == [100, 44.44, 61.54]
    figures = report.figures()
    assert figures["coverage"] == figures["fragmental"] == figures["root_accuracy"] == 33.33


def test_unconverted_trees_count_for_coverage_but_not_for_scores():
    report = evaluate(Scripted(RIGHT, PIECES), [GOLD, UNCONVERTED])
    assert scores(report) == [100] * 3
    assert report.figures()["coverage"] == report.figures()["with_gold_relations"] == 50
    assert str(report).split("\n")[2].split() == ["labelled", *["100.00"] * 3, "50.00"]


@pytest.mark.parametrize(("gold_tags", "given"), [(False, None), (True, TAGS)])
def test_tags_reach_the_parser_only_when_asked(gold_tags, given):
    parser = Scripted(RIGHT)
    evaluate(parser, [GOLD], gold_tags)
    assert (parser.seen[0].words, parser.seen[0].tags) == (list(WORDS), given)


def test_breakdowns():
    long = Example(WORDS * 15, TAGS * 15, UNKNOWN * 15, UNKNOWN * 15, semantics=GOLD.semantics)
    report = evaluate(Scripted(ACTIVE, FAILED), [GOLD, long])
    assert [row.split() for row in report.by_length().split("\n")[1:]] == [
        ["1-10", "1", "66.67", "66.67", "66.67", "100.00", "100.00"],
        ["51+", "1", "0.00", "0.00", "0.00", "100.00", "0.00"],
    ]
    rows = [row.split() for row in report.by_type().split("\n")]
    assert rows[1] == ["adj_arg1", "2", "100.00", "50.00", "66.67"]
    assert rows[-1] == ["verb_arg1", "0", "0.00", "0.00", "0.00"]


def test_errors_list_wrong_and_missing_relations():
    assert evaluate(Scripted(RIGHT, ACTIVE, FAILED), [GOLD] * 3).errors(1).split("\n") == [
        "[success] Today , boats sold",
        "  wrong    sold:3  verb_arg1  ARG1  boats:2",
        "  missing  sold:3  verb_arg12  ARG2  boats:2",
    ]


def test_nothing_to_score_is_not_an_error():
    assert scores(evaluate(Scripted(), [])) == [0, 0, 0]


def test_compare_needs_the_same_sentences():
    worse, better = (evaluate(Scripted(*[each] * 30), [GOLD] * 30) for each in (ACTIVE, RIGHT))
    assert compare(worse, better).split()[-5:] == ["f1", "66.67", "100.00", "+33.33", "0.0001"]
    with pytest.raises(HpsgError, match="same sentences"):
        compare(worse, evaluate(Scripted(RIGHT), [GOLD]))
