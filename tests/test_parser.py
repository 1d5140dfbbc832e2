import json
from dataclasses import replace
from itertools import count, islice

import pytest
import torch

import hpsg_torch
from hpsg_torch.cli.main import main
from hpsg_torch.parser import Parser
from hpsg_torch.text.sentence import Sentence

TEXTS = [
    "The boat we think Ana bought was sold.",
    "She left.",
    "They tried to fix the boat in March.",
    "Ana and Li sang and danced.",
    "the ) of ( and to",
]


@pytest.fixture(scope="module")
def parser(tiny_folder):
    return hpsg_torch.load(tiny_folder, "cpu")


def content(parse):
    return parse.text, parse.status, parse.tokens, parse.relations, parse.roots, parse.tree


def contents(parser, sentences, **options):
    return list(map(content, parser.parse(sentences, **options)))


def test_each_sentence_gets_its_status_in_order(parser):
    given = ["", TEXTS[1], "so " * 251, Sentence.from_tagged("a/DT boat"), [], ["She", "left", "."]]
    found = list(parser.parse(given))
    assert [parse.status for parse in found] == [
        "empty line",
        "success",
        "sentence length limit exceeded",
        "POS tagging error",
        "empty line",
        "success",
    ]
    assert found[1].relations == found[5].relations == [(1, "ARG1", 0)]


def test_the_edge_limit_has_its_status(parser):
    strict = Parser(parser.model, replace(parser.settings, max_edges=1))
    found = [parse.status for parse in strict.parse([TEXTS[0], "She"])]
    assert found[0] == "edge number limit exceeded" != found[1]


def test_the_batch_size_changes_nothing(parser):
    assert contents(Parser(parser.model, batch_size=1), TEXTS) == contents(parser, TEXTS)


def test_input_is_read_lazily(parser):
    numbers = count()
    parses = Parser(parser.model, batch_size=2).parse(f"She sold {n} boats." for n in numbers)
    assert [parse.tokens[2].form for parse in islice(parses, 10)] == list("0123456789")
    assert next(numbers) <= 20


def test_given_tags_are_kept(parser):
    (parse,) = parser.parse([Sentence.from_tagged("She/PRP left/XYZ ./.")])
    assert [token.pos for token in parse.tokens] == ["PRP", "XYZ", "."]


def test_a_tree_outlives_the_rule_table(parser):
    expected, parses = contents(parser, TEXTS), list(parser.parse(TEXTS))
    parser.model.table.clear()
    assert contents(parser, TEXTS[::-1]) == expected[::-1]
    assert list(map(content, parses)) == expected


def test_a_sentence_that_exhausts_memory_spoils_no_other(parser, monkeypatch, caplog):
    expected, score = contents(parser, TEXTS), parser.model.scorer.score

    def fragile(sentences, tags, **options):
        if ["She", "left", "."] in sentences:
            raise torch.OutOfMemoryError("out of memory")
        return score(sentences, tags)

    monkeypatch.setattr(parser.model.scorer, "score", fragile)
    found = contents(parser, TEXTS)
    assert found.pop(1)[1] == "no successful parse"
    assert found == expected[:1] + expected[2:]
    assert "She left." in caplog.text


@pytest.mark.parametrize(
    ("given", "options"), [("She left.", {}), ([b"She"], {}), ([None], {}), ([], {"nbest": 0})]
)
def test_misuse_is_explained(parser, given, options):
    with pytest.raises(hpsg_torch.HpsgError):
        list(parser.parse(given, **options))


def test_alternatives_differ_in_their_relations_and_come_best_first(parser):
    wide = Parser(parser.model, replace(parser.settings, bound=40, beam_width=20, lexical_width=20))
    texts = [*TEXTS, ""]
    found = list(wide.parse(texts, nbest=3, confidence=True))
    assert list(map(content, found)) == contents(wide, texts)
    assert max(len(parse.alternatives) for parse in found) == 2
    for parse in found[:-1]:
        ranked = [parse, *parse.alternatives]
        assert len({tuple(each.relations) for each in ranked}) == len(ranked)
        assert [each.score for each in ranked] == sorted((e.score for e in ranked), reverse=True)
        shares = {}
        for each in ranked:
            assert len(each.tokens) == len(parse.tokens)
            for relation, share in zip(each.relations, each.confidences, strict=True):
                assert shares.setdefault(relation, share) == share
        for slot in {relation[:2] for relation in shares}:
            assert sum(share for r, share in shares.items() if r[:2] == slot) <= 1 + 1e-9
    assert (found[-1].alternatives, found[-1].confidences) == ([], [])


def test_nbest_and_confidence_on_the_command_line(tiny_folder, tmp_path, capsys):
    (tmp_path / "in").write_text("\n".join([*TEXTS, "", ""]))
    (tmp_path / "wide.yaml").write_text("search: {bound: 40, beam_width: 20, lexical_width: 20}")

    def run(*arguments):
        paths = ["--model", tiny_folder, "--config", tmp_path / "wide.yaml", tmp_path / "in"]
        status = main(["parse", *map(str, paths), *arguments])
        return status, *capsys.readouterr()

    records = list(
        map(json.loads, run("--nbest=3", "--confidence", "--format=json")[1].splitlines())
    )
    sizes = [1 + len(record["alternatives"]) for record in records]
    assert max(sizes) == 3
    assert all(0 <= each["confidence"] <= 1 for record in records for each in record["relations"])
    for name, start in ("enju", "ROOT\t"), ("conll", "0\tROOT"):
        blocks = run("--nbest=3", "--format", name)[1].split("\n\n")[:-1]
        assert len(blocks) == len(records)
        for block, record, size in zip(blocks, records, sizes, strict=True):
            if len(record["roots"]) == 1:
                assert sum(row.startswith(start) for row in block.split("\n")) == size
    status, _, errors = run("--confidence")
    assert status == 1 and "--format json" in errors


def test_the_same_on_the_pretend_device(parser, tiny_folder, pretend):
    settings = replace(parser.settings, samples=2)
    expected = list(Parser(parser.model, settings).parse(TEXTS[1:3], nbest=2, confidence=True))
    with pretend() as gpu:
        placed = Parser(hpsg_torch.load(tiny_folder, gpu.device).model, settings)
        found = list(placed.parse(TEXTS[1:3], nbest=2, confidence=True))
    assert list(map(content, found)) == list(map(content, expected))
    assert [parse.confidences for parse in found] == [parse.confidences for parse in expected]
