"""Arguments and set-up that the commands share."""

import argparse
import contextlib
import os
import sys
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from hpsg_torch.config import Config
    from hpsg_torch.parser import Parser


def say(message: str) -> None:
    """Tell the user, away from the results."""
    with contextlib.suppress(BrokenPipeError):
        print(f"hpsg-torch: {message}", file=sys.stderr)


def positive(text: str) -> int:
    if not text.isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError(f"must be a whole number above 0, not {text!r}")
    return int(text)


def port_number(text: str) -> int:
    if not text.isdecimal() or int(text) > 65535:
        raise argparse.ArgumentTypeError(f"must be a port from 0 to 65535, not {text!r}")
    return int(text)


def add_device(arguments: argparse.ArgumentParser) -> None:
    arguments.add_argument(
        "--device",
        choices=["auto", "cpu", "cuda"],
        default="auto",
        help="where to compute (default: a GPU if there is one)",
    )


def add_data(arguments: argparse.ArgumentParser) -> None:
    arguments.add_argument(
        "--data", type=Path, metavar="DIR", help="the folder of treebanks (default: the config's)"
    )


def add_parser_arguments(arguments: argparse.ArgumentParser, config_help: str) -> None:
    arguments.add_argument(
        "--model", type=Path, metavar="DIR", help="a trained model (default: the one shipped)"
    )
    arguments.add_argument("--config", type=Path, metavar="FILE", help=config_help)
    arguments.add_argument(
        "--search",
        choices=["chart", "shift-reduce"],
        help="how to search (default: the config's search.method, usually chart)",
    )
    add_device(arguments)
    arguments.add_argument(
        "--batch-size", type=positive, metavar="N", help="the most sentences parsed at once"
    )


def open_parser(
    folder: Path | None, overrides: Path | None, options: argparse.Namespace
) -> tuple["Parser", "Config"]:
    """Load a model, with the settings in the config file `overrides` laid over its own."""
    import torch

    from hpsg_torch.config import load_config
    from hpsg_torch.model import load_model
    from hpsg_torch.parser import Parser

    if not os.environ.get("OMP_NUM_THREADS"):
        torch.set_num_threads(1)
    model = load_model(folder, options.device)
    config = model.config if overrides is None else load_config(overrides, model.config)
    model.scorer.adjust(config.scorer)
    if options.search:
        config = replace(config, search=replace(config.search, method=options.search))
    return Parser(model, config.search, options.batch_size), config
