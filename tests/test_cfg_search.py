import shutil
import subprocess
import sys
from dataclasses import replace

import pytest
import torch

from hpsg_torch.cli.main import main
from hpsg_torch.config import Restriction
from hpsg_torch.errors import HpsgError
from hpsg_torch.evaluation import evaluate
from hpsg_torch.experiments.bench import Bench
from hpsg_torch.experiments.cfg_filtering import finest
from hpsg_torch.formats import FORMATS, writer
from hpsg_torch.model import CFG, load_model
from hpsg_torch.parser import Parser
from hpsg_torch.search.cfg.perceptron import Perceptron
from hpsg_torch.text.constrained import constrain
from hpsg_torch.training.corpus import load_examples
from tests.conftest import TINY_CONFIG

SHIFT_REDUCE, FILTER = {"method": "shift-reduce"}, {"filter": ("valence", "gaps")}
TEXTS = ["The boat sank.", "of of the", "", "She sold the old boat."]


@pytest.fixture(scope="module")
def model(tiny_folder):
    return load_model(tiny_folder)


def parser(model, **settings):
    return Parser(model, replace(model.config.search, **settings))


def content(parses):
    return [(each.status, each.types, each.relations) for each in parses]


def test_training_teaches_the_perceptron_its_trees(model):
    examples = load_examples(
        model.config, TINY_CONFIG.parent / "tiny", "seen", "dev", model.grammar
    )
    shifts = parser(model, **SHIFT_REDUCE)
    trained = evaluate(shifts, examples).figures()
    shifts._cfg._perceptron = Perceptron(torch.zeros_like(shifts._cfg._perceptron.weights))
    assert trained["coverage"] > 95
    assert trained["labelled_f1"] > max(90, evaluate(shifts, examples).figures()["labelled_f1"])


def test_every_format_takes_its_parses(model):
    parses = list(parser(model, **SHIFT_REDUCE).parse(TEXTS))
    chart = next(parser(model).parse(TEXTS))
    assert content(parses[:1]) == content([chart])
    for name in FORMATS:
        assert "boat" in "".join(map(writer(name), parses))


def test_the_flag_selects_it_and_it_has_no_n_best(tiny_folder, tmp_path, capsys):
    (text := tmp_path / "text").write_text(TEXTS[0])
    command = ["parse", str(text), "--model", str(tiny_folder), "--search", "shift-reduce"]
    assert main(command) == 0
    assert "verb_arg1" in capsys.readouterr().out
    assert main([*command, "--nbest", "2"]) != 0
    assert "use the chart" in capsys.readouterr().err


def test_constraints_are_left_to_the_chart(model):
    given = [constrain(["She", "sold", "the", "boat"], heads=[3, None, None, None], hard=True)]
    assert content(parser(model, **SHIFT_REDUCE).parse(given)) == content(
        parser(model).parse(given)
    )


def test_a_model_without_cfgs_loads_and_says_what_it_lacks(tiny_folder, tmp_path, model):
    folder = shutil.copytree(tiny_folder, tmp_path / "model")
    (folder / CFG).write_bytes((folder / CFG).read_bytes()[:-9] + bytes(9))
    with pytest.raises(HpsgError, match="damaged"):
        parser(load_model(folder), **SHIFT_REDUCE)
    (folder / CFG).unlink()
    with pytest.raises(HpsgError, match="trained with none"):
        parser(load_model(folder), **SHIFT_REDUCE)
    with pytest.raises(HpsgError, match="CFGs are valence, gaps"):
        parser(model, filter=("valency",))


def test_plain_parsing_imports_none_of_it(tiny_folder):
    code = (
        "import sys, hpsg_torch; list(hpsg_torch.load(sys.argv[1]).parse(['It sank.'])); "
        "print([name for name in sys.modules if name.startswith('hpsg_torch') and 'cfg' in name])"
    )
    found = subprocess.run(
        [sys.executable, "-c", code, tiny_folder], capture_output=True, text=True
    )
    assert found.stdout == "[]\n"


def test_the_fine_restrictor_forgets_what_all_the_coarse_ones_do():
    coarse = [Restriction("a", ("SLASH", "REL")), Restriction("b", ("SLASH.FIRST", "HEAD"))]
    assert finest(coarse).drop == ("SLASH.FIRST",)


@pytest.mark.parametrize("settings", [SHIFT_REDUCE, FILTER])
def test_the_same_on_the_pretend_device(model, tiny_folder, pretend, settings, caplog):
    expected = content(parser(model, **settings).parse(TEXTS[:2]))
    with pretend() as gpu:
        placed, kernels = parser(load_model(tiny_folder, gpu.device), **settings), []
        for copies in 1, 1, 8:  # The first run warms the tables.
            before = gpu.kernels
            assert content(placed.parse(TEXTS[:2] * copies)) == expected * copies
            kernels.append(gpu.kernels - before)
    assert not caplog.records
    assert kernels[2] < 1.2 * kernels[1]


@pytest.mark.skipif(not torch.cuda.is_available(), reason="no GPU")
@pytest.mark.parametrize("settings", [SHIFT_REDUCE, FILTER])
def test_the_same_on_cuda(model, tiny_folder, settings):
    found = parser(load_model(tiny_folder, "cuda"), **settings).parse(TEXTS[:1])
    assert content(found) == content(parser(model, **settings).parse(TEXTS[:1]))


def test_the_experiment_gives_its_tables(model, tmp_path):
    bench = Bench(model, model.config, TINY_CONFIG.parent / "tiny", tmp_path, 4)
    rows = [line.split(" | ")[0] for line in bench.run("cfg_filtering").markdown().splitlines()]
    assert {"| none", "| valence + gaps", "| fine", "| shift-reduce"} <= set(rows)
