"""The `hpsg-torch` command.

Each subcommand's module has `add_arguments` and `run`. They import torch only inside `run`, so
that help and usage errors come at once.
"""

import argparse
import io
import os
import sys
from collections.abc import Sequence

from hpsg_torch.cli import benchmark, bulk, evaluate, experiment, parse, serve, train
from hpsg_torch.cli.common import say
from hpsg_torch.errors import HpsgError

COMMANDS = {
    "parse": parse,
    "train": train,
    "evaluate": evaluate,
    "benchmark": benchmark,
    "experiment": experiment,
    "serve": serve,
    "bulk": bulk,
}
FAILED, INTERRUPTED, BROKEN_PIPE = 1, 130, 141


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command and give its exit status."""
    options = _arguments().parse_args(argv)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8", newline="\n")
    try:
        COMMANDS[options.command].run(options)
        sys.stdout.flush()
    except HpsgError as error:
        say(f"error: {error}")
        return FAILED
    except KeyboardInterrupt:
        say("interrupted")
        return INTERRUPTED
    except BrokenPipeError:
        _drop_unwritten_output()
        say("stopped: the program reading the output has closed it")
        return BROKEN_PIPE
    except OSError as error:
        _drop_unwritten_output()
        say(f"error: {HpsgError(error.strerror or str(error), error.filename)}")
        return FAILED
    return 0


def _arguments() -> argparse.ArgumentParser:
    arguments = argparse.ArgumentParser(
        prog="hpsg-torch", description="An HPSG parser for English."
    )
    commands = arguments.add_subparsers(dest="command", required=True)
    for name, module in COMMANDS.items():
        module.add_arguments(
            commands.add_parser(
                name, help=module.__doc__, description=module.__doc__, allow_abbrev=False
            )
        )
    return arguments


def _drop_unwritten_output() -> None:
    """Python flushes again on exit, and would print the same failure a second time."""
    try:
        sys.stdout.flush()
    except OSError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
