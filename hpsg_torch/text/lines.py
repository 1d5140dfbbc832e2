"""Read lines from a file or a pipe as they arrive."""

from collections.abc import Callable, Iterator
from typing import BinaryIO, NamedTuple

from hpsg_torch.text.decoding import STRAY_BYTE, as_windows_1252, decode
from hpsg_torch.text.sentence import utf8_length

NOT_UTF8 = "not UTF-8; reading such bytes as Windows-1252. If they are not, give --encoding"


class Line(NamedTuple):
    """`number` counts from 1. The offsets are into the file's text, in characters and as UTF-8."""

    text: str
    end: str
    number: int
    offset: int
    byte_offset: int


def read_lines(
    stream: BinaryIO, warn: Callable[[str, int], None], encoding: str | None = None
) -> Iterator[list[Line]]:
    """Yield the lines of `stream` in groups: all that have arrived so far.

    A program that writes one line and waits gets a group of one; a file gives large groups.
    Lines end at LF or CRLF, or at CR in a file without LF. `warn` is told of the first line that
    has bytes which do not fit the encoding.
    """
    number = offset = byte_offset = 0
    warned = False
    for group in _split(decode(stream, encoding)):
        lines = []
        for whole in group:
            number += 1
            if not whole.isascii() and (
                "\ufffd" in whole if encoding else STRAY_BYTE.search(whole)
            ):
                whole = as_windows_1252(whole)
                if not warned:
                    warn(f"not {encoding}; check --encoding" if encoding else NOT_UTF8, number)
                    warned = True
            text = whole.rstrip("\r\n")
            lines.append(Line(text, whole[len(text) :], number, offset, byte_offset))
            offset += len(whole)
            byte_offset += utf8_length(whole)
        yield lines


def _split(blocks: Iterator[str]) -> Iterator[list[str]]:
    """Lines, with their ends."""
    unfinished = [""]
    end = None
    for block in blocks:
        # A CR at the end of a block may be half of a CRLF, so it is judged with the next block.
        recent = unfinished[-1][-1:] + block
        if end is None and ("\n" in recent or "\r" in recent.rstrip("\r")):
            end = "\n" if "\n" in recent else "\r"
        if end is None or end not in recent:
            unfinished.append(block)
            continue
        *lines, rest = "".join([*unfinished, block]).split(end)
        unfinished = [rest]
        yield [line + end for line in lines]
    if rest := "".join(unfinished):
        yield [rest]
