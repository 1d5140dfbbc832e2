import gzip
import json
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest
import torch

from tests.conftest import ROOT

SENTENCE = b"The judge signed a new order.\n"
PATIENCE = 120  # Only so that a hang fails the test.


def records(output):
    return [json.loads(line) for line in output.splitlines()]


def test_the_default_format_is_enju(parse):
    status, output, errors = parse(stdin=SENTENCE)
    assert (status, errors) == (0, "")
    assert output.startswith("ROOT\t") and output.endswith("\n\n")
    assert {len(row.split("\t")) for row in output.strip().split("\n")} == {12}


def test_every_line_gets_one_record_in_order(parse):
    lines = ["She left.", "", "(", "a\0b\fc\u2028d", "x" * 1000, "so " * 400, " \t", "“東京” 😀"]
    stdin = "\r\n".join(lines).encode("utf-16")
    found = records(parse("--format", "json", "--batch-size", 2, stdin=stdin)[1])
    assert [record["text"] for record in found] == lines
    refused = {
        number: record["status"] for number, record in enumerate(found) if not record["tree"]
    }
    assert refused == {1: "empty line", 5: "sentence length limit exceeded", 6: "empty line"}
    for name in ("enju", "conll"):
        assert parse("--format", name, stdin=stdin)[1].count("\n\n") == len(lines)


def test_files_are_read_in_order(parse, tmp_path):
    (tmp_path / "a").write_text("One")
    (tmp_path / "b").write_bytes(b"Caf\xe9\n")
    _, output, errors = parse("--format=json", tmp_path / "a", "-", tmp_path / "b", stdin=b"Two\n")
    assert [record["text"] for record in records(output)] == ["One", "Two", "Café"]
    assert f"{tmp_path / 'b'}:1: not UTF-8" in errors


def test_prose_in_a_gzipped_legacy_file(parse, tmp_path):
    text = "Café Li\r\nclosed. See Fig. 2.\r\n"
    path = tmp_path / "prose.gz"
    path.write_bytes(gzip.compress(text.encode("mac-roman")))
    arguments = "--input=text", "--encoding=mac-roman", path
    found = [(r["offset"], r["text"]) for r in records(parse("--format=json", *arguments)[1])]
    assert found == [(0, "Café Li\r\nclosed."), (17, "See Fig. 2.")]
    assert '\n18\t29\tsentence id="s1"' in parse("--format=so", *arguments)[1]


def test_one_huge_token_is_refused_and_the_job_goes_on(parse):
    output = parse(stdin=b"x" * 2_000_000 + b"\n" + SENTENCE)[1]
    assert output.startswith("Parsing failure: sentence length limit exceeded\n\nROOT")


def test_tokens_are_not_split(parse):
    (record,) = records(parse("--input=tokens", "--format=json", stdin=b"She can't go.")[1])
    assert [token["form"] for token in record["tokens"]] == ["She", "can't", "go."]


def test_tags_are_kept_and_a_bad_line_does_not_stop_the_job(parse):
    status, output, errors = parse(
        "--input=tagged", "--format=json", stdin=b"oops\nShe/NNP left/NN"
    )
    bad, good = records(output)
    assert (status, bad["status"]) == (0, "POS tagging error")
    assert "standard input:1: token 1" in errors
    assert [token["pos"] for token in good["tokens"]] == ["NNP", "NN"]


def test_a_config_overrides_the_search(parse, tmp_path):
    (tmp_path / "short.yaml").write_text("search:\n  max_length: 3\n")
    output = parse("--config", tmp_path / "short.yaml", stdin=SENTENCE)[1]
    assert output == "Parsing failure: sentence length limit exceeded\n\n"


@pytest.mark.parametrize(
    ("arguments", "named"),
    [
        (["absent.txt"], "absent.txt"),
        ([ROOT / "configs"], "folder"),
        (["--model", "absent-model"], "absent-model"),
        (["--config", "absent.yaml"], "absent.yaml"),
        (["--device", "cuda"], "cpu"),
    ],
)
def test_a_mistake_gets_one_line(parse, monkeypatch, arguments, named):
    monkeypatch.setattr(torch.cuda, "device_count", lambda: 0)
    status, output, errors = parse(*arguments, stdin=SENTENCE)
    assert (status, output, errors.count("\n")) == (1, "", 1)
    assert named in errors


def test_help_does_not_import_torch():
    command = [sys.executable, "-X", "importtime", ROOT / "parse.py", "--help"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    imported = {line.split("|")[-1].strip() for line in done.stderr.splitlines()}
    assert "--format" in done.stdout
    assert "hpsg_torch.cli.parse" in imported and "torch" not in imported


@pytest.fixture
def answering(tiny_folder):
    """A parser on a pipe that is still open, and has answered one line."""
    command = [sys.executable, ROOT / "parse.py", "--model", tiny_folder, "--format", "json"]
    pipes = dict.fromkeys(["stdin", "stdout", "stderr"], subprocess.PIPE)
    # A job in the background inherits an ignored SIGINT, unless its parent has a handler.
    inherited = signal.signal(signal.SIGINT, signal.default_int_handler)
    with subprocess.Popen(command, bufsize=0, **pipes) as process, ThreadPoolExecutor() as pool:
        signal.signal(signal.SIGINT, inherited)
        try:
            process.stdin.write(b"Go\n")
            assert json.loads(pool.submit(process.stdout.readline).result(PATIENCE))["text"] == "Go"
            yield process
        finally:
            process.kill()


def test_ctrl_c_gets_one_line(answering):
    answering.send_signal(signal.SIGINT)
    assert answering.wait(PATIENCE) == 130
    assert answering.stderr.read() == b"hpsg-torch: interrupted\n"


def test_a_closed_pipe_gets_one_line(answering):
    answering.stdout.close()
    answering.stdin.write(SENTENCE)
    assert answering.wait(PATIENCE) == 141
    assert answering.stderr.read().count(b"\n") == 1
