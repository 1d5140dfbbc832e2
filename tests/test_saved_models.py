"""Models that releases saved. Each learnt the trees of configs/tiny, and has every part."""

from dataclasses import replace
from pathlib import Path

import pytest

import hpsg_torch
from hpsg_torch.model import FORMAT_VERSION
from hpsg_torch.parser import Parser

SAVED = Path(__file__).parent / "saved"
SEARCHES = [
    {},
    {"method": "shift-reduce"},
    {"filter": ("valence",)},
    {"guide": "vote"},
    {"chunk_threshold": 0.99},
]


@pytest.fixture(scope="module", params=range(1, FORMAT_VERSION + 1))
def model(request):
    return hpsg_torch.load(SAVED / f"format-{request.param}", "cpu").model


def test_it_opens_whole(model):
    assert len(model.table) > 0, "the rule table went cold"
    assert model.features and model.guides and model.chunker and model.cfg
    assert model.config.search.log_linear


@pytest.mark.parametrize("changes", SEARCHES)
def test_it_parses_with_each_of_its_parts(model, changes):
    parser = Parser(model, replace(model.config.search, **changes))
    (parse,) = parser.parse(["The boat we think Ana bought was sold."])
    assert parse.status == "success"
    assert {(5, "ARG1", 4), (5, "ARG2", 1), (7, "ARG1", None), (7, "ARG2", 1)} <= {*parse.relations}
