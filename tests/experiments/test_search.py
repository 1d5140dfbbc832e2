import runpy
from dataclasses import replace

import pytest

from hpsg_torch.cli.main import main
from hpsg_torch.config import load_config
from hpsg_torch.experiments import results
from hpsg_torch.experiments.bench import Bench, labelled_scores, measure
from hpsg_torch.experiments.search_study import SearchStudy
from hpsg_torch.experiments.tuning import FAST_SCORER, FAST_SEARCH
from hpsg_torch.model import load_model
from hpsg_torch.parser import Parser
from hpsg_torch.scoring.scorer import Scorer
from tests.conftest import ROOT

FAST = ROOT / "configs" / "fast.yaml"


@pytest.fixture(scope="module")
def bench(tiny_folder, tmp_path_factory):
    model, output = load_model(tiny_folder), tmp_path_factory.mktemp("experiments")
    return Bench(model, model.config, ROOT / "configs" / "tiny", output, 8)


@pytest.fixture(autouse=True)
def no_plots(monkeypatch):
    monkeypatch.setattr(results, "find_spec", lambda _: None)


def column(result, heading):
    return [row[result.headings.index(heading)] for row in result.rows]


@pytest.mark.parametrize("name", ["beams", "exhaustive", "techniques", "chunks", "tuning"])
def test_the_settings_of_an_experiment_change_the_search(bench, name):
    result = bench.run(name)
    assert {len(row) for row in result.rows} == {len(result.headings)}
    assert min(column(result, "F1")) > 50
    assert len(set(column(result, "Pairs"))) > 1
    assert bench.model.scorer.settings == bench.config.scorer


def test_a_trial_scores_as_the_parser_does_and_reuses_the_scores(bench):
    study = SearchStudy(bench)
    report, _ = measure(Parser(bench.model), bench.dev)
    assert study.trial(study.default, bench.dev).f1 == labelled_scores(report).f1
    spent = study.scorer.seconds
    study.trial(study.bare(beam_size=1), bench.dev)
    assert study.scorer.seconds == spent > 0


def test_without_quick_check_the_same_triples_fail_in_the_unifier(bench):
    _, checked, unchecked, *_ = (row[2:6] for row in bench.run("quick_check").rows)
    by_left, by_row, failed, unified = checked
    assert min(by_left, by_row, unified) > 0
    assert unchecked == [0, 0, by_left + by_row + failed, unified]


def test_a_chunk_parser_is_trained_for_a_model_that_has_none(bench):
    lacking = replace(bench, model=replace(bench.model, chunker={}), _shared={})
    assert column(lacking.run("chunks"), "Found (%)")[-1] > 50


def test_the_fast_config_is_the_one_that_is_measured(bench):
    own = bench.config
    search, scorer = replace(own.search, **FAST_SEARCH), replace(own.scorer, **FAST_SCORER)
    assert load_config(FAST, own) == replace(own, search=search, scorer=scorer)


def test_a_config_chooses_the_candidates_when_parsing(tiny_folder, tmp_path, monkeypatch):
    most, score = [], Scorer.score

    def spy(*arguments, **options):
        scores = score(*arguments, **options)
        most.append(int(scores.word.bincount().max()))
        return scores

    monkeypatch.setattr(Scorer, "score", spy)
    (tmp_path / "in.txt").write_text("Otters like blue kelp.\n")
    command = ["parse", "--model", str(tiny_folder), str(tmp_path / "in.txt")]
    assert main(command) == main([*command, "--config", str(FAST)]) == 0
    assert most[-1] <= FAST_SCORER["candidates"] < most[0]


def test_tables_are_pasted_between_their_marks(tmp_path):
    page = tmp_path / "page.md"
    kept = "Between.\n<!-- other -->\nKept.\n<!-- end -->\n"
    page.write_text(f"Top.\n<!-- one -->\nOld.\n<!-- end -->\n{kept}")
    (tmp_path / "one.md").write_text("## New\n")
    runpy.run_path(ROOT / "scripts" / "paste_tables.py")["paste"](tmp_path, page)
    assert page.read_text() == f"Top.\n<!-- one -->\n### New\n\n<!-- end -->\n{kept}"
