import random

import pytest

from hpsg_torch.text.lines import read_lines

LINES = ["She said “café”.", "", "a\0b\fc\u2028d\x85e", "Last"]


class Pipe:
    def __init__(self, *blocks):
        self.blocks = list(blocks)

    def read1(self, size):
        return self.blocks.pop(0) if self.blocks else b""


def read(*blocks):
    warnings = []
    groups = read_lines(Pipe(*blocks), lambda message, line: warnings.append(line))
    return [line for group in groups for line in group], warnings


@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"]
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
    groups = read_lines(pipe, print)
    assert (next(groups), len(pipe.blocks)) == (["Go"], 2)
    assert list(groups) == [["a", "b"], ["cd"]]
