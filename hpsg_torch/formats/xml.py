"""Enju's XML format: the input line, with its derivation as tags."""

from hpsg_torch.formats.cells import line_each
from hpsg_torch.formats.elements import Element, Numbering, escape
from hpsg_torch.result import Parse


class Writer:
    """Ids run on from one record to the next."""

    def __init__(self) -> None:
        self._numbering = Numbering()

    def __call__(self, parse: Parse) -> str:
        analyses = self._numbering.analyses(parse)
        return line_each(parse, [_line(parse.text, elements) for elements in analyses])


def encode(parse: Parse) -> str:
    return Writer()(parse)


def _line(text: str, elements: list[Element]) -> str:
    tags: list[tuple[int, str]] = []
    unclosed: list[Element] = []

    def close(depth: int) -> None:
        tags.extend((each.end, f"</{each.name}>") for each in reversed(unclosed[depth:]))
        del unclosed[depth:]

    for element in elements:
        close(element.depth)
        tags.append((element.start, f"<{element.name} {element.attributes}>"))
        unclosed.append(element)
    close(0)

    parts, written = [], 0
    for place, tag in tags:
        if place > written:
            parts.append(escape(text[written:place]))
            written = place
        parts.append(tag)
    return "".join(parts)
