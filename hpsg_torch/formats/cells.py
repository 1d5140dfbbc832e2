"""What the formats of rows and lines share."""

import re
from collections.abc import Callable
from functools import lru_cache

from hpsg_torch.result import Parse, Status
from hpsg_torch.text.lemmas import base_tag, lemma
from hpsg_torch.text.normal import LONGEST_CACHED
from hpsg_torch.text.unseen import COLOUR

# All that some reader takes for the end of a cell or a line, and what UTF-8 cannot hold.
BREAKS = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028\u2029\ud800-\udfff]")


def cell(text: str) -> str:
    return BREAKS.sub("\ufffd", COLOUR.sub("", text)) or "_"


def word_cells(parse: Parse) -> list[str]:
    """For each token: its word, base form, tag and base tag, joined by tabs."""
    if not parse.tags:
        return []
    sentence = parse.sentence
    forms = [sentence.text[start:end] for start, end in sentence.spans]
    cells = _cells if max(map(len, forms)) <= LONGEST_CACHED else _cells.__wrapped__
    return list(map(cells, forms, sentence.words, parse.tags))


@lru_cache(maxsize=1 << 16)
def _cells(form: str, word: str, tag: str) -> str:
    base = lemma(word, tag)
    if form and base and (form + tag).isprintable():
        return f"{form}\t{base}\t{tag}\t{base_tag(tag)}"
    return "\t".join(map(cell, (form, base, tag, base_tag(tag))))


def record(parse: Parse, rows: Callable[[Parse], list[str]]) -> str:
    """One record for a sentence. Each alternative follows in it, from its own ROOT row."""
    if parse.status == Status.EMPTY:
        return "Empty line\n\n"
    if not parse.tags:
        return f"Parsing failure: {parse.status}\n\n"
    lines = rows(parse)
    for alternative in parse.alternatives or ():
        lines += rows(alternative)
    return "\n".join(lines) + "\n\n"


def line_each(parse: Parse, lines: list[str]) -> str:
    """A record with a line for each parse. With n-best their number varies, so a blank ends it."""
    return "\n".join(lines) + ("\n" if parse.alternatives is None else "\n\n")
