from dataclasses import replace
from pathlib import Path

import pytest

from hpsg_torch.cli.main import main
from hpsg_torch.config import load_config
from hpsg_torch.experiments import results
from hpsg_torch.experiments.bench import Bench
from hpsg_torch.experiments.results import Plot, Result, write_result
from hpsg_torch.model import load_model

CONFIGS = Path(__file__).parents[2] / "configs"
RESULT = Result(
    "Title",
    "A note.",
    ["Name", "F1", "Count"],
    [["a", 81.256, 12345], ["b", None, 0]],
    Plot("x", "y", {"one": [(1, 2.0), (2, 3.0)]}),
)


@pytest.fixture(scope="module")
def bench(tiny_folder, tmp_path_factory):
    model = load_model(tiny_folder)
    config = load_config(CONFIGS / "features-full.yaml", model.config)
    estimation = replace(config.estimation, max_length=8, iterations=3, min_count=1)
    output = tmp_path_factory.mktemp("experiments")
    return Bench(model, replace(config, estimation=estimation), CONFIGS / "tiny", output, 30)


@pytest.mark.parametrize(
    ("name", "rows"),
    [("methods", 4), ("thresholds", 11), ("ablation", 17), ("learning", 5), ("dropout", 5)],
)
def test_an_experiment_writes_a_full_table(bench, name, rows, monkeypatch):
    monkeypatch.setattr(results, "find_spec", lambda _: None)  # Plots are slow.
    result = bench.run(name)
    assert [len(row) for row in result.rows] == [len(result.headings)] * rows
    assert all(50 < row[result.headings.index("F1")] <= 100 for row in result.rows)
    assert (bench.output / f"{name}.md").read_text("utf-8") == result.markdown()


def test_the_command_compares_a_model_with_and_without_features(tiny_folder, tmp_path, capsys):
    command = ["experiment", "neural", "--model", tiny_folder, "--data", CONFIGS / "tiny"]
    command = [*map(str, command), "--output", str(tmp_path), "--limit", "20", "--device", "cpu"]
    assert main(command) == 1
    assert "pass --config" in capsys.readouterr().err
    assert main([*command, "--config", str(CONFIGS / "features.yaml")]) == 0
    printed = capsys.readouterr().out
    assert "20 dev sentences" in printed
    assert (tmp_path / "neural.md").read_text("utf-8").strip() == printed.strip()


def test_a_result_is_a_table_and_a_plot(tmp_path):
    pytest.importorskip("matplotlib")
    write_result(RESULT, tmp_path, "it")
    text = (tmp_path / "it.md").read_text()
    assert "| a | 81.26 | 12,345 |\n| b |  | 0 |\n\n![Title](it.png)" in text
    assert (tmp_path / "it.png").read_bytes().startswith(b"\x89PNG")


def test_without_matplotlib_the_table_is_still_written(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(results, "find_spec", lambda _: None)
    write_result(RESULT, tmp_path, "it")
    assert [path.name for path in tmp_path.iterdir()] == ["it.md"]
    assert "[plots]" in capsys.readouterr().err
