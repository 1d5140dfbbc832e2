"""What the pictures share: safe text, type sizes and colours."""

import html
import re
import unicodedata
from collections.abc import Iterable, Sequence
from itertools import accumulate

MARGIN, GUTTER = 14, 14
LARGE, SMALL = 16, 11
# For each role, its colour in a light picture and in a dark one.
COLOURS = {
    "paper": ("#ffffff", "#161b22"),
    "ink": ("#1f2328", "#e6edf3"),
    "faint": ("#59636e", "#9da7b1"),
    "first": ("#0958b8", "#6cb6ff"),
    "second": ("#b04200", "#ffa657"),
    "other": ("#6f42c1", "#d2a8ff"),
}
# Light colours are attributes and the paper is opaque, so a picture is readable on any page,
# and where a notebook strips this style.
DARK = "".join(f".hpsg .{role}{{color:{dark}}}" for role, (_, dark) in COLOURS.items())
# XML cannot hold some of these, and the rest would be invisible or reorder the text around them.
UNSHOWABLE = re.compile(
    r"[\x00-\x08\x0b\x0c\x0e-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]"
)


def escape(content: str) -> str:
    """Make any string plain text, in an element or in an attribute."""
    return html.escape(UNSHOWABLE.sub("\ufffd", content))


def text_width(content: str, size: int) -> float:
    """A generous guess, since the reader's font is unknown."""
    return size * sum(map(_em, content))


def _em(character: str) -> float:
    if character in "mwMW@%&—" or unicodedata.east_asian_width(character) in "WF":
        return 1.05
    return 0.75 if character.isupper() else 0.58


def columns(widths: Sequence[float]) -> tuple[list[float], float]:
    """The centres of columns set side by side, and the width of the picture that holds them."""
    edges = list(accumulate((width + GUTTER for width in widths), initial=float(MARGIN)))
    centres = [(edges[number] + edges[number + 1]) / 2 for number in range(len(widths))]
    return centres, edges[-1] + MARGIN


def colour(role: str) -> str:
    """The attributes that set `currentColor` for an element."""
    return f'class="{role}" color="{COLOURS[role][0]}"'


def text(content: str, x: float, y: float, size: int, role: str, bold: bool = False) -> str:
    weight = ' font-weight="bold"' if bold else ""
    return (
        f'<text x="{x:.0f}" y="{y:.0f}" font-size="{size}"{weight} {colour(role)} '
        f'fill="currentColor">{escape(content)}</text>'
    )


def line(path: str, role: str, width: float = 1.3) -> str:
    return (
        f'<path d="{path}" {colour(role)} fill="none" stroke="currentColor" '
        f'stroke-width="{width}"/>'
    )


def paper(x: float, y: float, width: float, height: float) -> str:
    return (
        f'<rect x="{x:.0f}" y="{y:.0f}" width="{width:.0f}" height="{height:.0f}" rx="6" '
        f'{colour("paper")} fill="currentColor"/>'
    )


def picture(description: str, width: float, height: float, parts: Iterable[str]) -> str:
    opening = (
        f'<svg xmlns="http://www.w3.org/2000/svg" class="hpsg" width="{width:.0f}" '
        f'height="{height:.0f}" viewBox="0 0 {width:.0f} {height:.0f}" text-anchor="middle" '
        f'font-family="Helvetica, Arial, sans-serif" aria-label="{escape(description)}">'
    )
    style = f"<style>@media (prefers-color-scheme:dark){{{DARK}}}</style>"
    return "\n".join([opening, style, paper(0, 0, width, height), *parts, "</svg>"])
