"""Train a model from treebanks. Run it again to resume after an interruption."""

import argparse
from pathlib import Path

from hpsg_torch.cli.common import add_data, add_device


def add_arguments(arguments: argparse.ArgumentParser) -> None:
    arguments.add_argument(
        "--config", type=Path, required=True, metavar="FILE", help="such as configs/tiny.yaml"
    )
    add_data(arguments)
    arguments.add_argument(
        "--output", type=Path, metavar="DIR", help="where the model goes (default: runs/NAME)"
    )
    arguments.add_argument(
        "--scorer",
        type=Path,
        metavar="DIR",
        help="keep this model's scorer, and only estimate its log-linear weights",
    )
    add_device(arguments)


def run(options: argparse.Namespace) -> None:
    from hpsg_torch.training.distributed import lead

    lead(lambda: _train(options))


def _train(options: argparse.Namespace) -> None:
    from hpsg_torch.config import load_config
    from hpsg_torch.training.pipeline import add_features, train

    config = load_config(options.config)
    output = options.output or Path("runs", config.name)
    if options.scorer:
        add_features(options.scorer, options.config, options.data, output, options.device)
    else:
        train(config, options.data, output, options.device)
