import pytest

import hpsg_torch
from tests.cli.conftest import run  # noqa: F401


@pytest.fixture(scope="session")
def parser(tiny_folder):
    return hpsg_torch.load(tiny_folder, "cpu")
