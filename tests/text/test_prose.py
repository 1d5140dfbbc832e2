import io
import random
import textwrap

import pytest

from hpsg_torch.text.lines import read_lines
from hpsg_torch.text.prose import read_prose
from hpsg_torch.text.sentence import Sentence
from tests.text.test_lines import Pipe

SENTENCES = [
    "Ruiz et al. (2003) found it in mice, e.g. BALB mice.",
    "See Fig. 2 and No. 5 for the café.",
    "p53 binds it at 3.5 mM.[12]",
    "Dr. J. A. Li of Acme Inc. moved to the U.S. in May.",
    "He likes the U.S.",
    "The U.S. Senate does not!",
    "“Is it cold?” Ana asked.",
    '"It is," he said, "very cold."',
    "(E. coli grew... slowly.)",
    "12 boats sank near St. Ives, i.e. Cornwall.",
    "Why?",
]


def sentences(text):
    groups = read_prose(read_lines(io.BytesIO(text.encode()), print))
    return [sentence for group in groups for sentence in group]


def texts(text):
    return [sentence.text for sentence in sentences(text)]


@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
def test_wrapping_changes_no_sentence_and_offsets_point_into_the_text(end):
    expected = [Sentence.from_line(each).words for each in SENTENCES]
    for width in [*range(12, 100), 1000]:
        lines = textwrap.wrap(" ".join(SENTENCES), width, initial_indent="  ")
        text = end.join([*lines, "", *lines])
        found = sentences(text)
        assert [each.words for each in found] == expected * 2, width
        for each in found:
            assert text.startswith(each.text, each.offset)
            assert text.encode().startswith(each.text.encode(), each.byte_offset)


@pytest.mark.parametrize(
    "marked",
    [
        "A heading|\n\n|No stop here|\n \n|The end",
        "Results|\n|The mice that had been fed on the second diet lived longer.",
        "We need:|\n|- Flour|\n|* salt|\n|2. Warm water.",
        "We need;|\n|•\nEnough flour for all of the guests who have said that they will come.",
        "it sank.| |we swam home.",
        "It weighs approx. five tons, or 5 wt. units.",
        "It \x1b[1msank.\x1b[0m We swam".replace("\x1b[0m ", "|\x1b[0m |"),
    ],
)
def test_where_sentences_end(marked):
    assert texts(marked.replace("|", "")) == marked.split("|")[::2]


def test_an_empty_line_brings_the_paragraph_out_at_once():
    pipe = Pipe(b"It sank. We\nswam.\n\n", b"Later.\n")
    assert len(next(read_prose(read_lines(pipe, print)))) == 2 and pipe.blocks


def test_no_text_is_lost_or_repeated():
    chance = random.Random(0)
    parts = [*'..!?"()  \n\n\t\0\u200bé…', "Mr", "The", "a", "1", "- ", "\r\n", "\x1b[m", "[3]"]
    for _ in range(1000):
        text = "".join(chance.choices(parts, k=chance.randrange(30)))
        done = 0
        for each in sentences("Go\n" + text):
            assert each.offset >= done and ("Go\n" + text).startswith(each.text, each.offset)
            assert not Sentence.from_tokens(("Go\n" + text)[done : each.offset]).spans
            done = each.offset + len(each.text)
        assert not Sentence.from_tokens(("Go\n" + text)[done:]).spans
