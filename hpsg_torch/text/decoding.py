"""From the bytes of a file or a pipe to text, as they arrive, however the text was saved."""

import codecs
import re
import select
import zlib
from collections.abc import Iterator
from itertools import chain
from typing import BinaryIO

from hpsg_torch.errors import HpsgError

BLOCK_BYTES = 1 << 19
# So much at once comes from a program that is pouring a file in, and is worth a short wait.
POURING_BYTES, POURING_SECONDS = 4096, 0.01
SIGNATURE_BYTES, SAMPLE_BYTES, LEAST_SAMPLE = 8, 4096, 64
GZIP, GZIP_WINDOW = b"\x1f\x8b", 31

# UTF-32 comes first, since its little-endian mark begins with UTF-16's.
SIGNATURES = {
    "utf-32-le": rb"\xff\xfe\0\0|(?:[^\0].\0\0){2}",
    "utf-32-be": rb"\0\0\xfe\xff|(?:\0\0.[^\0]){2}",
    "utf-16-le": rb"\xff\xfe|(?:[^\0]\0|[\x13-\x26] ){4}(?<=\0)",
    "utf-16-be": rb"\xfe\xff|(?:\0[^\0]| [\x13-\x26]){3}\0[^\0]",
}
NOT_TEXT = {
    "a PDF; extract its text first, as with pdftotext": rb"%PDF-\d",
    "a zip archive or an Office document; unpack it, or save it as plain text": rb"PK\x03\x04",
    "an Office document; save it as plain text": rb"\xd0\xcf\x11\xe0|\{\\rtf1",
    "compressed, but not by gzip; decompress it first": rb"BZh\d1AY|\xfd7zXZ|\(\xb5/\xfd|7z\xbc",
    "an image, not text": rb"\x89PNG|\xff\xd8\xff|GIF8[79]a",
}
CONTROL = re.compile(rb"[\x00-\x08\x0e-\x1a\x1c-\x1f]")
STRAY_BYTE = re.compile("[\udc80-\udcff]")


def decode(stream: BinaryIO, encoding: str | None = None) -> Iterator[str]:
    """Yield the text in blocks, without its byte-order mark. Gzip is unpacked.

    Without an `encoding`, a binary file is refused, and bytes that are not UTF-8 come as
    STRAY_BYTE. With one, bytes that do not fit it come as U+FFFD.
    """
    start, blocks = _peek(_arrivals(stream))
    if start.startswith(GZIP):
        start, blocks = _peek(_gunzip(blocks))
    sample = start[:SAMPLE_BYTES]
    wide = _wide_encoding(sample)
    decoder: codecs.IncrementalDecoder
    if encoding is None and wide is None:
        _refuse_binary(sample)
        decoder = codecs.getincrementaldecoder("utf-8")("surrogateescape")
    else:
        name = codecs.lookup(encoding or wide or "").name
        if name in ("utf-16", "utf-32"):
            name = wide if wide and wide.startswith(name) else f"{name}-le"
        decoder = codecs.getincrementaldecoder(name)("replace")
    texts = filter(None, _decoded(decoder, blocks))
    return filter(None, chain([next(texts, "").removeprefix("\ufeff")], texts))


def as_windows_1252(text: str) -> str:
    """Give each stray byte the meaning that it has in the commonest legacy encoding."""
    return STRAY_BYTE.sub(
        lambda match: match[0].encode("utf-8", "surrogateescape").decode("cp1252", "replace"), text
    )


def _decoded(decoder: codecs.IncrementalDecoder, blocks: Iterator[bytes]) -> Iterator[str]:
    try:
        yield from map(decoder.decode, blocks)
        yield decoder.decode(b"", final=True)
    except UnicodeError:
        raise HpsgError("this encoding cannot read the file; give another --encoding") from None


def _arrivals(stream: BinaryIO) -> Iterator[bytes]:
    """Whatever has arrived, without waiting for a writer who is waiting for us."""
    read = getattr(stream, "read1", stream.read)
    gathered = bytearray()
    # A terminal signals the end only once, and this loop does not ask again.
    while block := read(BLOCK_BYTES):
        gathered += block
        if not (POURING_BYTES <= len(gathered) < BLOCK_BYTES and _has_more(stream)):
            yield bytes(gathered)
            gathered.clear()
    yield bytes(gathered)


def _has_more(stream: BinaryIO) -> bool:
    try:
        return bool(select.select([stream], [], [], POURING_SECONDS)[0])
    except (OSError, ValueError):  # It is in memory, or a pipe on Windows.
        return False


def _peek(blocks: Iterator[bytes]) -> tuple[bytes, Iterator[bytes]]:
    start = b""
    for block in blocks:
        start += block
        if len(start) >= SIGNATURE_BYTES or b"\n" in start:
            break
    return start, chain([start], blocks)


def _gunzip(blocks: Iterator[bytes]) -> Iterator[bytes]:
    """A file may hold several members, as `cat a.gz b.gz` makes, and padding after them."""
    member = zlib.decompressobj(GZIP_WINDOW)
    try:
        for block in blocks:
            while block := block.lstrip(b"\0") if member.eof else block:
                if member.eof:
                    member = zlib.decompressobj(GZIP_WINDOW)
                yield member.decompress(block, BLOCK_BYTES)
                block = member.unused_data if member.eof else member.unconsumed_tail
    except zlib.error:
        raise HpsgError("this gzip file is damaged; copy or compress it again") from None
    if not member.eof:
        raise HpsgError("this gzip file is cut short; copy or compress it again")


def _wide_encoding(sample: bytes) -> str | None:
    for name, signature in SIGNATURES.items():
        if re.match(signature, sample, re.DOTALL):
            return name
    # English in UTF-16 has a zero in most of its high bytes, and in hardly any low one.
    even, odd = sample[::2].count(0), sample[1::2].count(0)
    if max(even, odd) > max(2, len(sample) // 4) and min(even, odd) * 20 < max(even, odd):
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _refuse_binary(sample: bytes) -> None:
    for what, signature in NOT_TEXT.items():
        if re.match(signature, sample):
            raise HpsgError(f"this is {what}")
    # Text may have control characters, or be in a legacy encoding, but seldom has much of both.
    controls = len(CONTROL.findall(sample))
    strays = len(STRAY_BYTE.findall(sample.decode("utf-8", "surrogateescape")))
    is_noise = min(controls, strays) * 25 > len(sample) or sample.count(0) * 4 > len(sample)
    if is_noise and len(sample) >= LEAST_SAMPLE:
        raise HpsgError("this is a binary file, not text; name another, or save it as UTF-8")
