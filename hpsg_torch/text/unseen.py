"""What a reader does not see: terminal colour codes, and characters without width."""

import re
from bisect import bisect_left, bisect_right
from collections.abc import Callable

Span = tuple[int, int]

COLOUR = re.compile(r"\x1b(?:\[[0-9;:?]{0,64}[A-Za-z]|\(B)")
UNSEEN = re.compile(rf"{COLOUR.pattern}|[\u00ad\u200b\u200e\u200f\u2060\ufeff]+")


def seen(text: str) -> str:
    return text if text.isascii() and "\x1b" not in text else UNSEEN.sub("", text)


def find_in_seen(find: Callable[[str], list[Span]], text: str) -> list[Span]:
    """Find spans in what a reader sees of `text`, and give their places in `text` itself."""
    plain = seen(text)
    if len(plain) == len(text):
        return find(text)
    cuts, shifts = [], [0]
    for match in UNSEEN.finditer(text):
        cuts.append(match.start() - shifts[-1])
        shifts.append(shifts[-1] + len(match[0]))
    return [
        (start + shifts[bisect_right(cuts, start)], end + shifts[bisect_left(cuts, end)])
        for start, end in find(plain)
    ]
