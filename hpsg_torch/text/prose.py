"""Find the sentences of running prose, a line at a time."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import islice

from hpsg_torch.text.lines import Line
from hpsg_torch.text.sentence import Sentence, utf8_length
from hpsg_torch.text.tokens import ABBREVIATIONS, any_of
from hpsg_torch.text.unseen import Span, find_in_seen, seen

GROUP_SIZE = 4096
CONTEXT = 40  # Characters that are looked at on each side of a stop.
NARROWEST_WRAP, WIDEST_WRAP = 50, 200

# Closing quotes and brackets, and a citation such as [3], stay with the stop before them.
STOP = re.compile(r"""([.!?…])(["'”’»)\]]{0,4})(?:\[[\d, –-]{1,20}\])?(?=\s|$)""")
LAST_WORD = re.compile(r"(?<![\w.])[\w.]*+$")
FIRST_WORD = re.compile(r"""[\s"'“‘«`(\[]*(\S*)""")
VISIBLE = re.compile(r"\S")
NEVER_LAST = re.compile(
    any_of(r"Mrs? Ms Messrs Drs? Prof Rev Hon Sen Gov Gen Capt Lt Sgt Mt vs? [Cc]f viz")
    + r"|[Ee]\.g|[Ii]\.e"
)
SELDOM_LAST = re.compile(rf"{ABBREVIATIONS}|(?:[^\W\d]\.)*[^\W\d]|spp?|Suppl?")
BEFORE_NUMBER = re.compile(any_of("nos? figs? eqs? tab sec art chap ext exp op"), re.IGNORECASE)
# After an abbreviation, a capital may begin a name. These begin a sentence.
OPENER = re.compile(
    any_of("""
        The A An This That These Those There Here It Its I We You He She They His Her Our Their My
        But And So Yet However Thus Then Therefore Moreover In On At For As If When While Although
        After Before Since What Who Why How Some Many Most All Both Each No Not To
    """)
    + r"(?![\w.-])"
)
SPEAKER = re.compile(
    r"\s*(?:\w+\s+){1,3}" + any_of("said says asked asks cried shouted replied") + r"\s*[.,]"
)
LIST_NUMBER = re.compile(r"\s*(?:\d{1,2}(?:\.\d{1,2})*|[a-z]|[IVX]{1,4})")
LIST_ITEM = re.compile(r"\s*(?:[•◦▪*](?!\S)|#{1,6}\s|(?:-|\d{1,2}[.)])\s+[A-Z])")
UNFINISHED = re.compile(
    r"(?:[,;(&•–—-]|\b" + any_of("a an the of in on at to by for from with and or that") + ")$"
)


def read_prose(groups: Iterable[list[Line]]) -> Iterator[list[Sentence]]:
    """Yield sentences in groups, each as soon as the line after it shows that it has ended."""
    splitter = _Splitter()
    for lines in groups:
        yield from _in_groups(sentence for line in lines for sentence in splitter.take(line))
    yield from _in_groups(splitter.take(None))


def _in_groups(found: Iterator[Sentence]) -> Iterator[list[Sentence]]:
    while group := list(islice(found, GROUP_SIZE)):
        yield group


class _Splitter:
    def __init__(self) -> None:
        self._line: Line | None = None
        self._held: list[str] = []  # The earlier lines of a sentence that has not ended.
        self._start = 0, 0

    def take(self, following: Line | None) -> Iterator[Sentence]:
        """Split the line before this one. None is the end of the file."""
        line, self._line = self._line, following
        if line is None:
            return
        after = seen(following.text) if following else ""
        opening = seen(self._held[0][:CONTEXT]) if self._held else ""
        pieces = _Pieces(opening, after)
        counted, byte = 0, line.byte_offset
        spans = find_in_seen(pieces.find, line.text)
        for start, end in spans:
            if self._held:
                start = 0
            else:
                byte += utf8_length(line.text[counted:start])
                counted, self._start = start, (line.offset + start, byte)
            if pieces.runs_on and end == spans[-1][1]:
                self._held.append(line.text[start:] + line.end)
                return
            sentence = Sentence.from_line("".join([*self._held, line.text[start:end]]))
            self._held.clear()
            yield replace(sentence, offset=self._start[0], byte_offset=self._start[1])


class _Pieces:
    """Cuts one line. `opening` starts the sentence that runs into it; `after` is the next line."""

    def __init__(self, opening: str, after: str):
        self.opening, self.after = opening, after
        self.runs_on = False

    def find(self, line: str) -> list[Span]:
        spans: list[Span] = []
        rest = VISIBLE.search(line)
        for stop in STOP.finditer(line):
            assert rest
            start, following = rest.start(), VISIBLE.search(line, stop.end())
            ahead = line[following.start() : following.start() + CONTEXT] if following else ""
            ahead += " " + self.after.lstrip()[:CONTEXT] if len(ahead) < CONTEXT else ""
            behind = line[max(start, stop.start() - CONTEXT) : stop.start()]
            earlier = "" if spans else self.opening
            if not earlier and LIST_NUMBER.fullmatch(line, start, stop.start()):
                continue
            if _ends_sentence((earlier or line[start])[0], behind, stop, ahead):
                spans.append((start, stop.end()))
                rest = following
        if rest:
            self.runs_on = not self._ends_at_break(line.strip(), bool(spans or self.opening))
            spans.append((rest.start(), len(line.rstrip())))
        return spans

    def _ends_at_break(self, line: str, is_shared: bool) -> bool:
        """Whether a line without a stop ends a paragraph, a heading or an item of a list."""
        after = self.after.strip()
        if not after or LIST_ITEM.match(after) or line.startswith("# "):
            return True
        if not after[0].isupper() or UNFINISHED.search(line[-CONTEXT:]) or line.endswith("."):
            return False
        is_heading = not is_shared and len(after) >= max(NARROWEST_WRAP, 2 * len(line))
        return is_heading or len(line) > WIDEST_WRAP


def _ends_sentence(initial: str, behind: str, stop: re.Match[str], ahead: str) -> bool:
    last, first = LAST_WORD.search(behind), FIRST_WORD.match(ahead)
    assert last and first
    word, next_word = last[0], first[1]
    mark, closers = stop.groups()
    if not next_word:
        return True
    if mark == ".":
        if NEVER_LAST.fullmatch(word) and not closers:
            return False
        if SELDOM_LAST.fullmatch(word):
            return bool(OPENER.match(next_word))
        if BEFORE_NUMBER.fullmatch(word) and any(map(str.isdigit, next_word)):
            return False
    elif closers and SPEAKER.match(ahead):
        return False
    if next_word[0] in ".,;:":
        return False
    # A sentence may begin with "p53" or "mRNA", and some writers use no capitals at all.
    if next_word[0].islower() and next_word.islower() and not any(map(str.isdigit, next_word)):
        return initial.islower() and not closers and mark != "…" and not word.endswith(".")
    return True
