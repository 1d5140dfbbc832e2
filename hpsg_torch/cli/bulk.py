"""Parse large files on Ray Data, and write a folder of Parquet or JSON Lines."""

import argparse
import os
from pathlib import Path

from hpsg_torch.cli.common import add_device, positive, say
from hpsg_torch.errors import HpsgError


def add_arguments(arguments: argparse.ArgumentParser) -> None:
    add = arguments.add_argument
    add("files", nargs="+", type=Path, metavar="FILE", help=".parquet, .jsonl, or lines of text")
    add("--output", type=Path, required=True, metavar="DIR", help="a folder that is not there yet")
    add("--format", choices=["parquet", "jsonl"], default="parquet", help="default: parquet")
    add("--id-column", default="id", metavar="NAME", help="default: id")
    add("--text-column", default="text", metavar="NAME", help="default: text")
    add("--actors", type=positive, metavar="N", help="default: one for each GPU, or else core")
    add("--address", help="of a Ray cluster (default: start Ray on this machine)")
    add("--model", type=Path, metavar="DIR", help="a trained model (default: the one shipped)")
    add_device(arguments)


def run(options: argparse.Namespace) -> None:
    for path in options.files:
        if not path.is_file():
            raise HpsgError("no such file; name files of text, JSON Lines or Parquet", path)
    if options.output.exists():
        raise HpsgError("this is already there; choose a new --output", options.output)

    # This import comes first: it names the extra if that is missing.
    from hpsg_torch.integrations.ray_data import parse_dataset, ray_session
    from hpsg_torch.integrations.ray_files import read_files, write_folder
    from hpsg_torch.model import load_model

    load_model(options.model)  # A bad model is reported once, and not by each actor.
    with ray_session(options.address, options.actors or os.cpu_count() or 1):
        sentences = read_files(options.files, options.id_column, options.text_column)
        parses = parse_dataset(
            sentences, options.model, actors=options.actors, device=options.device
        )
        write_folder(parses, options.output, options.format)
    say(f"saved the parses in {options.output}")
