"""Read CoNLL-U: tokens, with tags from XPOS and constraints from HEAD."""

import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from typing import NamedTuple

from hpsg_torch.errors import HpsgError
from hpsg_torch.text.constrained import ConstrainedSentence, find_fault, only
from hpsg_torch.text.lines import Line
from hpsg_torch.text.sentence import BRACKET_TAGS, Sentence
from hpsg_torch.text.universal import allowed_heads, is_universal

COLUMNS, UNSET = 10, "_"
LONGEST = 1000  # No parser takes more words, and converting them could take minutes.
NUMBER = re.compile(r"-?[0-9]{1,9}")
MULTIWORD, EMPTY_NODE = re.compile(r"[0-9]+-([0-9]{1,9})"), re.compile(r"[0-9]+\.[0-9]+")
NAME = re.compile(r"#\s*sent_id\s*=\s*(.+)")

Block = list[tuple[int, str]]  # Numbered lines.


class _Row(NamedTuple):
    line: int
    form: str
    tag: str | None
    head: str
    label: str
    space_after: bool


def read_conllu(
    groups: Iterable[list[Line]], file: str, constraints: str, warn: Callable[[str, int], None]
) -> Iterator[list[Sentence]]:
    """Yield the sentences that each group of lines completes.

    `constraints` is hard, soft or off. A faulty sentence has a `problem`, which `warn` is told.
    """

    def sentences(blocks: list[Block]) -> Iterator[Sentence]:
        for block in blocks:
            if all(text.startswith("#") for _, text in block):
                continue
            names = (match[1] for _, text in block if (match := NAME.fullmatch(text.strip())))
            blank = ConstrainedSentence("", (), hard=constraints == "hard", name=next(names, None))
            try:
                rows = _rows(block)
                blank = _with_words(replace(blank, place=f"{file}:{block[0][0]}"), rows)
                yield blank if constraints == "off" else _with_heads(blank, rows)
            except HpsgError as error:
                warn(error.message, error.line or block[0][0])
                yield replace(blank, problem=error.message)

    block: Block = []
    for lines in groups:
        blocks = []
        for line in lines:
            if text := line.text.lstrip("\ufeff").lstrip():
                block.append((line.number, text))
            else:
                blocks.append(block)
                block = []
        yield list(sentences(blocks))
    yield list(sentences([block]))


def _rows(block: Block) -> list[_Row]:
    rows: list[_Row] = []
    joined_to, joined_space = 0, True  # The end of a multiword token, such as "don't".
    for line, text in block:
        if text.startswith("#"):
            continue
        cells = [cell.strip() for cell in text.rstrip().split("\t" if "\t" in text else None)]
        if not 2 <= len(cells) <= COLUMNS:
            raise HpsgError(f"{len(cells)} columns; CoNLL-U has ten, between tabs", line=line)
        cells += [UNSET] * (COLUMNS - len(cells))
        number, form, _, _, tag, _, head, label, _, misc = cells
        space = "SpaceAfter=No" not in misc.split("|")
        if multiword := MULTIWORD.fullmatch(number):
            joined_to, joined_space = int(multiword[1]), space
        elif not EMPTY_NODE.fullmatch(number):
            _check_word(number, form, len(rows) + 1, line)
            if len(rows) < joined_to:
                space = joined_space and len(rows) + 1 == joined_to
            rows.append(_Row(line, form, None if tag in ("", UNSET) else tag, head, label, space))
    return rows


def _check_word(number: str, form: str, expected: int, line: int) -> None:
    if number != str(expected):
        advice = "number words from 1, and end each sentence with an empty line"
        raise HpsgError(f"the ID is {number!r:.30} and not {expected}; {advice}", line=line)
    if not form:
        raise HpsgError("FORM is empty; give the word in the second column", line=line)


def _with_words(sentence: ConstrainedSentence, rows: list[_Row]) -> ConstrainedSentence:
    spans, start = [], 0
    for row in rows:
        spans.append((start, start + len(row.form)))
        start += len(row.form) + row.space_after
    text = "".join(row.form + " " * row.space_after for row in rows).rstrip(" ")
    tags = [row.tag and BRACKET_TAGS.get(row.tag, row.tag) for row in rows]
    return replace(sentence, text=text, spans=spans, tags=tags if any(tags) else None)


def _with_heads(sentence: ConstrainedSentence, rows: list[_Row]) -> ConstrainedSentence:
    for row in rows:
        if row.head not in ("", UNSET) and not NUMBER.fullmatch(row.head):
            problem = f"HEAD is {row.head!r:.30}; give a word's ID, 0 for the root, or _"
            raise HpsgError(problem, line=row.line)
    heads = [None if row.head in ("", UNSET) else int(row.head) - 1 for row in rows]
    if fault := find_fault(heads, 1):
        raise HpsgError(fault[1], line=rows[fault[0]].line)
    labels = [row.label for row in rows]
    if is_universal(labels) and len(rows) <= LONGEST:
        return replace(sentence, heads=allowed_heads(sentence.words, heads, labels))
    return replace(sentence, heads=only(heads))
