import random
import re
import shutil
from collections import Counter
from dataclasses import replace

import pytest

from hpsg_torch.config import Distillation, load_config
from hpsg_torch.errors import HpsgError
from hpsg_torch.model import load_model
from hpsg_torch.parser import Parser
from hpsg_torch.training.corpus import load_examples
from hpsg_torch.training.distillation import parsed_example
from hpsg_torch.training.pipeline import train
from hpsg_torch.training.prose import read_prose, sample_evenly
from hpsg_torch.training.sentences import read_sentences
from tests.conftest import TINY_CONFIG

TINY = load_config(TINY_CONFIG)
QUICK = replace(TINY, warm_sentences=0, training=replace(TINY.training, epochs=1))
WRAPPED = """Harbour Notes
The ferry that Dr. Reyes takes to the island leaves from
Pier 4 at noon.12 "Is it ever late?" she asked. It is (on
most days) not.

    lower-case scraps are dropped. So is this unfinished one
"""


@pytest.mark.parametrize("ending", ["\n", "\r\n"])
def test_prose_is_unwrapped_and_split_into_whole_sentences(tmp_path, ending):
    path = tmp_path / "notes.txt"
    path.write_bytes(WRAPPED.replace("\n", ending).encode("utf-8-sig") + b"\nA caf\xe9 shut.")
    assert [" ".join(words) for words in read_prose([path, path])] == [
        "The ferry that Dr. Reyes takes to the island leaves from Pier 4 at noon .",
        '" Is it ever late ? " she asked .',
        "It is ( on most days ) not .",
    ]


def test_a_sample_is_even_across_genres_and_has_every_question():
    large = [("large", str(n), *"abcdefg", ".") for n in range(500)]
    small = [("small", str(n), *"ab", ".") for n in range(100)]
    question, too_long = ("large", *"abc", "?"), ("small",) * 41
    sample = sample_evenly([[*large, question], [too_long, *small]], 600, random.Random(0))
    words = Counter(each[0] for each in sample for _ in each)
    assert words == pytest.approx({"large": 300, "small": 300}, abs=15)
    assert question in sample
    assert too_long not in sample


def test_a_right_parse_is_labelled_as_its_tree_was(tiny_folder):
    model = load_model(tiny_folder)
    gold = [e for e in load_examples(TINY, None, "tiny", "train", model.grammar) if e.semantics]
    parses = list(Parser(model).parse([*(example.words for example in gold), []]))
    templates = {str(each): each for each in model.table.entry_template}
    *labelled, empty = (parsed_example(parse, templates) for parse in parses)
    same = [
        found and (found.tags, found.templates, found.heads) == (e.tags, e.templates, e.heads)
        for found, e in zip(labelled, gold, strict=True)
    ]
    assert same.count(True) > 0.8 * len(gold)
    assert empty is None


def test_a_student_learns_from_raw_text_but_not_from_held_out_documents(
    tiny_folder, tmp_path, capsys
):
    data = shutil.copytree(TINY.data, tmp_path / "data")
    examples = load_examples(TINY, None, "tiny", "train", load_model(tiny_folder).grammar)
    (data / "raw").mkdir()
    for name, animal in (("open", "Zebras"), ("secret", "Yaks")):
        lines = (" ".join((animal, *example.words[1:])) for example in examples)
        (data / "raw" / f"{name}.txt").write_text("\n\n".join(lines))
    raw = Distillation("Raw", credit="A diarist", teacher=str(tiny_folder), folder="raw")
    corpora = (replace(TINY.corpora[0], exclude=("secret",)),)
    config = replace(QUICK, corpora=corpora, distillation=raw)

    words = train(config, data, tmp_path / "student").scorer.inventory.words
    assert ("zebras" in words, "yaks" in words) == (True, False)
    card = (tmp_path / "student" / "README.md").read_text()
    assert re.search("model-labelled.*A diarist", card)
    assert str(tiny_folder) not in card + (tmp_path / "student" / "manifest.json").read_text()

    capsys.readouterr()
    train(replace(config, distillation=replace(raw, weight=2)), data, tmp_path / "student")
    messages = capsys.readouterr().err
    assert "[label Raw part 1] already done" in messages
    assert "[train the scorer]\n" in messages


def test_a_missing_teacher_is_reported_before_any_work(tmp_path):
    raw = Distillation("Raw", teacher=str(tmp_path / "absent"))
    with pytest.raises(HpsgError, match="train it first"):
        train(replace(QUICK, distillation=raw), None, tmp_path / "student")
    assert list(tmp_path.iterdir()) == []


def test_synthetic_trees_are_trained_on_but_not_reported(tmp_path, capsys):
    def run(count):
        config = replace(QUICK, corpora=(replace(TINY.corpora[0], synthetic=count),))
        scorer = train(config, None, tmp_path / "model").scorer
        return scorer, capsys.readouterr().err

    (plain, _), (enriched, messages) = run(0), run(60)
    [trees] = (tmp_path / "model.work").glob("convert-tiny-train.*")
    [made] = (tmp_path / "model.work").glob("synthesise-tiny.*")
    assert f"already done\n{read_sentences(trees).report}" in messages
    examples = [each.example for each in read_sentences(made).sentences]
    assert 30 < len(examples) <= 60
    assert all(all(example.templates) for example in examples)
    assert set(enriched.chains) > set(plain.chains)
