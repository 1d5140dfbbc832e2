import math
import re
import shutil
from collections import Counter
from dataclasses import replace
from pathlib import Path

import pytest
import torch

from hpsg_torch.cli.main import main
from hpsg_torch.config import Config, load_config
from hpsg_torch.errors import HpsgError
from hpsg_torch.evaluation import evaluate
from hpsg_torch.model import FEATURES, load_model
from hpsg_torch.parser import Parser
from hpsg_torch.scoring.keys import Hasher
from hpsg_torch.scoring.loglinear import LogLinear
from hpsg_torch.scoring.scores import Scores
from hpsg_torch.scoring.spelling import word_key
from hpsg_torch.scoring.templates import ATOMS
from hpsg_torch.search.forest import UNIT
from hpsg_torch.search.settings import SearchSettings
from hpsg_torch.training import forests
from hpsg_torch.training.corpus import load_examples
from hpsg_torch.training.estimation import estimate
from hpsg_torch.training.filtering import filter_keeping_gold
from hpsg_torch.training.forests import ForestMaker, find_targets
from hpsg_torch.training.likelihood import Likelihood, frequent_keys
from hpsg_torch.training.pipeline import add_features, train
from hpsg_torch.training.sample import sample_examples
from hpsg_torch.training.shards import load_shard
from hpsg_torch.training.stages import WorkFolder
from hpsg_torch.training.unigram import PRIOR_VARIANCE, train_unigram

CPU = torch.device("cpu")
CONFIGS = Path(__file__).parents[2] / "configs"
TINY, SMALL = load_config(CONFIGS / "tiny.yaml"), CONFIGS / "features.yaml"
SETTINGS = replace(
    load_config(SMALL).estimation, method="reference", min_count=1, prior_variance=1.0, widening=1.0
)
SEARCH = SearchSettings(bound=None, beam_size=6, rounds=1)


@pytest.fixture(scope="module")
def model(tiny_folder):
    return load_model(tiny_folder)


@pytest.fixture(scope="module")
def targets(model):
    examples = load_examples(TINY, None, "tiny", "train", model.grammar)
    return find_targets(examples, model.table, model.scorer.tags, max_length=12)


def maker_for(model, targets, search=SEARCH, settings=SETTINGS):
    """The unigram model knows little, so it leaves the forests something to teach."""
    unigram = train_unigram(targets, model.scorer.tags, model.table.device)

    def preliminary(batch):
        return unigram.score([each.words for each in batch], [each.tags for each in batch])

    return ForestMaker(model.table, preliminary, search, settings), unigram


@pytest.fixture(scope="module")
def shards(model, targets, tmp_path_factory):
    return maker_for(model, targets)[0].write(targets, tmp_path_factory.mktemp("shards"))


def test_filtering_stops_at_the_number_or_the_mass_and_keeps_gold():
    probabilities = [0.6, 0.3, 0.05, 0.05, 0.3, 0.2, 0.2, 0.2, 0.9, 0.1, 0.85, 0.1]
    word = torch.tensor([0] * 4 + [1] * 4 + [2] * 2 + [3] * 2)
    lexeme = torch.tensor([0, 1, 2, 3, 0, 1, 2, 3, 0, 1, 0, 1])
    score, zero = torch.tensor(probabilities).log(), word * 0
    scores = Scores(torch.tensor([4]), word, lexeme, zero, zero, score, torch.zeros(4, 5))
    gold = torch.tensor([[0, 1, 7, 1], [0, 0, 0, 0], [0, 0, 5, 0]])
    kept, leaves = filter_keeping_gold(scores, 3, 0.8, gold)
    assert kept.word.tolist() == [0, 0, 1, 1, 1, 2, 2, 3, 3]
    assert kept.lexeme.tolist() == [0, 1, 0, 1, 2, 0, 7, 0, 1]
    assert leaves.tolist() == [0, 3, 6, 8]
    assert (kept.tag[6], kept.score[6]) == (5, score[9])


def test_the_unigram_model_equals_a_dense_softmax(model, targets):
    events = [
        (word_key(word), entry)
        for target in targets
        for word, entry in zip(target.example.words, target.entries, strict=True)
    ]
    words, entries = (sorted(set(column)) for column in zip(*events, strict=True))
    word = torch.tensor([words.index(w) for w, _ in events])
    entry = torch.tensor([entries.index(e) for _, e in events])
    tag = torch.tensor(entries)[:, 2]
    seen = torch.zeros(len(words), len(entries)).index_put((word, entry), torch.tensor(1.0))
    weights = torch.zeros(len(words) + 1, len(entries), dtype=torch.float64, requires_grad=True)

    def log_probabilities():
        logits = (weights[-1] + weights[:-1] * seen)[word]
        return logits.masked_fill(tag != tag[entry, None], -math.inf).log_softmax(1)

    def closure():
        weights.grad = None
        loss = weights.square().sum() / (2 * PRIOR_VARIANCE)
        loss = loss - log_probabilities().gather(1, entry[:, None]).sum()
        loss.backward()
        return loss

    torch.optim.LBFGS([weights], max_iter=100, line_search_fn="strong_wolfe").step(closure)
    expected = log_probabilities().detach()
    scores = maker_for(model, targets)[0].preliminary([target.example for target in targets])
    listed = torch.stack([scores.lexeme, scores.chain, scores.tag], 1).tolist()
    column = torch.tensor([entries.index(tuple(each)) for each in listed])
    assert torch.allclose(scores.score.double(), expected[scores.word, column], atol=0.01)
    best = torch.searchsorted(scores.word, torch.arange(len(events)))
    assert torch.allclose(scores.score[best].double(), expected.amax(1), atol=0.01)


def test_the_narrowest_beams_keep_every_gold_derivation(model, targets):
    narrow = replace(SEARCH, beam_size=1, bound=0.01, bound_per_word=0)
    maker, _ = maker_for(model, targets, narrow, replace(SETTINGS, lexical_size=1))
    shard = maker.shard(targets)
    edges, words = shard.forest.edges, sum(len(target.entries) for target in targets)
    assert shard.sentences == len(targets) > 20
    assert (edges.gold & (edges.left == UNIT)).sum() == words
    assert (edges.gold & (edges.right != UNIT)).sum() == words - len(targets)


def test_a_sentence_with_too_many_edges_is_left_out(model, targets):
    shard = maker_for(model, targets, replace(SEARCH, max_edges=60))[0].shard(targets)
    assert 0 < shard.sentences < len(targets)
    assert shard.forest.edges.gold[shard.forest.edge_bounds[-2] :].sum() == shard.sentences


def test_the_cut_off_counts_features_in_gold_derivations(shards):
    counts, hasher = Counter(), Hasher(SETTINGS, CPU)
    for shard in (load_shard(path, CPU) for path in shards):
        keys = [[]] + [row for k in ATOMS for row in hasher.keys(k, shard.atoms[k]).T.tolist()]
        for context in shard.context[shard.forest.edges.gold].tolist():
            counts.update(keys[context])
    found = frequent_keys(shards, replace(SETTINGS, min_count=3), CPU).tolist()
    assert set(found) == {key for key, count in counts.items() if count >= 3} != set(counts)
    assert frequent_keys(shards, replace(SETTINGS, max_features=9), CPU).tolist() == found[:9]


def slow_loss(likelihood, parameters):
    """An edge at a time, with nothing shared, for autograd to differentiate."""
    hasher, loss = Hasher(SETTINGS, CPU), 0
    place = {key: number for number, key in enumerate(likelihood.keys.tolist(), 1)}
    for shard in (batch.shard for batch in likelihood.batches()):
        keys = [[]] + [row for k in ATOMS for row in hasher.keys(k, shard.atoms[k]).T.tolist()]
        edges, terms = shard.forest.edges, {UNIT: [parameters.new_zeros(())]}
        columns = edges.mother, edges.left, edges.right, edges.score, edges.gold, shard.context
        for mother, left, right, score, gold, context in zip(
            *(c.tolist() for c in columns), strict=True
        ):
            own = parameters[[place[key] for key in keys[context] if key in place]].sum()
            own = own + score * parameters[-2 if left == UNIT else -1]
            below = sum(torch.stack(terms[item]).logsumexp(0) for item in (left, right))
            terms.setdefault(mother, []).append(own + below)
            loss = loss - own * gold
        goals = range(*shard.forest.item_bounds[-2:])
        loss = loss + sum(torch.stack(terms[goal]).logsumexp(0) for goal in goals)
    return loss


def test_the_gradient_equals_autograds(model, targets, tmp_path):
    def preliminary(batch):  # Random, so that both preliminary weights have a gradient.
        scores = model.scorer.score([each.words for each in batch])
        return replace(scores, score=scores.score / 9, arcs=torch.randn_like(scores.arcs))

    shards = ForestMaker(model.table, preliminary, SEARCH, SETTINGS).write(targets[:8], tmp_path)
    likelihood = Likelihood(shards, SETTINGS, tmp_path, CPU)
    parameters = torch.randn(likelihood.size) / 3
    parameters[0] = 0
    loss, gradient = likelihood.loss(parameters)
    expected = slow_loss(likelihood, parameters.requires_grad_())
    expected.backward()
    assert float(loss) == pytest.approx(expected.item(), rel=1e-4)
    assert torch.allclose(gradient[1:], parameters.grad[1:], atol=1e-3)
    assert gradient[-2:].abs().min() > 0.01


def test_small_shards_give_the_same_likelihood_and_resume(
    model, targets, shards, tmp_path, monkeypatch
):
    monkeypatch.setattr(forests, "SHARD_SENTENCES", 10)
    maker, _ = maker_for(model, targets)
    small = maker.write(targets, tmp_path / "small")
    assert len(small) > len(shards)
    lost, kept = small[0].read_bytes(), small[1].stat().st_mtime_ns
    small[0].unlink()
    model.table.clear()
    assert maker.write(targets, tmp_path / "small") == small
    assert (small[0].read_bytes(), small[1].stat().st_mtime_ns) == (lost, kept)

    found = []
    for paths in shards, small:
        likelihood = Likelihood(paths, SETTINGS, tmp_path, CPU)
        found.append(likelihood.loss(torch.arange(likelihood.size).sin()))
    assert torch.allclose(found[0][0], found[1][0], rtol=1e-5)
    assert torch.allclose(found[0][1], found[1][1], atol=1e-3)


def test_the_four_methods_differ_in_their_use_of_the_preliminary_model(shards):
    filtering, product, reference, feature = (
        estimate(shards, replace(SETTINGS, method=method), CPU)
        for method in ("filtering", "product", "reference", "feature")
    )
    assert torch.equal(filtering.weights.quanta, product.weights.quanta)
    assert filtering.weights.preliminary.tolist() == [0, 0]
    assert product.weights.preliminary.tolist() == reference.weights.preliminary.tolist() == [1, 1]
    assert feature.weights.preliminary[0] != 1
    assert feature.loss < reference.loss < product.loss


def test_the_chart_scores_with_the_features_and_they_help(model, targets, shards):
    _, unigram = maker_for(model, targets)
    features = LogLinear(SETTINGS, estimate(shards, SETTINGS, CPU).weights, CPU)
    examples = [target.example for target in targets]
    without, with_features = (
        evaluate(Parser(replace(model, scorer=unigram, features=each), SEARCH), examples, True)
        for each in (None, features)
    )
    assert with_features.figures()["labelled_f1"] > max(without.figures()["labelled_f1"] + 2, 97)
    both = replace(model, scorer=unigram, features=features)
    switched_off = evaluate(Parser(both, replace(SEARCH, log_linear=False)), examples, True)
    assert switched_off.outcomes == without.outcomes


def test_a_second_device_estimates_and_parses_alike(tiny_folder, targets, tmp_path, pretend):
    settings = replace(SETTINGS, iterations=3, method="feature")

    def run(device):
        model = load_model(tiny_folder, device)
        maker, unigram = maker_for(model, targets[:8])
        found = estimate(maker.write(targets[:8], tmp_path / device.type), settings, device)
        model = replace(model, scorer=unigram, features=LogLinear(settings, found.weights, device))
        report = evaluate(Parser(model, SEARCH), [each.example for each in targets[:8]], True)
        return round(found.loss, 3), report.outcomes

    expected = run(CPU)
    with pretend() as gpu:
        assert run(gpu.device) == expected


def test_a_sample_holds_the_converted_trees(model, tmp_path):
    everything = load_examples(TINY, None, "tiny", "train", model.grammar)
    some, whole = (
        sample_examples(TINY, Path(TINY.data), "train", count, model.grammar, WorkFolder(tmp_path))
        for count in (10, 1000)
    )
    assert Counter(whole) == Counter(everything)
    assert len(some) == 10
    assert set(everything[:10]) != set(some) < set(everything)


@pytest.fixture(scope="module")
def featured(tiny_folder, tmp_path_factory):
    folder = tmp_path_factory.mktemp("featured") / "model"
    command = ["train", "--config", SMALL, "--data", TINY.data, "--scorer", tiny_folder]
    assert main([*map(str, command), "--output", str(folder), "--device", "cpu"]) == 0
    return folder


def test_features_are_added_to_a_trained_scorer(tiny_folder, featured, model, targets):
    name = "scorer.safetensors"
    assert (featured / name).read_bytes() == (tiny_folder / name).read_bytes()
    loaded, sentences = load_model(featured), [target.example.words for target in targets]
    assert model.features is None
    assert loaded.config.estimation == load_config(SMALL).estimation

    def scores(parser):
        return [parse.score for parse in parser.parse(sentences)]

    warm = scores(Parser(loaded))
    assert warm != scores(Parser(replace(loaded, features=None)))
    loaded.table.clear()
    assert scores(Parser(loaded)) == warm


@pytest.mark.parametrize("damage", [Path.unlink, lambda path: path.write_bytes(b"0" * 99)])
def test_lost_or_damaged_weights_are_noticed(featured, tmp_path, damage):
    folder = shutil.copytree(featured, tmp_path / "copy")
    damage(folder / FEATURES)
    with pytest.raises(HpsgError, match="damaged"):
        load_model(folder)


def test_a_config_that_estimates_nothing_adds_nothing(featured, tmp_path):
    with pytest.raises(HpsgError, match="estimates nothing"):
        add_features(featured, CONFIGS / "tiny.yaml", None, tmp_path / "new")


def test_a_new_prior_keeps_the_scorer_and_the_forests(tiny_folder, tmp_path, capsys):
    folder = shutil.copytree(tiny_folder.parent, tmp_path / "run") / tiny_folder.name

    def stages(settings):
        others = {"guides": replace(TINY.guides, words=0), "cfg": Config().cfg, "warm_sentences": 0}
        train(replace(TINY, estimation=settings, **others), None, folder)
        return re.findall(r"^\[(.*)\]$", capsys.readouterr().err, re.MULTILINE)

    last = ["estimate the features", "warm the table", "evaluate"]
    assert stages(SETTINGS) == ["sample train", "make the forests", *last]
    assert stages(SETTINGS) == []
    assert stages(replace(SETTINGS, prior_variance=0.5)) == last
