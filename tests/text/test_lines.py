import bz2
import gzip
import io
import os
import random
from threading import Thread

import pytest

from hpsg_torch.errors import HpsgError
from hpsg_torch.text import decoding
from hpsg_torch.text.lines import read_lines

LINES = ["She said “café”.", "", "a\0b\fc\u2028d\x85e", "Last"]


class Pipe:
    def __init__(self, *blocks):
        self.blocks = list(blocks)

    def fileno(self):
        raise OSError

    def read(self, size):
        return self.blocks.pop(0) if self.blocks else b""


def read(*blocks, encoding=None):
    warnings = []
    groups = read_lines(Pipe(*blocks), lambda message, line: warnings.append(line), encoding)
    return [line.text for group in groups for line in group], warnings


@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "utf-32-be"]
)
def test_lines_are_the_same_however_saved_and_however_cut(encoding, end):
    generator = random.Random(0)
    for last in ("", end):
        saved = (end.join(LINES) + last).encode(encoding)
        assert read(saved) == (LINES, [])
        for cut in range(1, len(saved)):
            second = generator.randrange(cut, len(saved))
            blocks = filter(None, [saved[:cut], saved[cut:second], saved[second:]])
            assert read(*blocks) == (LINES, [])


def test_stray_bytes_are_windows_1252_with_one_warning():
    assert read(b"fine\n\x93caf\xe9\x94\n", b"\x81\n") == (["fine", "“café”", "\ufffd"], [2])


def test_a_carriage_return_inside_a_line_does_not_end_it():
    assert read(b"one\rtwo\nthree\n")[0] == ["one\rtwo", "three"]


def test_no_input_has_no_lines():
    assert read() == read(b"\xef\xbb\xbf") == ([], [])


def test_whole_lines_come_together_without_waiting_for_more():
    pipe = Pipe(b"Go\n", b"a\nb\nc", b"d\n")
    groups = ([line.text for line in group] for group in read_lines(pipe, print))
    assert (next(groups), len(pipe.blocks)) == (["Go"], 2)
    assert list(groups) == [["a", "b"], ["cd"]]


def test_a_pipe_that_is_being_filled_gives_one_large_group(monkeypatch):
    monkeypatch.setattr(decoding, "POURING_SECONDS", 60)
    source, sink = os.pipe()

    def pour():
        with open(sink, "wb") as stream:
            stream.write(b"A line of text.\n" * 20_000)

    Thread(target=pour).start()
    with open(source, "rb", buffering=0) as stream:
        assert [len(group) for group in read_lines(stream, print)] == [20_000]


def test_offsets_count_line_ends_but_not_the_byte_order_mark():
    (lines,) = read_lines(io.BytesIO("é\r\n\r\nb\n".encode("utf-8-sig")), print)
    assert [line[2:] for line in lines] == [(1, 0, 0), (2, 3, 4), (3, 5, 6)]


def test_utf_16_is_found_without_a_mark_or_a_latin_start():
    assert read("東京 is large.\n".encode("utf-16-le"))[0] == ["東京 is large."]


@pytest.mark.parametrize("encoding", ["mac-roman", "cp850", "utf-16", "utf-8"])
def test_a_given_encoding_is_used(encoding):
    assert read("café\n".encode(encoding), encoding=encoding) == (["café"], [])


def test_a_wrong_encoding_gets_a_warning():
    assert read(b"a\ncaf\xe9\n", encoding="utf-8") == (["a", "caf\ufffd"], [2])


def test_gzip_is_unpacked_however_it_is_cut(monkeypatch):
    monkeypatch.setattr(decoding, "BLOCK_BYTES", 16)
    saved = gzip.compress("é\n".encode() * 50) + gzip.compress(b"last") + b"\0\0"
    for cut in range(1, len(saved)):
        assert read(saved[:cut], saved[cut:]) == (["é"] * 50 + ["last"], [])


@pytest.mark.parametrize(
    ("saved", "named"),
    [
        (random.Random(0).randbytes(500), "binary"),
        (gzip.compress(bytes(500)), "binary"),
        (b"%PDF-1.7\n", "PDF"),
        (b"PK\x03\x04\x14\0\0\0", "zip"),
        (bz2.compress(b"text"), "decompress"),
        (gzip.compress(b"text")[:-3], "cut short"),
        (gzip.compress(b"text") + b"more", "damaged"),
    ],
    ids=range(7),
)
def test_what_is_not_text_is_refused(saved, named):
    with pytest.raises(HpsgError, match=named):
        read(saved)


def test_control_characters_and_legacy_text_are_not_taken_for_binary():
    assert len(read(bytes(range(32)) * 3)[0]) == 4
    assert len(read("Съешь ещё этих булок\n".encode("cp1251") * 9)[0]) == 9
