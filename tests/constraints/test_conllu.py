import io
import json
import random

import conllu
import pytest

from hpsg_torch.formats.conllu import encode
from hpsg_torch.text.conllu import read_conllu
from hpsg_torch.text.lines import read_lines
from tests.constraints.trees import TELESCOPE, tiny_examples

# Each has words as form/UD head/relation, and then our heads, both counted from 1.
UNIVERSAL = [
    ("She/4/nsubj has/4/aux not/4/advmod left/0/root", "2 0 2 2"),
    ("We/2/nsubj left/0/root in/4/case March/2/obl ./2/punct", "2 0 2 3 2"),
    ("The/2/det soup/4/nsubj is/4/cop cold/0/root", "2 3 0 3"),
    ("They/2/nsubj tried/0/root to/4/mark fix/2/xcomp it/4/obj", "2 0 2 3 4"),
    ("I/2/nsubj know/0/root that/5/mark she/5/nsubj left/2/ccomp", "2 0 2 5 3"),
    ("Ana/3/nmod:poss 's/1/case boat/4/nsubj sank/0/root", "2 3 4 0"),
    ("Ana/3/nsubj Ruiz/1/flat sang/0/root", "2 3 0"),
    ("Ana/6/nsubj ,/3/punct Li/1/conj and/5/cc Bo/1/conj sang/0/root", "2 6 4 2 4 0"),
    ("Sail/0/root to/3/case Oslo/1/obl and/5/cc Rome/3/conj", "0 1 4 2 4"),
    ("Sail/0/root to/3/case Oslo/1/obl and/6/cc to/6/case Rome/3/conj", "0 4 2 1 4 5"),
    ("Ana/2/nsubj sang/0/root and/4/cc danced/2/conj", "3 3 0 3"),
    ("Ruiz/5/nsubj ,/3/punct mayor/1/appos ,/1/punct spoke/0/root", "5 1 2 2 0"),
    ("Go/0/root because/4/case of/2/fixed rain/1/obl", "0 3 1 3"),
    ("Go/0/root when/4/advmod it/4/nsubj rains/1/advcl", "0 1 4 2"),
    ("What/4/obl did/4/aux we/4/nsubj look/0/root at/1/case", "2 0 2 2 4"),
    ("boats/0/root which/6/obj we/4/nsubj want/1/acl:relcl to/6/mark buy/4/xcomp", "0 4 4 1 4 5"),
]


def block(words):
    """A sentence from words as form/head/relation."""
    rows = (f"{word}/_/_".split("/")[:3] for word in words.split())
    cells = ([str(n), form, *"____", *arc, *"__"] for n, (form, *arc) in enumerate(rows, 1))
    return "".join("\t".join(row) + "\n" for row in cells) + "\n"


def read(text, constraints="hard"):
    warnings = []

    def warn(message, line):
        warnings.append((line, message))

    groups = read_lines(io.BytesIO(text.encode()), warn)
    return [s for group in read_conllu(groups, "a", constraints, warn) for s in group], warnings


@pytest.fixture
def parse(run, tiny_folder, tmp_path):
    def parse(text, *options):
        (tmp_path / "a.conllu").write_text(text, "utf-8")
        given = "--input", "conllu", "--format", "json", *options, tmp_path / "a.conllu"
        status, output, errors = run("parse", "--model", tiny_folder, *given)
        assert status == 0
        return [json.loads(line) for line in output.splitlines()], errors

    return parse


def test_the_conllu_library_reads_what_we_write(parser):
    texts = ["They tried to fix the boat.", "the ) of ( #", ["a  b", "\t", ""], "", "so " * 251]
    parses = list(parser.parse(texts))
    found = conllu.parse("".join(map(encode, parses)))
    assert [each.metadata["status"] for each in found] == [parse.status for parse in parses]
    assert list(map(len, found)) == [7, 5, 3, 0, 251]
    for sentence, parse in zip(found[:3], parses, strict=False):
        assert [token["head"] - 1 for token in sentence] == parse.heads
    they, tried, *_, boat, _ = found[0]
    assert found[0].to_tree().token == tried and tried["deps"][0] == ("root", 0)
    assert (they["deprel"], they["deps"]) == ("subj_head", [("ARG1", 2), ("ARG1", 4)])
    assert boat["misc"] == {"SpaceAfter": "No", "Type": "noun_arg0"}


def test_alternatives_are_sentences_with_names_of_their_own(parser):
    sentences, _ = read("# sent_id = s7\n" + block(" ".join(TELESCOPE)))
    found = conllu.parse(encode(next(parser.parse(sentences, nbest=2))))
    assert [each.metadata["sent_id"] for each in found] == ["s7", "s7-2"]


def test_what_we_write_reads_back_as_the_same_constraints(parser):
    parses = list(parser.parse([each.words for each in tiny_examples(parser.model.grammar)]))
    sentences, warnings = read("".join(map(encode, parses)))
    assert not warnings
    for sentence, parse in zip(sentences, parses, strict=True):
        assert (sentence.text, sentence.tags) == (parse.text, parse.tags)
        assert sentence.heads == [(head,) for head in parse.heads]


@pytest.mark.parametrize(("words", "ours"), UNIVERSAL)
def test_ud_heads_allow_our_own(words, ours):
    (sentence,), _ = read(block(words))
    for allowed, head in zip(sentence.heads, ours.split(), strict=True):
        assert not allowed or int(head) - 1 in allowed
    assert sum(map(bool, sentence.heads)) >= len(sentence.heads) - 2


def test_ud_heads_choose_the_reading(parse):
    words = "I/2/nsubj saw/0/root the/4/det man/2/obj with/7/case the/7/det telescope/"
    text = block(words + "2/obl") + block(words + "4/nmod")

    def hosts(constraints):
        records, _ = parse(text, "--constraints", constraints)
        relations = (each for record in records for each in record["relations"])
        return [r["argument"] for r in relations if (r["predicate"], r["label"]) == (4, "ARG1")]

    assert hosts("hard") == hosts("soft") == [1, 3]
    assert len(set(hosts("off"))) == 1


def test_a_bad_sentence_is_named_and_the_job_goes_on(parse, caplog):
    blocks = ["She/2 left/9", "She/2 left/1", "She/x left/0", "She/0 left/0", "She/2 left/0"]
    records, errors = parse("".join(map(block, blocks)), "--constraints", "hard")
    statuses = [record["status"] for record in records]
    assert statuses == ["no successful parse"] * 3 + ["fragmental parse", "success"]
    assert "a.conllu:2: token 2 has the head 9" in errors
    assert "a.conllu:4: the heads from token 1 lead back" in errors
    assert "a.conllu:7: HEAD is 'x'" in errors
    assert "a.conllu:10: found no parse of 'She left'" in errors + caplog.text
    assert not read("".join(map(block, blocks)), "off")[1]


def test_constraints_need_conllu_input(run):
    status, _, errors = run("parse", "--constraints", "hard")
    assert status == 1 and "--input conllu" in errors


def test_multiword_tokens_empty_nodes_and_loose_layout():
    text = (
        "\ufeff# newdoc\r\n\r\n1-2\tdon't\r\n1\tdo\t_\t_\tVB\r\n2\tn't\r\n2.1\tgone\r\n"
        "3\tNew York\t_\t_\t_\t_\t1\t_\t_\tSpaceAfter=No\r\n4\t!\r\n\t\t\r\n\r\n1  Go _ _ _ _ 0"
    )
    (first, second), warnings = read(text)
    assert (first.text, first.tags) == ("don't New York!", ["VB", None, None, None])
    assert (first.heads, second.heads, warnings) == ([(), (), (0,), ()], [(-1,)], [])


def test_a_missing_empty_line_is_an_error():
    (sentence,), warnings = read(block("Go").strip() + "\n" + block("Stay"))
    assert sentence.problem and warnings[0][0] == 2


def test_damaged_files_give_sentences_or_errors(parser):
    chance = random.Random(0)
    scraps = [
        "",
        "_",
        "0",
        "1",
        "2",
        "3",
        "-4",
        "9" * 5000,
        "1-2",
        "2.1",
        "#",
        "²",
        "\n",
        "\t",
        " ",
    ]
    scraps += ["conj", "cc", "case", "fixed", "parataxis", "punct", "root"]
    sound = []
    for _ in range(600):
        rows = [row.split("\t") for row in block(chance.choice(UNIVERSAL)[0]).splitlines()[:-1]]
        for _ in range(chance.randint(1, 3)):
            chance.choice(rows)[chance.choice([0, 1, 4, 6, 6, 7, 7, 7, 9])] = chance.choice(scraps)
        text = "\n".join(map("\t".join, rows))
        sentences, warnings = read(text)
        assert len(warnings) == sum(bool(sentence.problem) for sentence in sentences)
        assert all(1 <= line <= text.count("\n") + 1 for line, _ in warnings)
        sound += [sentence for sentence in sentences if not sentence.problem]
    assert 100 < len(sound) < 550
    parses = list(parser.parse(sound))
    assert "no successful parse" not in {parse.status for parse in parses}
    assert len(conllu.parse("".join(map(encode, parses)))) == len(sound)
    for parse in parses:
        if parse.status == "success":
            pairs = zip(parse.heads, parse.sentence.heads, strict=True)
            assert all(head in allowed for head, allowed in pairs if allowed)
