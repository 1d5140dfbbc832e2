"""Enju's stand-off format: a row for each element of `xml`, after its place in UTF-8 bytes."""

from itertools import accumulate, pairwise

from hpsg_torch.formats.elements import Numbering
from hpsg_torch.result import Parse
from hpsg_torch.text.sentence import utf8_length


class Writer:
    """Ids run on. A sentence that does not know its place is on the line after the last."""

    def __init__(self) -> None:
        self._numbering = Numbering()
        self._next_line = 0

    def __call__(self, parse: Parse) -> str:
        text, offset = parse.text, parse.sentence.byte_offset
        elements = [each for analysis in self._numbering.analyses(parse) for each in analysis]
        cuts = sorted({place for each in elements for place in (each.start, each.end)})
        sizes = (utf8_length(text[start:end]) for start, end in pairwise(cuts))
        places = accumulate(sizes, initial=self._next_line if offset is None else offset)
        byte = dict(zip(cuts, places, strict=True))
        self._next_line = byte[len(text)] + 1
        rows = (f"{byte[e.start]}\t{byte[e.end]}\t{e.name} {e.attributes}\n" for e in elements)
        return "".join(rows) + "\n"


def encode(parse: Parse) -> str:
    return Writer()(parse)
