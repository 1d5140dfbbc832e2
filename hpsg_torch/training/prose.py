"""Finding whole sentences in raw documents, and sampling them evenly across genres."""

import random
import re
from collections.abc import Iterable, Iterator
from itertools import pairwise
from pathlib import Path

from hpsg_torch.text.sentence import Sentence

Words = tuple[str, ...]

SHORTEST, LONGEST = 4, 40
STOPS, CLOSERS = {".", "?", "!"}, set("\"”’')]")
# A document whose lines are nearly all shorter than this was wrapped by hand.
WIDEST_WRAP = 120
FULL_LINE = 0.65
FOOTNOTE = re.compile(r"([a-z]{2}[.?!][\"”]?)\d{1,3}(?:[-,]\d{1,3})*(?=\s*[\"“]?[A-Z]|$)")


def paragraphs(text: str) -> Iterator[str]:
    """Undo line wrapping. A short line, such as a heading, ends its paragraph."""
    lines = [line.strip() for line in text.splitlines()]
    widths = sorted(len(line) for line in lines if line)
    width = widths[len(widths) * 9 // 10] if widths else 0
    held: list[str] = []
    for line, following in pairwise([*lines, ""]):
        held += [line] * bool(line)
        is_full = width <= WIDEST_WRAP and len(line) >= FULL_LINE * width
        if held and not (following and (is_full or following[0].islower())):
            yield " ".join(held)
            held = []


def sentences(paragraph: str) -> Iterator[Words]:
    """Give the token runs that begin with a capital and end with a stop. The rest is dropped."""
    whole = Sentence.from_line(FOOTNOTE.sub(r"\1 ", paragraph))
    words, spans = whole.words, whole.spans
    start, stopped = 0, False
    for end, word in enumerate(words, 1):
        stopped = word in STOPS or (stopped and word in CLOSERS)
        if not stopped:
            continue
        spaced = end < len(words) and spans[end][0] > spans[end - 1][1]
        if end == len(words) or (spaced and not words[end][0].islower()):
            if "".join(words[start : start + 2]).lstrip("\"'(")[:1].isupper():
                yield tuple(words[start:end])
            start, stopped = end, False


def read_prose(documents: Iterable[Path]) -> list[Words]:
    """List the documents' sentences, each once."""
    texts = (path.read_bytes().decode("utf-8-sig", "replace") for path in documents)
    found = (words for text in texts for each in paragraphs(text) for words in sentences(each))
    return [words for words in dict.fromkeys(found) if "\ufffd" not in words]


def sample_evenly(genres: list[list[Words]], words: int, chance: random.Random) -> list[Words]:
    """Take the questions, which are rare, and then about as many words from each genre."""
    ranked = []
    for genre in genres:
        usable = [each for each in genre if SHORTEST <= len(each) <= LONGEST]
        chance.shuffle(usable)
        taken = 0
        for each in usable:
            is_question = "?" in each[-2:]
            ranked.append((not is_question, taken, each))
            taken += len(each)
    sample = []
    for *_, each in sorted(ranked):
        if words <= 0:
            break
        sample.append(each)
        words -= len(each)
    return sample
