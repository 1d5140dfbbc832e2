import json
import os
import re
import signal
from importlib import import_module

import pytest

import hpsg_torch
from hpsg_torch.cli.main import main
from hpsg_torch.formats import FORMATS
from tests.conftest import ROOT

ray = pytest.importorskip("ray")
pa, parquet = pytest.importorskip("pyarrow"), pytest.importorskip("pyarrow.parquet")
ray_data = import_module("hpsg_torch.integrations.ray_data")
ray_files = import_module("hpsg_torch.integrations.ray_files")


@pytest.fixture(scope="module", autouse=True)
def session():
    with ray_data.ray_session(None, cores=2):
        yield


def records(folder, sentences):
    parses = hpsg_torch.load(folder, "cpu").parse(sentences)
    return [json.loads(FORMATS["json"](parse)) for parse in parses]


def test_the_local_ray_is_on_loopback_and_has_no_api_server():
    assert [node["NodeManagerAddress"] for node in ray.nodes()] == ["127.0.0.1"]
    assert "dashboard" not in ray._private.worker._global_node.all_processes


def test_each_sentence_comes_out_once_though_an_actor_is_killed(tiny_folder, tmp_path, monkeypatch):
    lines = ["" if n % 50 == 7 else f"Ana sold {n} grain barges." for n in range(200)]
    file, grave = tmp_path / "in.txt", tmp_path / "killed"
    file.write_bytes("\r\n".join(lines).encode("utf-16"))

    class Mortal(ray_data.ParsingActor):
        def __call__(self, block):
            parsed = super().__call__(block)
            if lines[120] in block["text"].to_pylist() and not grave.exists():
                grave.touch()
                os.kill(os.getpid(), signal.SIGKILL)
            return parsed

    monkeypatch.setattr(ray_data, "ParsingActor", Mortal)
    sentences = ray_files.read_files([file], "id", "text")
    parses = ray_data.parse_dataset(sentences, tiny_folder, actors=2, device="cpu", block_rows=20)
    ray_files.write_folder(parses, tmp_path / "out", "parquet")

    assert grave.exists()
    rows = parquet.read_table(tmp_path / "out").to_pylist()
    rows.sort(key=lambda row: int(row["id"].rpartition(":")[2]))
    assert [row["id"] for row in rows] == [f"{file}:{n}" for n in range(1, 201)]
    for row, record in zip(rows, records(tiny_folder, lines), strict=True):
        for key in "text", "status", "tokens", "relations", "roots":
            assert row[key] == record[key]


def test_the_command_keeps_ids_and_writes_the_json_format(tiny_folder, tmp_path):
    texts = {2**62 + 1: "The order was signed.", 5: None, 6: "Zoë sang \ud800"}
    file = tmp_path / "in.jsonl"
    file.write_text("\n\n".join(json.dumps({"n": n, "s": text}) for n, text in texts.items()))
    options = "--format jsonl --id-column n --text-column s --actors 1 --device cpu --model"
    command = ["bulk", file, "--output", tmp_path / "out", *options.split(), tiny_folder]
    assert main(list(map(str, command))) == 0
    lines = [
        line for part in (tmp_path / "out").iterdir() for line in part.read_text().splitlines()
    ]
    expected = records(tiny_folder, ["The order was signed.", "", "Zoë sang \ufffd"])
    assert {row.pop("id"): row for row in map(json.loads, lines)} == dict(
        zip(texts, expected, strict=True)
    )
    assert main(list(map(str, command))) == 1  # A second run would double the rows.


def test_parquet_is_read_by_column(tmp_path):
    file = tmp_path / "in.parquet"
    parquet.write_table(pa.table({"key": ["2020-01-01"], "s": ["It sank."], "id": [1]}), file)
    rows = ray_files.read_files([file], "key", "s").take_all()
    assert rows == [{"id": "2020-01-01", "text": "It sank."}]
    with pytest.raises(hpsg_torch.HpsgError, match="--text-column"):
        ray_files.read_files([file], "id", "text")
    with pytest.raises(hpsg_torch.HpsgError, match="one kind"):
        ray_files.read_files([file, tmp_path / "in.txt"], "key", "s")


def test_a_bad_line_is_named_and_leaves_no_output(tmp_path):
    file = tmp_path / "in.jsonl"
    file.write_text('{"id": 1, "text": "a"}\n{"id": 2, "text": \n')
    with pytest.raises(hpsg_torch.HpsgError) as caught:
        ray_files.write_folder(
            ray_files.read_files([file], "id", "text"), tmp_path / "o", "parquet"
        )
    assert str(caught.value).startswith(f"{file}:2: not a JSON object")
    assert list(tmp_path.iterdir()) == [file]


def test_more_actors_than_cores_are_refused():
    with pytest.raises(hpsg_torch.HpsgError, match="room for 2 actors"):
        ray_data.parse_dataset(ray.data.range(1), actors=3, device="cpu")


def test_the_example_in_the_docs_runs(tmp_path, monkeypatch):
    page = (ROOT / "docs" / "integrations.md").read_text("utf-8")
    (code,) = re.findall(r"```python\n(import os.*?)```", page, re.DOTALL)
    monkeypatch.chdir(tmp_path)
    exec(code, {})
    (row,) = parquet.read_table(tmp_path / "parses").to_pylist()
    assert (row["url"], row["status"]) == ("a", "success")
