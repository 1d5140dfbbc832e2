"""A damaged file gives a result or the package's own error, and never another exception."""

import copy
import json
import random
import shutil

import pytest

from hpsg_torch import model
from hpsg_torch.errors import HpsgError
from hpsg_torch.treebank.reader import read_trees
from tests.conftest import ROOT

TREE_BYTES = [b"(", b")", b"()", b" ", b"\n", b"-", b"=", b"|", b"\0", b"\xff\xfe", b"\xc2\xb2"]
TREE_BYTES += [b"(NP-" + b"1" * 5000 + b" ", b"(" * 200, b"\x1f\x8b"]
VALUES = [None, True, 0, -1, 0.5, float("nan"), "", "x\0", "\ud800", [], [[]], {}, {"a": None}]


def damaged(data, insertions, chance):
    for _ in range(chance.randint(1, 3)):
        at = chance.choice([0, *chance.choices(range(len(data) + 1), k=9)])
        data = data[:at] + chance.choice([b"", *insertions]) + data[at + chance.randrange(4) :]
    return data


def succeeds(action):
    try:
        action()
    except HpsgError as error:
        assert error.path and "\n" not in str(error)
        return False
    return True


def test_trees(tmp_path):
    chance, path = random.Random(0), tmp_path / "trees.mrg"
    sound = (ROOT / "configs" / "tiny" / "dev.mrg").read_bytes()
    outcomes = set()
    for _ in range(500):
        path.write_bytes(damaged(sound, TREE_BYTES, chance))
        outcomes.add(succeeds(lambda: [tree.words() for tree in read_trees(path)]))
    assert outcomes == {True, False}


def places(value):
    """Each (container, key) in a JSON value."""
    for key in value if isinstance(value, dict) else range(len(value)):
        yield value, key
        if isinstance(value[key], dict | list):
            yield from places(value[key])


@pytest.fixture
def loads(tiny_folder, tmp_path, monkeypatch):
    folder = shutil.copytree(tiny_folder, tmp_path / "model")
    # The manifest has no say in these two, and they take most of the time.
    sound = model.load_model(folder)
    monkeypatch.setattr(model, "load_grammar", lambda _: sound.grammar)
    monkeypatch.setattr(model.RuleTable, "restore", lambda *_: None)

    def loads(manifest):
        (folder / model.MANIFEST).write_bytes(manifest)
        return succeeds(lambda: model.load_model(folder))

    return loads


def test_manifest_values(tiny_folder, loads):
    chance, outcomes = random.Random(0), set()
    sound = json.loads((tiny_folder / model.MANIFEST).read_bytes())
    for _ in range(200):
        manifest = copy.deepcopy(sound)
        container, key = chance.choice(list(places(manifest)))
        container[key] = chance.choice(VALUES)
        if chance.random() < 0.2:
            del container[key]
        outcomes.add(loads(json.dumps(manifest).encode()))
    assert outcomes == {True, False}


def test_manifest_bytes(tiny_folder, loads):
    chance, sound = random.Random(0), (tiny_folder / model.MANIFEST).read_bytes()
    for _ in range(60):
        loads(damaged(sound, [b'"', b"{", b"]", b"-", b"\0", b"\xff", b"[" * 100_000], chance))
    assert not any(loads(json.dumps(value).encode()) for value in VALUES)
