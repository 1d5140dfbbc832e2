import subprocess
import sys
from dataclasses import replace
from math import inf

import pytest
import torch

import hpsg_torch
from hpsg_torch.errors import HpsgError
from hpsg_torch.grammar.derivation import Leaf, Phrase, Template
from hpsg_torch.guidance import all_brackets
from hpsg_torch.model import load_model, save_model
from hpsg_torch.parser import Parser
from hpsg_torch.scoring.chunker import NARROWEST, Chunker, find_chunks
from hpsg_torch.search.settings import SearchSettings
from hpsg_torch.text.sentence import Sentence
from hpsg_torch.training.chunker import constituents
from hpsg_torch.training.corpus import load_examples
from tests.conftest import ROOT

WORDS = ["She", "saw", "the", "man", "with", "a", "telescope", "."]


def chunked(parser, threshold=0.9):
    return Parser(parser.model, replace(parser.settings, chunk_threshold=threshold))


def slow_logit(chunker, states, start, end):
    previous, first, last, following = (states @ chunker.reduce).chunk(4, 1)
    hidden = first[start] + last[end - 1] + chunker.width[end - start - NARROWEST]
    hidden = hidden + (previous[start - 1] if start else 0)
    hidden = hidden + (following[end] if end < len(states) else 0)
    return (hidden.relu() @ chunker.output).item()


@pytest.mark.parametrize("lengths", [[1], [2], [7, 1, 3, 1, 1, 9]])
def test_a_batch_of_spans_is_scored_as_each_would_be_alone(lengths):
    torch.manual_seed(0)
    chunker = Chunker(torch.randn(6, 20), torch.randn(4, 5), torch.randn(5))
    states = torch.randn(sum(lengths), 6)
    expected = [
        slow_logit(chunker, each, start, start + width) if start + width <= len(each) else -inf
        for each in states.split(lengths)
        for start in range(len(each))
        for width in range(NARROWEST, NARROWEST + 4)
    ]
    found = chunker.logits(states, torch.tensor(lengths)).flatten().tolist()
    assert found == pytest.approx(expected, abs=1e-4)


def test_constituents_are_the_binary_nodes():
    a, b, c = (Leaf(position, Template("x")) for position in range(3))
    tree = Phrase("two", (Phrase("one", (a,)), Phrase("one", (Phrase("two", (b, c)),))))
    assert constituents(tree) == [(1, 3), (0, 3)]


def test_it_learns_brackets_that_its_derivations_do_not_cross(parser):
    model = parser.model
    examples = load_examples(model.config, ROOT / "configs/tiny", "tiny", "train", model.grammar)
    examples = [each for each in examples if each.derivation]
    scores = model.scorer.score([each.words for each in examples], keep_states=True)
    found = set(zip(*(c.tolist() for c in find_chunks(model.chunker, scores, 0.9)), strict=True))
    gold = {(n, *span) for n, each in enumerate(examples) for span in constituents(each.derivation)}
    assert len(found & gold) > 0.5 * len(gold)
    assert len(found - gold) < 0.04 * len(found)  # Seeds give 0 to 3 in a hundred.


def test_its_brackets_save_work(parser):
    plain = Parser(parser.model, parser.settings.without_beams())
    barred = chunked(plain)
    assert [next(each.parse([WORDS])).status for each in (plain, barred)] == ["success"] * 2
    assert barred._work.edges < plain._work.edges


def test_a_sentence_with_constraints_gets_only_its_own_brackets(parser):
    sentences = [hpsg_torch.constrain(WORDS, spans=[(3, 5)]), Sentence.from_tokens(WORDS)]
    scores = parser.model.scorer.score([WORDS] * 2, keep_states=True)
    brackets = all_brackets(parser.model, chunked(parser).settings, sentences, scores)
    assert brackets.sentence.tolist().count(0) == 1
    assert brackets.sentence.tolist().count(1) > 0


def test_a_model_without_one_loads_and_says_what_it_lacks(parser, tmp_path):
    save_model(replace(parser.model, chunker={}), tmp_path / "model")
    plain = Parser(load_model(tmp_path / "model"))
    assert next(plain.parse([WORDS])).relations
    with pytest.raises(HpsgError, match="no chunk parser"):
        chunked(plain)


@pytest.mark.parametrize("threshold", [0, 0.3, 1, 99])
def test_a_threshold_must_be_a_high_probability(threshold):
    with pytest.raises(HpsgError, match="chunk_threshold"):
        SearchSettings(chunk_threshold=threshold)


def test_default_parsing_does_not_import_it(tiny_folder):
    code = "import sys, hpsg_torch; list(hpsg_torch.load(sys.argv[1]).parse(['She left.']))"
    code += "; sys.exit('hpsg_torch.scoring.chunker' in sys.modules)"
    subprocess.run([sys.executable, "-c", code, tiny_folder], check=True, cwd=ROOT)


def test_on_the_pretend_device(parser, tiny_folder, pretend):
    given = [WORDS, hpsg_torch.constrain(WORDS, spans=[(2, 7)]), "Go"]
    expected = [parse.tree for parse in chunked(parser).parse(given)]
    with pretend() as gpu:
        placed = hpsg_torch.load(tiny_folder, gpu.device)
        assert [parse.tree for parse in chunked(placed).parse(given)] == expected
