"""What the tab-separated formats share."""

import re

from hpsg_torch.result import Parse, Status
from hpsg_torch.text.lemmas import base_tag

# All that some reader takes for the end of a cell or a line, and what UTF-8 cannot hold.
BREAKS = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028\u2029\ud800-\udfff]")


def word_cells(parse: Parse) -> list[str]:
    """For each token: its word, base form, tag and base tag, joined by tabs."""
    return [
        f"{form}\t{lemma}\t{pos}\t{base_tag(pos)}"
        if form and lemma and (form + pos).isprintable()
        else "\t".join(BREAKS.sub("\ufffd", c) or "_" for c in (form, lemma, pos, base_tag(pos)))
        for form, lemma, pos, _, _, _ in parse.tokens
    ]


def refusal(parse: Parse) -> str:
    """The record of a sentence that has no analysis."""
    return (
        "Empty line\n\n" if parse.status == Status.EMPTY else f"Parsing failure: {parse.status}\n\n"
    )
