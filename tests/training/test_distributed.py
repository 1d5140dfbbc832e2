import os
import socket
import subprocess
import sys

import pytest
import torch
import yaml

from hpsg_torch.model import load_model
from tests.conftest import ROOT, TINY_CONFIG


@pytest.fixture(scope="module")
def folder(tiny_folder, tmp_path_factory):
    """What two processes on the loopback address left."""
    folder = tmp_path_factory.mktemp("torchrun")
    tiny = yaml.safe_load(TINY_CONFIG.read_text())
    config = {key: tiny[key] for key in ("name", "scorer", "training", "corpora")}
    config |= {"data": str(TINY_CONFIG.parent / "tiny"), "estimation": {"sentences": 20}}
    (folder / "config.yaml").write_text(yaml.safe_dump(config))
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    command = [sys.executable, "-m", "torch.distributed.run", "--nproc-per-node=2"]
    command += ["--master-addr=127.0.0.1", f"--master-port={port}"]
    command += ["-m", "tests.training.under_torchrun", tiny_folder, folder]
    loopback = {**os.environ, "GLOO_SOCKET_IFNAME": socket.if_indextoname(1)}
    done = subprocess.run(command, cwd=ROOT, env=loopback, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert done.stderr.count("saved the model") == 1
    return folder


@pytest.mark.parametrize(
    "part", ["scorer", "scorer, with nothing for the second process", "forests"]
)
def test_two_processes_give_the_gradient_of_one(folder, part):
    alone, together = (torch.load(folder / name)[part] for name in ("alone", "together"))
    torch.testing.assert_close(together, alone, rtol=1e-4, atol=1e-5)


def test_the_first_process_reads_only_its_share(folder):
    assert torch.load(folder / "own shards") == 2


def test_the_command_trains_a_model_that_has_learnt_its_trees(folder):
    model = load_model(folder / "model")
    assert model.features is not None
    assert model.manifest["dev"]["seen"]["labelled_f1"] > 90
