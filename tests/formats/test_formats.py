import json

import pytest

from hpsg_torch.formats import FORMATS
from hpsg_torch.grammar.derivation import Relation
from hpsg_torch.result import Node, Parse, Status
from hpsg_torch.text.sentence import Sentence

LEAVES = [Node("X", token=position, template=f"entry{position}") for position in range(4)]
PHRASE = Node("VP", "head_comp", 0, 1, (LEAVES[1], LEAVES[2]))
SIGNED = Parse(
    Sentence.from_line("It was signed."),
    Status.SUCCESS,
    -1.5,
    ["PRP", "VBD", "VBN", "."],
    ["noun_arg0", "aux_arg12", "verb_arg12", "punct_arg1"],
    [
        Relation(1, "ARG1", 0),
        Relation(1, "ARG2", 2),
        Relation(2, "ARG1", None),
        Relation(2, "ARG2", 0),
    ],
    [2],
    lambda: [PHRASE],
)


def fragments(*words):
    sentence = Sentence.from_tokens(words)
    tags, types = ["NN"] * 2, ["noun_arg0"] * 2
    return Parse(sentence, Status.FRAGMENTAL, 0.0, tags, types, [], [0, 1], lambda: LEAVES[:2])


def record(*rows):
    return "".join(row.replace(" ", "\t") + "\n" for row in rows) + "\n"


def test_enju():
    assert FORMATS["enju"](SIGNED) == record(
        "ROOT ROOT ROOT ROOT -1 ROOT ROOT signed sign VBN VB 2",
        "was be VBD VB 1 aux_arg12 ARG1 It it PRP PRP 0",
        "was be VBD VB 1 aux_arg12 ARG2 signed sign VBN VB 2",
        "signed sign VBN VB 2 verb_arg12 ARG1 UNKNOWN UNKNOWN UNKNOWN UNKNOWN -1",
        "signed sign VBN VB 2 verb_arg12 ARG2 It it PRP PRP 0",
    )


def test_conll():
    assert FORMATS["conll"](SIGNED) == record(
        "0 ROOT ROOT ROOT ROOT ROOT ROOT:3",
        "1 It it PRP PRP noun_arg0",
        "2 was be VBD VB aux_arg12 ARG1:1 ARG2:3",
        "3 signed sign VBN VB verb_arg12 ARG1:-1 ARG2:1",
        "4 . . . . punct_arg1",
    )


def test_json():
    found = json.loads(FORMATS["json"](SIGNED))
    assert list(found) == ["text", "status", "score", "tokens", "relations", "roots", "tree"]
    assert (found["text"], found["status"], found["score"]) == ("It was signed.", "success", -1.5)
    was = {"form": "was", "lemma": "be", "pos": "VBD", "type": "aux_arg12", "start": 3, "end": 6}
    assert found["tokens"][1] == was
    assert found["relations"][2] == {"predicate": 2, "label": "ARG1", "argument": None}
    children = [{"cat": "X", "token": n, "template": f"entry{n}"} for n in (1, 2)]
    phrase = {"cat": "VP", "schema": "head_comp", "head": 0, "sem_head": 1}
    assert found["tree"] == {**phrase, "children": children}


def test_each_fragment_has_a_root():
    parse = fragments("oak", "elm")
    assert FORMATS["enju"](parse).count("\t-1\tROOT\tROOT\t") == 2
    assert FORMATS["conll"](parse).split("\n")[0].endswith("\tROOT:1\tROOT:2")
    tree = json.loads(FORMATS["json"](parse))["tree"]
    assert (tree["cat"], tree["schema"], len(tree["children"])) == ("FRAGMENTS", None, 2)


@pytest.mark.parametrize(
    ("status", "line"),
    [
        (Status.EMPTY, "Empty line"),
        (Status.TOO_LONG, "Parsing failure: sentence length limit exceeded"),
    ],
)
def test_a_refused_sentence_has_its_record(status, line):
    parse = Parse(Sentence.from_line(""), status)
    assert FORMATS["enju"](parse) == FORMATS["conll"](parse) == line + "\n\n"
    found = json.loads(FORMATS["json"](parse))
    assert (found["status"], found["tokens"], found["tree"]) == (status, [], None)


@pytest.mark.parametrize("word", ["a\tb", "a\n\nb", "\r", "\0\f\x1c", "\x85\u2028", "\ud800", ""])
def test_no_token_breaks_a_row_or_a_record(word):
    def shape(name, parse):
        text = FORMATS[name](parse).encode().decode()
        return [[bool(cell) for cell in row.split("\t")] for row in text.splitlines()]

    for name in "enju", "conll", "json", "xml", "so", "sdp", "ptb":
        assert shape(name, fragments(word, "elm")) == shape(name, fragments("oak", "elm"))
    assert json.loads(FORMATS["json"](fragments(word, "elm")))["tokens"][0]["form"] == word
