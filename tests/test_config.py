import json
import re
from dataclasses import fields, replace
from pathlib import Path

import pytest

from hpsg_torch import config as configs
from hpsg_torch.config import Config, load_config, parse_config, portable_config
from hpsg_torch.errors import HpsgError
from hpsg_torch.scoring.settings import TransformerSettings

ROOT = Path(__file__).parent.parent


@pytest.mark.parametrize(
    ("text", "line", "message"),
    [
        ("name: a\ntraining:\n  epoch: 3\n", 3, "unknown key 'epoch'; did you mean 'epochs'?"),
        ("epochs: 3\n", 1, "it belongs under 'training'"),
        ("training:\n  epochs: many\n", 2, "'epochs' must be a whole number, not 'many'"),
        ("training:\n  epochs: 2.5\n", 2, "must be a whole number"),
        ("training:\n  epochs:\n", 2, "must be a whole number"),
        ("scorer:\n  bfloat16: 2\n", 2, "must be true or false"),
        ("scorer:\n  dropout: 1.5\n", 2, "'dropout' must be at most 1"),
        ("scorer:\n  dropout: nan\n", 2, "must be a number"),
        ("scorer: 3\n", 1, "'scorer' must hold 'key: value' lines"),
        ("search:\n  beam_width: -1\n", 2, "beam_width"),
        ("corpora:\n  - name: a\n    dev: b\n", 3, "'dev' must be a list"),
        ("corpora:\n  - folder: a\n", 2, "needs the key 'name'"),
        ("name: a\nname: b\n", 2, "set twice"),
        ("training:\n\tepochs: 3\n", 2, "not valid YAML"),
        ("- a\n", 1, "must hold 'key: value' lines"),
    ],
)
def test_an_error_is_one_line_with_its_place(tmp_path, text, line, message):
    path = tmp_path / "bad.yaml"
    path.write_text(text)
    with pytest.raises(HpsgError) as raised:
        load_config(path)
    assert re.fullmatch(f"{re.escape(str(path))}:{line}: .*", str(raised.value))
    assert message in str(raised.value)


def test_missing_and_binary_files(tmp_path):
    with pytest.raises(HpsgError, match="cannot read this config"):
        load_config(tmp_path / "a.yaml")
    (tmp_path / "a.yaml").write_bytes(b"\x00\x81\x02")
    with pytest.raises(HpsgError, match="save it as UTF-8"):
        load_config(tmp_path / "a.yaml")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_values_are_read_by_their_expected_type(tmp_path, encoding):
    text = "data: trees\r\ntraining: {learning_rate: 1e-3}\r\ncorpora: [{name: no, dev: [0123]}]"
    (tmp_path / "a.yaml").write_bytes(text.encode(encoding))
    config = load_config(tmp_path / "a.yaml")
    assert config.training.learning_rate == 0.001
    assert (config.corpora[0].name, config.corpora[0].dev) == ("no", ("0123",))
    assert config.data == str(tmp_path / "trees")


def test_a_file_overrides_only_the_keys_it_names():
    base = parse_config("name: a\nsearch: {rounds: 7}", Path("base.yaml"))
    config = parse_config("search: {beam_size: null}", Path("over.yaml"), base)
    assert (config.name, config.search.rounds, config.search.beam_size) == ("a", 7, None)


@pytest.mark.parametrize(
    "name", ["tiny", "default", "ptb", "accurate", "distilled", "shrunk", "compact"]
)
def test_shipped_configs_survive_the_manifest_without_their_paths(name):
    config = load_config(ROOT / "configs" / f"{name}.yaml")
    stored = json.dumps(portable_config(config))
    assert str(ROOT) not in stored
    raw = config.distillation and replace(
        config.distillation, teacher=Path(config.distillation.teacher).name
    )
    training = replace(config.training, start_from=None)
    expected = replace(config, data=None, distillation=raw, training=training)
    assert parse_config(stored, Path("manifest.json")) == expected


def test_a_config_extends_another_whose_paths_stay_beside_it(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    base, mine = Path("base.yaml"), Path("mine", "config.yaml")
    base.write_text("data: trees\ntraining: {epochs: 3, seed: 5}")
    mine.parent.mkdir()
    mine.write_text("extends: ../base.yaml\ntraining: {seed: 6}")
    config = load_config(mine)
    assert (config.training.epochs, config.training.seed) == (3, 6)
    assert Path(config.data).resolve() == Path("trees").resolve()
    base.write_text("extends: mine/config.yaml")
    with pytest.raises(HpsgError, match="extends itself"):
        load_config(mine)


def test_every_key_is_documented():
    page = (ROOT / "docs" / "training.md").read_text("utf-8")
    sections = Config, configs.Corpus, configs.Pretrained, configs.TrainingSettings
    sections += configs.ScorerSettings, TransformerSettings, configs.Distillation
    keys = [each.name for kind in sections for each in fields(kind)]
    assert [key for key in keys if f"`{key}`" not in page] == []


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("search:\n\trounds: 2\n", "not tabs"),
        ("name:\xa0a\nsearch:\n  rounds: 2\n", "no-break space"),
        ("```yaml\nname: a\n```\n", "remove the ```"),
    ],
)
def test_a_mark_from_a_paste_is_named(tmp_path, text, cause):
    (tmp_path / "pasted.yaml").write_text(text, encoding="utf-8")
    with pytest.raises(HpsgError, match=cause):
        load_config(tmp_path / "pasted.yaml")
