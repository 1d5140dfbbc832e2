import io
import sys

import pytest

from hpsg_torch.cli.main import main


@pytest.fixture
def run(capsys, monkeypatch):
    """Run a command in this process, and give its status, standard output and standard error."""

    def run(*arguments, stdin=b""):
        capsys.readouterr()
        monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(stdin)))
        return main(list(map(str, arguments))), *capsys.readouterr()

    return run


@pytest.fixture
def parse(run, tiny_folder):
    return lambda *arguments, **given: run("parse", "--model", tiny_folder, *arguments, **given)
