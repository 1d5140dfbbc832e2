"""The relations, as arcs from each predicate to its arguments."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

from hpsg_torch.drawing import svg
from hpsg_torch.drawing.svg import LARGE, MARGIN, SMALL

if TYPE_CHECKING:
    from hpsg_torch.result import Parse

STOREY, PORT_GAP, CORNER, NOTE_HEIGHT = 22, 10, 7, 15
ROLES = {"ARG1": "first", "ARG2": "second"}


class Arc(NamedTuple):
    predicate: int
    argument: int
    label: str
    role: str

    @property
    def length(self) -> int:
        return abs(self.predicate - self.argument)


def draw_arcs(parse: "Parse") -> str:
    """Under each word go its tag, its type, its unexpressed slots, and ROOT if it is one."""
    tokens = parse.tokens
    notes = [[token.pos, token.type] for token in tokens]
    arcs = []
    for number, (predicate, label, argument) in enumerate(parse.relations):
        share = "" if parse.confidences is None else f" {parse.confidences[number]:.2f}"
        if argument is None:
            notes[predicate].append(f"{label} ?{share}")
        else:
            arcs.append(Arc(predicate, argument, label + share, ROLES.get(label, "other")))
    for root in parse.roots:
        notes[root].append("ROOT")

    levels = _levels(arcs, len(tokens))
    ports = _ports(arcs, levels, len(tokens))
    widest_label = max((svg.text_width(arc.label, SMALL) for arc in arcs), default=0)
    centres, width = svg.columns(
        [
            max(
                svg.text_width(token.form, LARGE),
                *(svg.text_width(note, SMALL) for note in below),
                widest_label + PORT_GAP * len(ends),
            )
            for token, below, ends in zip(tokens, notes, ports, strict=True)
        ]
    )
    x = {
        end: centre + PORT_GAP * (place - (len(ends) - 1) / 2)
        for centre, ends in zip(centres, ports, strict=True)
        for place, end in enumerate(ends)
    }

    floor = MARGIN + STOREY * max(levels, default=0) + 6
    lines, labels = [], []
    for number, (arc, level) in enumerate(zip(arcs, levels, strict=True)):
        start, end, top = x[number, False], x[number, True], floor - STOREY * level
        lines.append(svg.line(_arrow(start, end, floor, top), arc.role))
        middle, room = (start + end) / 2, svg.text_width(arc.label, SMALL) + 4
        labels.append(svg.paper(middle - room / 2, top - 7, room, 14))
        labels.append(svg.text(arc.label, middle, top + 4, SMALL, arc.role))
    baseline = floor + LARGE + 3
    for position, (token, below, centre) in enumerate(zip(tokens, notes, centres, strict=True)):
        labels.append(svg.text(token.form, centre, baseline, LARGE, "ink", position in parse.roots))
        for row, note in enumerate(below, 1):
            labels.append(svg.text(note, centre, baseline + 3 + NOTE_HEIGHT * row, SMALL, "faint"))
    height = baseline + NOTE_HEIGHT * max(map(len, notes), default=0) + MARGIN + 3
    return svg.picture(f"The relations in: {parse.text}", width, height, lines + labels)


def _levels(arcs: Sequence[Arc], words: int) -> list[int]:
    """Each arc's height, from 1: above every shorter arc that passes over the same gap."""
    skyline, levels = [0] * words, [0] * len(arcs)
    for number in sorted(range(len(arcs)), key=lambda each: arcs[each].length):
        arc = arcs[number]
        left = min(arc.predicate, arc.argument)
        gaps = range(left, left + max(arc.length, 1))
        levels[number] = 1 + max(skyline[gap] for gap in gaps)
        for gap in gaps:
            skyline[gap] = levels[number]
    return levels


def _ports(arcs: Sequence[Arc], levels: Sequence[int], words: int) -> list[list[tuple[int, bool]]]:
    """The (arc, is its arrowhead) ends on each word, from the left.

    High arcs end in the middle of a word, so that nested ones do not cross.
    """
    ends: list[list[tuple[int, int, int, bool]]] = [[] for _ in range(words)]
    for number, (arc, level) in enumerate(zip(arcs, levels, strict=True)):
        for word, other, head in (
            (arc.predicate, arc.argument, False),
            (arc.argument, arc.predicate, True),
        ):
            ends[word].append(
                (0, level, number, head) if other < word else (1, -level, number, head)
            )
    return [[(number, head) for _, _, number, head in sorted(each)] for each in ends]


def _arrow(start: float, end: float, floor: float, top: float) -> str:
    turn = min(CORNER, abs(end - start) / 2) * (1 if end > start else -1)
    return (
        f"M{start:.0f} {floor}V{top + CORNER}Q{start:.0f} {top} {start + turn:.0f} {top}"
        f"H{end - turn:.0f}Q{end:.0f} {top} {end:.0f} {top + CORNER}V{floor}m-3.5 -6l3.5 6l3.5 -6"
    )
