import re
import shutil
from dataclasses import replace
from pathlib import Path

import pytest
import torch

from hpsg_torch import model as models
from hpsg_torch.config import load_config
from hpsg_torch.errors import HpsgError
from hpsg_torch.model import choose_device, load_model, save_model
from hpsg_torch.parser import Parser
from hpsg_torch.training.corpus import load_examples
from hpsg_torch.training.pipeline import train

ROOT = Path(__file__).parents[2]
CONFIG = load_config(ROOT / "configs" / "tiny.yaml")


@pytest.fixture
def folder(tiny_folder, tmp_path):
    """A copy of the tiny model, beside its work folder."""
    return shutil.copytree(tiny_folder.parent, tmp_path / "run") / tiny_folder.name


def stages_run(capsys):
    return re.findall(r"^\[(.*)\]$", capsys.readouterr().err, re.MULTILINE)


def test_the_tiny_model_learns_its_trees(folder):
    model = load_model(folder)
    assert len(model.table) > 0
    examples = [
        e for e in load_examples(CONFIG, None, "tiny", "train", model.grammar) if e.semantics
    ]
    parses = Parser(model).parse([example.words for example in examples])
    right = [
        set(parse.relations) == set(example.semantics.relations)
        for parse, example in zip(parses, examples, strict=True)
    ]
    assert sum(right) > 0.8 * len(right)


def test_a_model_credits_its_corpus_and_names_no_local_path(folder):
    card, manifest = (folder / "README.md").read_text(), (folder / "manifest.json").read_text()
    assert CONFIG.corpora[0].credit in card
    assert str(ROOT) not in card + manifest


def test_only_the_stages_whose_inputs_changed_are_redone(folder, tmp_path, capsys):
    data = shutil.copytree(CONFIG.data, tmp_path / "moved")
    train(CONFIG, data, folder)
    assert stages_run(capsys) == []

    config = replace(CONFIG, scorer=replace(CONFIG.scorer, candidates=5), warm_sentences=2)
    train(config, data, folder)
    assert stages_run(capsys) == ["warm the table", "train the guides", "evaluate"]

    (data / "more.mrg").write_text("(S (NP-SBJ (NNS Otters)) (VP (VBP swim)) (. .))")
    config = replace(config, training=replace(config.training, epochs=1))
    model = train(config, data, folder)
    redone = ["convert tiny train", "convert seen dev", "train the scorer"]
    redone += ["train the chunk parser", "sample train", "warm the table", "train the guides"]
    redone += ["sample dev", "train the shift-reduce parser", "sample train", "evaluate"]
    assert stages_run(capsys) == redone
    assert "otters" in model.scorer.inventory.words


def test_dev_documents_are_evaluated_and_never_trained_on(folder, tmp_path, capsys):
    data = shutil.copytree(CONFIG.data, tmp_path / "more")
    (data / "held.mrg").write_text("(S (NP-SBJ (NNS Otters)) (VP (VBP swim)) (. .))")
    corpora = tuple(replace(corpus, dev=("held",)) for corpus in CONFIG.corpora)
    train(replace(CONFIG, corpora=corpora), data, folder)
    redone = [stage for stage in stages_run(capsys) if not stage.endswith("dev")]
    assert redone[0] == "train the guides"  # Their penalties are tuned on dev.
    assert redone[1:] == ["train the shift-reduce parser", "evaluate"]
    figures = load_model(folder).manifest["dev"]["tiny"]
    assert figures["sentences"] == 1
    assert f"| {figures['labelled_f1']} |" in (folder / "README.md").read_text()


def test_a_folder_of_other_files_is_never_replaced(folder):
    (folder / "notes.txt").write_text("mine")
    with pytest.raises(HpsgError, match="choose another --output"):
        train(CONFIG, None, folder)
    assert (folder / "notes.txt").exists()


def test_an_interrupted_save_leaves_the_old_model(folder, monkeypatch):
    def interrupt(model):
        raise KeyboardInterrupt

    model, before = load_model(folder), sorted(folder.parent.rglob("*"))
    monkeypatch.setattr(models, "model_card", interrupt)
    with pytest.raises(KeyboardInterrupt):
        save_model(replace(model, manifest={}), folder)
    assert sorted(folder.parent.rglob("*")) == before
    assert load_model(folder).manifest == model.manifest


@pytest.mark.parametrize(
    ("name", "damage", "message"),
    [
        ("manifest.json", None, "no model here"),
        ("manifest.json", lambda data: data[:50], "damaged"),
        ("manifest.json", lambda data: b"[]", "damaged"),
        ("manifest.json", lambda data: data.replace(b'version": 1', b'version": 2'), "upgrade"),
        ("manifest.json", lambda data: data.replace(b'"layers": 1', b'"layers": 2'), "damaged"),
        ("scorer.safetensors", None, "damaged"),
        (
            "scorer.safetensors",
            lambda data: data[:-9] + bytes([data[-9] ^ 1]) + data[-8:],
            "damaged",
        ),
        ("table.safetensors", lambda data: data[:100], "damaged"),
        ("grammar/grammar.tdl", None, "grammar.tdl"),
    ],
)
def test_a_damaged_or_newer_model_gives_one_line(folder, name, damage, message):
    path = folder / name
    if damage:
        path.write_bytes(damage(path.read_bytes()))
    else:
        path.unlink()
    with pytest.raises(HpsgError, match=message) as raised:
        load_model(folder)
    assert "\n" not in str(raised.value)


def test_a_missing_gpu_says_what_to_do(monkeypatch):
    monkeypatch.setattr(torch.cuda, "device_count", lambda: 0)
    with pytest.raises(HpsgError, match="use --device cpu"):
        choose_device("cuda")
    with pytest.raises(HpsgError, match="unknown device"):
        choose_device("gpu")
