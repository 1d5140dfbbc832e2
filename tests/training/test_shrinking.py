import re
import shutil
from dataclasses import replace

import pytest
import torch

from hpsg_torch.config import Distillation, load_config
from hpsg_torch.errors import HpsgError
from hpsg_torch.model import load_model
from hpsg_torch.scoring.settings import TransformerSettings
from hpsg_torch.training.batches import Dataset
from hpsg_torch.training.fit import accuracies, batch_loss, fit
from hpsg_torch.training.pipeline import train
from hpsg_torch.training.sentences import Converted
from hpsg_torch.training.shrinking import carry_on, check_shrinkable, shrink
from hpsg_torch.treebank.example import Example
from tests.conftest import TINY_CONFIG
from tests.scoring import toy

SENTENCES = [each.example.words for each in toy.corpora()[0].train]
WORDS = [word for words in SENTENCES for word in words]
SMALLER = replace(toy.SMALL, embedding_size=12, hidden_size=10, lexical_size=9)


def assert_same_scores(one, other):
    one, other = (scorer.score(SENTENCES[:10]) for scorer in (one, other))
    for name in "lexeme", "chain", "tag", "score", "arcs":
        torch.testing.assert_close(getattr(one, name), getattr(other, name), atol=1e-4, rtol=0)


def test_cutting_nothing_changes_no_score():
    teacher = toy.untrained()
    assert_same_scores(shrink(teacher, toy.SMALL, WORDS), teacher)


@torch.no_grad()
def test_the_units_that_nothing_reads_are_the_ones_cut():
    teacher = toy.untrained()
    network, size = teacher.network, toy.SMALL.hidden_size
    layers, chance = network.encoder.layers, torch.Generator().manual_seed(0)
    readers = [network.lexical.weight, network.dependent.weight, network.head.weight]
    readers += [layers[1].rightward.weight_ih_l0, layers[1].leftward.weight_ih_l0]
    for number, side in enumerate(("rightward", "leftward")):
        unread = torch.randperm(size, generator=chance)[SMALLER.hidden_size :]
        for weight in readers:
            weight[:, unread + number * size] = 0
        for layer in layers:
            getattr(layer, side).weight_hh_l0[:, unread] = 0
    unread = torch.randperm(toy.SMALL.lexical_size, generator=chance)[SMALLER.lexical_size :]
    for output in network.tag, network.lexeme, network.chain:
        output.weight[:, unread] = 0
    settings = replace(SMALLER, embedding_size=toy.SMALL.embedding_size)
    assert_same_scores(shrink(teacher, settings, WORDS), teacher)


def test_a_student_learns_its_teachers_answers_from_text_that_has_none(tmp_path):
    [corpus], teacher = toy.corpora(), toy.untrained()
    fit(teacher, [corpus], toy.QUICK, tmp_path / "teacher")
    student = toy.untrained()
    dev = Dataset([(each, 1) for each in corpus.dev], student)
    assert max(accuracies(student, dev, 100).values()) < 60

    blank = [Example(w, ("",) * len(w), (None,) * len(w), (None,) * len(w)) for w in SENTENCES]
    raw = replace(corpus, train=list(map(Converted, blank)))
    fit(student, [raw], replace(toy.QUICK, epochs=20), tmp_path / "student", teacher)
    assert min(accuracies(student, dev, 100).values()) > 95


def test_shrinking_and_its_loss_are_the_same_on_the_pretend_device(pretend):
    def loss(teacher):
        student = shrink(teacher, replace(SMALLER, word_dropout=0), WORDS).to(teacher.device)
        data = Dataset([(each, 1) for each in toy.corpora(12)[0].train], student)
        return batch_loss(student.eval(), data.batch(data.plain(1000)[0]), teacher).item()

    expected, teacher = loss(toy.untrained()), toy.untrained()
    with pretend() as gpu:
        assert loss(teacher.to(gpu.device)) == pytest.approx(expected, rel=1e-3)


@pytest.mark.parametrize(
    ("change", "advice"),
    [
        ({"hidden_size": 17}, "scorer.hidden_size is 17; .* make it 16 or less"),
        ({"layers": 1}, "scorer.layers is 1; .* make it 2$"),
        ({"transformer": TransformerSettings("some-encoder")}, "transformer cannot shrink"),
    ],
)
def test_sizes_that_cannot_be_cut_from_the_teacher_are_refused(change, advice):
    with pytest.raises(HpsgError, match=advice):
        check_shrinkable(toy.SMALL, replace(toy.SMALL, **change))


def test_only_a_student_of_the_same_teacher_and_size_carries_on():
    teacher = toy.untrained()
    student = shrink(teacher, SMALLER, WORDS)
    assert_same_scores(carry_on(student, teacher, SMALLER), student)
    with pytest.raises(HpsgError, match=f"_size is .* make it {SMALLER.embedding_size}$"):
        carry_on(student, teacher, toy.SMALL)
    teacher.inventory = replace(teacher.inventory, words=teacher.inventory.words[::-1])
    with pytest.raises(HpsgError, match="cut from the same teacher"):
        carry_on(student, teacher, SMALLER)


def test_training_saves_a_smaller_model_with_the_teachers_vocabulary(tiny_folder, tmp_path):
    tiny = load_config(TINY_CONFIG)
    data = shutil.copytree(tiny.data, tmp_path / "data")
    (data / "raw").mkdir()
    (data / "raw" / "notes.txt").write_text("Zebras sold the boat. " * 3 + "Who sold the boat?")
    config = replace(
        tiny,
        warm_sentences=0,
        distillation=Distillation("Raw", teacher=str(tiny_folder), folder="raw", shrink=True),
        scorer=replace(tiny.scorer, hidden_size=tiny.scorer.hidden_size - 4),
        training=replace(tiny.training, epochs=1),
    )
    train(config, data, tmp_path / "student")
    student, teacher = (load_model(each).scorer for each in (tmp_path / "student", tiny_folder))
    assert student.inventory == teacher.inventory
    assert student.network.encoder.size == teacher.network.encoder.size - 8
    assert re.search("model-labelled.*cut down", (tmp_path / "student" / "README.md").read_text())

    again = replace(config.training, start_from=str(tmp_path / "student"), epochs=0)
    train(replace(config, training=again), data, tmp_path / "again")
    head = load_model(tmp_path / "again").scorer.network.head
    assert torch.equal(head.weight, student.network.head.weight)
