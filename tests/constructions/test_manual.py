"""The walk-through in docs/grammar.md works as it is printed."""

import re
import shutil

import pytest

from hpsg_torch.grammar.grammar import ENGLISH
from hpsg_torch.grammar.replay import ReplayError
from tests.conftest import ROOT


def test_the_added_schema_licenses_the_example(tmp_path, monkeypatch, capsys):
    manual = (ROOT / "docs" / "grammar.md").read_text(encoding="utf-8")
    section = manual.partition("## Adding a construction")[2]
    (program,) = re.findall(r"```python\n(.*?)```", section, re.DOTALL)
    folder = shutil.copytree(ENGLISH, tmp_path / "my_grammar")
    monkeypatch.chdir(tmp_path)
    with pytest.raises(ReplayError):
        exec(program, {})

    for name, addition in re.findall(r"```tdl\n; (\S+)\n(.*?)```", section, re.DOTALL):
        with (folder / name).open("a", encoding="utf-8") as file:
            file.write(addition)
    exec(program, {})
    assert capsys.readouterr().out == "Relation(predicate=0, label='ARG1', argument=5)\n"
