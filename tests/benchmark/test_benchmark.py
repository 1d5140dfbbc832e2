import json
from dataclasses import replace
from itertools import count

import pytest

import hpsg_torch
from hpsg_torch.benchmark import peers
from hpsg_torch.benchmark.naive import best_score
from hpsg_torch.benchmark.text import bundled_text
from hpsg_torch.benchmark.trial import Trial
from hpsg_torch.cli.main import main
from hpsg_torch.parser import Parser
from hpsg_torch.stages import STAGES, stage, stopwatch
from tests.test_parser import TEXTS


@pytest.mark.parametrize("beams", [{}, {"beam_size": 1, "bound": 0.5, "bound_per_word": 0.0}])
def test_the_naive_parser_finds_what_the_chart_does(tiny_folder, beams):
    model = hpsg_torch.load(tiny_folder, "cpu").model
    model, settings = replace(model, features=None), replace(model.config.search, rounds=2, **beams)
    parses = list(Parser(model, settings, batch_size=1).parse([*TEXTS[1:], "Ana was fix sold ."]))
    expected = [parse.score if parse.status == "success" else None for parse in parses]
    assert [best_score(model, settings, parse.sentence.words) for parse in parses] == expected
    assert any(score is not None for score in expected)
    assert best_score(model, settings, parses[0].sentence.words, lambda: True) is None


def test_an_inner_stage_is_not_counted_twice():
    with stopwatch(count().__next__) as watch, stage("outer"), stage("inner"):
        pass
    with stage("unwatched"):
        pass
    assert watch.seconds == {None: 1, "outer": 2, "inner": 1}


def test_bundled_sentences_never_repeat():
    lines = bundled_text(2000)
    assert len(set(lines)) == 2000 and not set("{|}") & set("".join(lines))


def test_a_race_alternates_and_compares_within_each_run():
    turns, rates = [], {peers.OURS: [10, 40, 90], peers.SPACY: [5, 10, 90]}
    entrants = {n: lambda n=n: turns.append(n) or rates[n].pop(0) for n in rates}
    result = peers.race(Trial(None, ["Go on"], "a test"), entrants, 3)
    assert turns == [peers.OURS, peers.SPACY] * 3
    assert result.rows[0] == [peers.OURS, 20, 40, 10, 90, 2]


def test_the_command_gives_json_tables_and_a_plot(tiny_folder, tmp_path, capsys):
    spacy = pytest.importorskip("spacy")
    pytest.importorskip("matplotlib")
    spacy.blank("en").to_disk(tmp_path / "peer")
    (tmp_path / "a.txt").write_text("She left.\n\nAna and Li sang.\nGo.\n")
    command = ["parse", "--benchmark", tmp_path / "a.txt", "--model", tiny_folder, "--runs", 1]
    command += ["--sentences", 2, "--batch-size", 2, "--spacy", tmp_path / "peer"]
    command += ["--device", "cpu", "--format", "json", "--report", tmp_path]
    capsys.readouterr()
    assert main(list(map(str, command))) == 0
    figures = json.loads(capsys.readouterr().out)
    assert figures == json.loads((tmp_path / "benchmark.json").read_text("utf-8"))
    assert "2 sentences of a.txt, with 8 tokens" in figures["stages"]["note"]
    (row,) = figures["stages"]["rows"]
    assert all(row[name.capitalize()] >= 0 for name in STAGES) and row["Scorer"] > 0
    assert {peers.SPACY, peers.NAIVE} < {row["Parser"] for row in figures["peers"]["rows"]}
    assert (tmp_path / "stages.png").exists()


@pytest.mark.parametrize(
    ("arguments", "named"),
    [
        (["benchmark", "absent.txt"], "absent.txt"),
        (["benchmark", "empty.txt"], "no sentence"),
        (["benchmark", "--spacy", "absent_model"], "spacy"),
        (["parse", "--benchmark", "--input", "tagged"], "raw text"),
    ],
)
def test_a_mistake_gets_one_line(arguments, named, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "empty.txt").write_text("\n")
    assert main(arguments) == 1
    (line,) = capsys.readouterr().err.splitlines()
    assert named in line.lower()
