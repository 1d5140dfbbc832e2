"""Rerun one of the papers' experiments, or all, and write its table and plot."""

import argparse
from pathlib import Path

from hpsg_torch.cli.common import add_data, add_device, open_parser, positive
from hpsg_torch.experiments import EXPERIMENTS


def add_arguments(arguments: argparse.ArgumentParser) -> None:
    add = arguments.add_argument
    listed = "; ".join(f"{name}: {purpose}" for name, purpose in EXPERIMENTS.items())
    add("names", nargs="+", choices=[*EXPERIMENTS, "all"], metavar="NAME", help=f"all; {listed}")
    add("--model", type=Path, metavar="DIR", help="a trained model (default: the one shipped)")
    add("--config", type=Path, metavar="FILE", help="a config whose settings override the model's")
    add_data(arguments)
    add_device(arguments)
    arguments.set_defaults(batch_size=None, search=None)
    add(
        "--output",
        type=Path,
        default=Path("runs", "experiments"),
        metavar="DIR",
        help="where tables, plots and work files go (default: %(default)s)",
    )
    add(
        "--limit",
        type=positive,
        default=1000,
        metavar="N",
        help="score a random N of the dev sentences (default: %(default)s)",
    )


def run(options: argparse.Namespace) -> None:
    from hpsg_torch.experiments.bench import Bench

    parser, config = open_parser(options.model, options.config, options)
    bench = Bench(parser.model, config, options.data, options.output, options.limit)
    for name in EXPERIMENTS if "all" in options.names else options.names:
        print(bench.run(name).markdown(), flush=True)
