import runpy
import sys

import pytest

from hpsg_torch import HpsgError
from tests.conftest import ROOT


@pytest.mark.parametrize(("extra", "file"), [("ray", "ray_data"), ("spacy", "spacy_component")])
def test_a_missing_extra_names_its_command(monkeypatch, extra, file):
    monkeypatch.setitem(sys.modules, extra, None)
    with pytest.raises(HpsgError, match=rf'pip install "\.\[{extra}\]"'):
        runpy.run_path(str(ROOT / "hpsg_torch" / "integrations" / f"{file}.py"))
