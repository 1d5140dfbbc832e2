"""Split a sentence into tokens."""

import re

Span = tuple[int, int]


def tokenize(line: str) -> list[Span]:
    return [match.span() for match in re.finditer(r"\w+|\S", line)]
