"""What the formats of rows and lines share."""

import re
from collections.abc import Callable

from hpsg_torch.result import Parse, Status
from hpsg_torch.text.lemmas import base_tag
from hpsg_torch.text.unseen import COLOUR

# All that some reader takes for the end of a cell or a line, and what UTF-8 cannot hold.
BREAKS = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028\u2029\ud800-\udfff]")


def cell(text: str) -> str:
    return BREAKS.sub("\ufffd", COLOUR.sub("", text)) or "_"


def word_cells(parse: Parse) -> list[str]:
    """For each token: its word, base form, tag and base tag, joined by tabs."""
    return [
        f"{form}\t{lemma}\t{pos}\t{base_tag(pos)}"
        if form and lemma and (form + pos).isprintable()
        else "\t".join(map(cell, (form, lemma, pos, base_tag(pos))))
        for form, lemma, pos, _, _, _ in parse.tokens
    ]


def record(parse: Parse, rows: Callable[[Parse], list[str]]) -> str:
    """One record for a sentence. Each alternative follows in it, from its own ROOT row."""
    if parse.status == Status.EMPTY:
        return "Empty line\n\n"
    if not parse.tokens:
        return f"Parsing failure: {parse.status}\n\n"
    lines = rows(parse)
    for alternative in parse.alternatives or ():
        lines += rows(alternative)
    return "\n".join(lines) + "\n\n"


def line_each(parse: Parse, lines: list[str]) -> str:
    """A record with a line for each parse. With n-best their number varies, so a blank ends it."""
    return "\n".join(lines) + ("\n" if parse.alternatives is None else "\n\n")
