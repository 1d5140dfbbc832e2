"""From the files named on the command line to sentences."""

import argparse
import sys
from collections.abc import Callable, Generator, Iterator
from contextlib import nullcontext
from dataclasses import replace
from pathlib import Path
from typing import BinaryIO

from hpsg_torch.cli.common import say
from hpsg_torch.errors import HpsgError
from hpsg_torch.text.conllu import read_conllu
from hpsg_torch.text.lines import Line, read_lines
from hpsg_torch.text.prose import read_prose
from hpsg_torch.text.sentence import Sentence
from hpsg_torch.text.tagger import tag_with

STANDARD_INPUT = "-"
LINE_READERS: dict[str, Callable[[str], Sentence]] = {
    "lines": Sentence.from_line,
    "tokens": Sentence.from_tokens,
    "tagged": Sentence.from_tagged,
}
INPUTS = [*LINE_READERS, "text", "conllu"]

Warn = Callable[[str, int], None]


def encoding_name(name: str) -> str:
    try:
        "a".encode(name)
    except (LookupError, ValueError):
        known = "such as utf-8, utf-16, cp1252, latin-1 or mac-roman"
        raise argparse.ArgumentTypeError(f"must be an encoding {known}, not {name!r}") from None
    return name


def check_file(name: str) -> None:
    """Find a misspelt name before the model loads, and before any other file is parsed."""
    if name == STANDARD_INPUT:
        return
    if Path(name).is_dir():
        raise HpsgError("this is a folder; name the text files in it", name)
    if not Path(name).exists():
        raise HpsgError("no such file; name a text file, or pipe sentences in", name)


def read_sentences(
    names: list[str], options: argparse.Namespace
) -> Generator[list[Sentence], None, None]:
    """Yield the files' sentences in groups, as they arrive, and report what is unreadable."""
    groups = (group for name in names for group in _read(name, options))
    if not options.tagger:
        yield from groups
        return
    for group in tag_with(options.tagger, groups):
        for sentence in group:
            if sentence.problem:
                say(f"warning: {sentence.text!r:.40}: {sentence.problem}")
        yield group


def _read(name: str, options: argparse.Namespace) -> Iterator[list[Sentence]]:
    mode, piped = options.input, name == STANDARD_INPUT
    place = "standard input" if piped else name

    def warn(message: str, line: int) -> None:
        say(f"warning: {place}:{line}: {message}")

    with nullcontext(_standard_input()) if piped else open(name, "rb") as stream:
        try:
            groups = read_lines(stream, warn, options.encoding)
            if mode == "text":
                yield from read_prose(groups)
            elif mode == "conllu":
                yield from read_conllu(groups, place, options.constraints or "soft", warn)
            else:
                yield from ([_sentence(line, mode, warn) for line in lines] for lines in groups)
        except HpsgError as error:
            raise HpsgError(error.message, place, error.line) from None


def _standard_input() -> BinaryIO:
    # Python cannot exit while the tagger's thread waits inside the buffered reader.
    return getattr(sys.stdin.buffer, "raw", sys.stdin.buffer)


def _sentence(line: Line, mode: str, warn: Warn) -> Sentence:
    sentence = LINE_READERS[mode](line.text)
    if sentence.problem:
        warn(sentence.problem, line.number)
    return replace(sentence, byte_offset=line.byte_offset)
