"""Parse English text, one sentence a line, and write one record for each line."""

import argparse
import sys
from collections.abc import Callable, Iterator
from contextlib import nullcontext
from io import BufferedIOBase
from pathlib import Path
from typing import cast

from hpsg_torch.cli.common import add_parser_arguments, open_parser, positive, say
from hpsg_torch.errors import HpsgError
from hpsg_torch.formats import FORMATS, writer
from hpsg_torch.text.lines import read_lines
from hpsg_torch.text.sentence import Sentence

STANDARD_INPUT = "-"
INPUTS: dict[str, Callable[[str], Sentence]] = {
    "lines": Sentence.from_line,
    "tokens": Sentence.from_tokens,
    "tagged": Sentence.from_tagged,
}


def add_arguments(arguments: argparse.ArgumentParser) -> None:
    arguments.add_argument(
        "files", nargs="*", metavar="FILE", help="text files (default, or -: standard input)"
    )
    arguments.add_argument(
        "--input",
        choices=INPUTS,
        default="lines",
        help="raw sentences (the default), tokens between spaces, or word/POS pairs",
    )
    arguments.add_argument(
        "--format", choices=FORMATS, default="enju", help="how to write parses (default: enju)"
    )
    arguments.add_argument(
        "--nbest",
        type=positive,
        metavar="N",
        help="write up to N parses with different relations, best first",
    )
    arguments.add_argument(
        "--confidence", action="store_true", help="give each relation a probability (json only)"
    )
    add_parser_arguments(arguments, "a config whose search section overrides the model's")


def run(options: argparse.Namespace) -> None:
    from tqdm import tqdm

    if options.confidence and options.format != "json":
        raise HpsgError(f"{options.format} has no cell for --confidence; add --format json")
    names = options.files or [STANDARD_INPUT]
    for name in options.files:
        _check_file(name)
    parser, _ = open_parser(options.model, options.config, options)
    encode = writer(options.format)
    if STANDARD_INPUT in names and sys.stdin.isatty():
        say("type one sentence a line; Ctrl-D ends")
    # A bar would tangle with results on the same terminal.
    quiet = not sys.stderr.isatty() or sys.stdout.isatty()
    with tqdm(unit=" sentences", disable=quiet, delay=1) as progress:
        for name in names:
            for sentences in _read(name, options.input):
                for parse in parser.parse(
                    sentences, nbest=options.nbest, confidence=options.confidence
                ):
                    sys.stdout.write(encode(parse))
                    progress.update()
                # The writer may be waiting for these records before it sends more.
                sys.stdout.flush()


def _check_file(name: str) -> None:
    """Find a misspelt name before the model loads, and before any other file is parsed."""
    if name == STANDARD_INPUT:
        return
    if Path(name).is_dir():
        raise HpsgError("this is a folder; name the text files in it", name)
    if not Path(name).exists():
        raise HpsgError("no such file; name a text file, or pipe sentences in", name)


def _read(name: str, mode: str) -> Iterator[list[Sentence]]:
    """Yield a file's sentences in groups, as they arrive, and report lines that are unreadable."""
    piped = name == STANDARD_INPUT

    def warn(message: str, line: int) -> None:
        say(f"warning: {'standard input' if piped else name}:{line}: {message}")

    count = 0
    with nullcontext(sys.stdin.buffer) if piped else open(name, "rb") as stream:
        for lines in read_lines(cast(BufferedIOBase, stream), warn):
            sentences = [INPUTS[mode](line) for line in lines]
            for number, sentence in enumerate(sentences, count + 1):
                if sentence.problem:
                    warn(sentence.problem, number)
            count += len(lines)
            yield sentences
