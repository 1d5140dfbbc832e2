import random
from dataclasses import fields, replace
from itertools import product

import pytest
import torch

from hpsg_torch.scoring.bilstm import BiLstmLayer, plan_steps
from hpsg_torch.scoring.candidates import top_few
from hpsg_torch.scoring.encoder import cpu_has_bfloat16
from hpsg_torch.scoring.layout import lay_out, length_groups
from hpsg_torch.scoring.network import DISTANCES, ArcScorer, Logits
from hpsg_torch.scoring.scorer import STEPPED_WORDS
from hpsg_torch.scoring.weights import load_scorer, save_scorer
from hpsg_torch.training.fit import fit
from tests.scoring import toy

CPU = torch.device("cpu")
SENTENCES = [["The", "judge", "signed", "maps", "."], ["Stop"], ["The", "boat", "locked"]]


@pytest.fixture(scope="module")
def trained(tmp_path_factory):
    scorer = toy.untrained()
    fit(scorer, toy.corpora(), toy.QUICK, tmp_path_factory.mktemp("fit") / "checkpoint")
    return scorer


def best(scorer, scores):
    firsts = [scores.word.tolist().index(word) for word in range(len(scores.arcs))]
    return [(scorer.lexemes[scores.lexeme[n]], scorer.tags[scores.tag[n]]) for n in firsts]


def assert_same(left, right, tolerance=1e-4):
    for field in fields(left):
        ours, theirs = (getattr(scores, field.name) for scores in (left, right))
        if ours is not None or theirs is not None:
            torch.testing.assert_close(ours.cpu(), theirs.cpu(), atol=tolerance, rtol=0)


def test_unknown_words_get_templates_from_spelling_and_context(trained):
    scores = trained.score([["The", "zorp", "glimmed", "quarks", "."]])
    assert best(trained, scores) == [
        ("det", "DT"),
        ("noun", "NN"),
        ("transitive", "VBD"),
        ("noun", "NNS"),
        ("stop", "."),
    ]
    assert scores.arcs.argmax(1).tolist() == [2, 3, 0, 3, 3]


def test_given_tags_are_kept_and_steer_the_templates(trained):
    words = ["The", "judge", "signed", "maps", "."]
    scores = trained.score([words, words], [[None, "VBD", "NO-SUCH-TAG", None, None], None])
    found = best(trained, scores)
    assert found[1][0].endswith("transitive")
    assert {trained.tags[tag] for tag in scores.tag[scores.word == 1]} == {"VBD"}
    assert found[2][1] == "VBD"
    assert found[6] == ("noun", "NN")


def test_odd_words_and_empty_sentences(trained):
    odd = ["", " ", "\x00", "\udc80", "🙂", "東京", "ﬁ", "\u0301", "x" * 5000, "a@b.c", "٣"]
    scores = trained.score([[], odd, []])
    assert scores.lengths.tolist() == [0, len(odd), 0]
    assert scores.word.unique().tolist() == list(range(len(odd)))
    assert scores.score.isfinite().all()
    assert trained.score([]).arcs.shape == trained.score([[]]).arcs.shape == (0, 1)


def test_arcs_are_a_distribution_over_the_other_words_and_the_root(trained):
    arcs = trained.score(SENTENCES).arcs
    allowed = [
        [True] + [head != word and head < len(words) for head in range(5)]
        for words in SENTENCES
        for word in range(len(words))
    ]
    assert arcs.isfinite().tolist() == allowed
    torch.testing.assert_close(arcs.exp().sum(1), torch.ones(len(arcs)))


@pytest.mark.parametrize("bfloat16", [False, True])
def test_scores_do_not_depend_on_batch_mates(bfloat16):
    scorer, chance = toy.untrained(replace(toy.SMALL, bfloat16=bfloat16)), random.Random(1)
    batch = [chance.choices(toy.NOUNS, k=chance.randint(1, 70)) for _ in range(30)]
    assert len(list(length_groups([len(words) for words in batch]))) > 1
    assert max(map(len, batch)) < STEPPED_WORDS < sum(map(len, batch))
    together, first = scorer.score(batch), 0
    tolerance = {"atol": 0.03 if bfloat16 else 1e-4, "rtol": 0}
    for words in batch:
        alone, end = scorer.score([words]), first + len(words)
        mine = (together.word >= first) & (together.word < end)
        torch.testing.assert_close(together.score[mine], alone.score, **tolerance)
        torch.testing.assert_close(
            together.arcs[first:end, : len(words) + 1], alone.arcs, **tolerance
        )
        first = end


def test_bfloat16_scores_are_near_those_of_float32_on_any_cpu(trained, monkeypatch):
    batch = [*SENTENCES, [], toy.NOUNS * 5] * 10
    monkeypatch.setattr(trained.network, "mixed_precision", False)
    exact = trained.score(batch, keep_states=True)
    monkeypatch.setattr(trained.network, "mixed_precision", True)
    monkeypatch.setattr(torch.backends.mkldnn, "enabled", cpu_has_bfloat16())  # Or else emulate it.
    rough = trained.score(batch, keep_states=True)
    assert not torch.equal(rough.states, exact.states)
    torch.testing.assert_close(rough.states, exact.states, atol=0.1, rtol=0)
    torch.testing.assert_close(rough.arcs.exp(), exact.arcs.exp(), atol=0.1, rtol=0)


def test_dropout_is_only_on_when_asked_for(trained):
    plain = trained.score(SENTENCES)
    assert not torch.equal(trained.score(SENTENCES, dropout=True).arcs, plain.arcs)
    assert_same(trained.score(SENTENCES), plain, tolerance=0)


@pytest.mark.parametrize("plan", [lay_out, plan_steps])
@pytest.mark.parametrize("seed", range(5))
def test_the_layer_equals_a_bidirectional_lstm_on_each_sentence(plan, seed):
    torch.manual_seed(seed)
    layer, twin = BiLstmLayer(5, 4), torch.nn.LSTM(5, 4, bidirectional=True)
    reverse = {f"{name}_reverse": weight for name, weight in layer.leftward.state_dict().items()}
    twin.load_state_dict(layer.rightward.state_dict() | reverse)
    sizes = torch.randint(1, 9, (1 + 3 * seed,)).tolist()
    words = 3 * torch.randn(sum(sizes), 5)
    expected = torch.cat([twin(sentence)[0] for sentence in words.split(sizes)])
    torch.testing.assert_close(layer(words, plan(sizes, CPU)), expected)


@pytest.mark.parametrize("seed", range(5))
def test_words_that_share_a_row_read_as_if_each_had_its_own(seed):
    torch.manual_seed(seed)
    layer, sizes = BiLstmLayer(5, 4), torch.randint(1, 9, (1 + 3 * seed,)).tolist()
    words, row, steps = torch.randn(6, 5), torch.randint(6, (sum(sizes),)), plan_steps(sizes, CPU)
    torch.testing.assert_close(layer(words, replace(steps, row=row)), layer(words[row], steps))


@torch.no_grad()
def test_arc_scores_equal_a_loop_over_pairs():
    torch.manual_seed(0)
    arcs, sizes = ArcScorer(4), [2, 13]
    dependents, heads = torch.randn(2, sum(sizes), 4)
    found = arcs(dependents, heads, lay_out(sizes, CPU))
    for word, head in product(range(13), repeat=2):
        if word != head:
            step = sum(abs(head - word) >= start for start in DISTANCES)
            bias = arcs.bias(dependents[2 + word])[
                len(DISTANCES) + (step if head > word else -step)
            ]
            expected = arcs.query(dependents[2 + word]) @ heads[2 + head] / 2 + bias
            assert found[2 + word, head + 1].item() == pytest.approx(expected.item(), abs=1e-5)


def test_candidates_equal_a_loop_over_all_templates(trained):
    settings = replace(toy.SMALL, candidates=5, candidate_width=6.0)
    scorer = toy.untrained(settings)
    seen = scorer.combinations
    seen.load_state_dict(trained.combinations.state_dict())
    sizes = len(scorer.tags), len(scorer.lexemes), len(scorer.chains), 1
    logits = Logits(*(3 * torch.randn(30, size) for size in sizes))
    expected = []
    for word in range(30):
        lexemes, chains = logits.lexeme[word].log_softmax(0), logits.chain[word].log_softmax(0)
        scores = {
            (x, c): lexemes[x] + chains[c] - (0 if seen.lexeme_chain[x, c] else 4)
            for x, c in product(range(len(lexemes)), range(len(chains)))
        }
        for x, c in sorted(scores, key=scores.get, reverse=True)[:5]:
            if scores[x, c] >= max(scores.values()) - 6:
                tags = logits.tag[word] - 15 * ~seen.lexeme_tag[x] - 15 * ~seen.chain_tag[c]
                expected.append([word, x, c, tags.argmax().item()])
    found = seen.candidates(logits, None)
    assert torch.stack([found.word, found.lexeme, found.chain, found.tag], 1).tolist() == expected


@pytest.mark.parametrize("columns", [1, 3, 64, 269])
def test_the_top_few_equal_a_stable_sort(columns):
    torch.manual_seed(columns)
    scores = torch.randint(-200, 1, (50, columns)) / 8
    scores[0], scores[1, ::2], scores[2, 1:] = 0.0, -0.0, -torch.inf
    expected = scores.sort(dim=1, descending=True, stable=True)
    values, indices = top_few(scores, 5)
    assert torch.equal(values, expected.values[:, :5])
    assert torch.equal(indices, expected.indices[:, :5])


def test_stored_weights_score_nearly_the_same(trained, tmp_path):
    save_scorer(trained, tmp_path / "scorer")
    loaded = load_scorer(tmp_path / "scorer", toy.SMALL)
    assert loaded.inventory == trained.inventory
    before, after = trained.score(SENTENCES), loaded.score(SENTENCES)
    assert best(loaded, after) == best(trained, before)
    torch.testing.assert_close(after.arcs.exp(), before.arcs.exp(), atol=0.02, rtol=0)


def test_scoring_is_the_same_on_the_pretend_device(pretend):
    tags = [None, ["NN"], None]
    expected, scorer = toy.untrained().score(SENTENCES, tags), toy.untrained()
    with pretend() as gpu:
        scorer.to(gpu.device)
        assert_same(scorer.score(SENTENCES, tags), expected)
        kernels = []
        for copies in (1, 16):
            before = gpu.kernels
            scorer.score(SENTENCES * copies)
            kernels.append(gpu.kernels - before)
    assert kernels[0] == kernels[1]
