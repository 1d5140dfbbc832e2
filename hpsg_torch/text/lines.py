"""Read lines from a file or a pipe as they arrive, however the text was saved."""

import codecs
import re
from collections.abc import Callable, Iterator
from io import BufferedIOBase
from itertools import chain

BLOCK_BYTES = 1 << 18
# UTF-32 comes first, since its little-endian mark begins with UTF-16's.
SIGNATURES = [
    (re.compile(start), encoding)
    for start, encoding in [
        (rb"\xff\xfe\0\0|\0\0\xfe\xff", "utf-32"),
        (rb"\xff\xfe|\xfe\xff", "utf-16"),
        (rb"(?:[^\0]\0|[\x13-\x26] ){4}(?<=\0)", "utf-16-le"),
        (rb"(?:\0[^\0]| [\x13-\x26]){3}\0[^\0]", "utf-16-be"),
    ]
]
SIGNATURE_BYTES = 8
STRAY_BYTE = re.compile("[\udc80-\udcff]")


def read_lines(stream: BufferedIOBase, warn: Callable[[str, int], None]) -> Iterator[list[str]]:
    """Yield the lines of `stream` without their ends, in groups: all that have arrived so far.

    A program that writes one line and waits gets a group of one; a file gives large groups.
    Lines end at LF or CRLF, or at CR in a file without LF. Bytes that are not UTF-8 are read as
    Windows-1252, and `warn` is told of the first line that has any.
    """
    count, warned = 0, False
    for lines in _split(filter(None, _decode(stream))):
        for number, line in enumerate(lines):
            if not line.isascii() and STRAY_BYTE.search(line):
                lines[number] = STRAY_BYTE.sub(_as_windows_1252, line)
                if not warned:
                    warn("not UTF-8; reading such bytes as Windows-1252", count + number + 1)
                    warned = True
        count += len(lines)
        yield lines


def _as_windows_1252(match: re.Match[str]) -> str:
    return match.group().encode("utf-8", "surrogateescape").decode("cp1252", "replace")


def _decode(stream: BufferedIOBase) -> Iterator[str]:
    # A terminal signals the end only once, and this iterator does not ask again.
    blocks = iter(lambda: stream.read1(BLOCK_BYTES), b"")
    start = b""
    for block in blocks:
        start += block
        if len(start) >= SIGNATURE_BYTES or b"\n" in start:
            break
    wide = next((encoding for mark, encoding in SIGNATURES if mark.match(start)), None)
    decoder = codecs.getincrementaldecoder(wide or "utf-8-sig")(
        "replace" if wide else "surrogateescape"
    )
    yield from map(decoder.decode, chain([start], blocks))
    yield decoder.decode(b"", final=True)


def _split(blocks: Iterator[str]) -> Iterator[list[str]]:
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
        yield [line.rstrip("\r") for line in lines]
    if rest := "".join(unfinished):
        yield [rest.rstrip("\r")]
