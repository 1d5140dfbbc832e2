import importlib.util
import os

import pytest
import torch

torch.set_num_threads(1)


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
