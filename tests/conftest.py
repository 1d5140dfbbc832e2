import importlib.util
import os
from pathlib import Path

import pytest
import torch

torch.set_num_threads(1)

ROOT = Path(__file__).parent.parent
TINY_CONFIG = ROOT / "configs" / "tiny.yaml"


@pytest.fixture(scope="session")
def tiny_folder(tmp_path_factory):
    """The folder of a model trained on the tiny config. Copy it before changing it."""
    from hpsg_torch.cli.main import main

    folder = tmp_path_factory.mktemp("tiny") / "model"
    command = ["train", "--config", str(TINY_CONFIG), "--output", str(folder), "--device", "cpu"]
    assert main(command) == 0
    return folder


@pytest.fixture(scope="session")
def pretend():
    """The class of a second device that keeps a GPU's rules, for machines that have none."""
    path = os.environ.get("HPSG_PRETEND_DEVICE")
    if not path:
        pytest.skip("HPSG_PRETEND_DEVICE does not name a file that defines PretendDevice")
    spec = importlib.util.spec_from_file_location("pretend_device", path)
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module.PretendDevice
