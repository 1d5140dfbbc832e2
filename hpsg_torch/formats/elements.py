"""The elements that Enju's xml and stand-off formats share."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from hpsg_torch.formats.categories import Categories
from hpsg_torch.phrases import Phrase, Phrases
from hpsg_torch.result import Parse
from hpsg_torch.text.unseen import COLOUR

ENTITIES = {"&": "&amp;", "<": "&lt;", ">": "&gt;", '"': "&quot;"}
# These would end a row or a cell, so they are written as references.
BREAKS = "\t\n\r\x85\u2028\u2029"
# XML has no way to write these.
FORBIDDEN = r"\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff"
IN_TEXT = re.compile(f"[&<>{BREAKS}{FORBIDDEN}]")
IN_ATTRIBUTE = re.compile(f'["&<>{BREAKS}{FORBIDDEN}]')


class Element(NamedTuple):
    """It covers `text[start:end]`, and lies inside `depth` others."""

    name: str
    attributes: str
    start: int
    end: int
    depth: int


def escape(text: str, unsafe: re.Pattern[str] = IN_TEXT) -> str:
    return unsafe.sub(_reference, COLOUR.sub("", text))


def _reference(match: re.Match[str]) -> str:
    mark = match[0]
    return ENTITIES.get(mark) or (f"&#{ord(mark)};" if mark in BREAKS else "\ufffd")


def _attributes(values: dict[str, str | None]) -> str:
    return " ".join(
        f'{name}="{value if value.isalnum() else escape(value, IN_ATTRIBUTE)}"'
        for name, value in values.items()
        if value is not None
    )


class Numbering:
    """Lists the elements of one parse after another, with ids that never repeat."""

    def __init__(self) -> None:
        self._sentences = self._phrases = self._words = 0

    def analyses(self, parse: Parse) -> list[list[Element]]:
        """The elements of a parse, and of each of its alternatives, in document order."""
        name = f"s{self._sentences}"
        self._sentences += 1
        return [
            list(self._elements(each, f"{name}.{rank}" if rank else name))
            for rank, each in enumerate([parse, *(parse.alternatives or ())])
        ]

    def _elements(self, parse: Parse, name: str) -> Iterator[Element]:
        fom = None if parse.score is None else f"{parse.score:.4f}"
        attributes = _attributes({"id": name, "parse_status": parse.status, "fom": fom})
        yield Element("sentence", attributes, 0, len(parse.text), 0)
        phrases, tokens = Phrases(parse), parse.tokens
        terms = Categories(phrases, tokens)
        depths: dict[Phrase | None, int] = {None: 0}
        for phrase in phrases.all:
            depth = depths[phrase] = depths[phrase.parent] + 1
            span = tokens[phrase.start].start, tokens[phrase.end - 1].end
            yield Element("cons", self._cons(phrase, terms), *span, depth)
            if not phrase.children:
                yield Element("tok", self._tok(phrase, terms), *span, depth + 1)
        self._phrases += len(phrases.all)
        self._words += len(tokens)

    def _id(self, phrase: Phrase) -> str:
        return f"c{self._phrases + phrase.number}"

    def _cons(self, phrase: Phrase, terms: Categories) -> str:
        head = sem_head = f"t{self._words + phrase.word}"
        if phrase.children:
            head = self._id(phrase.children[phrase.node.head or 0])
            sem_head = self._id(phrase.children[phrase.sem_head])
        return _attributes(
            {
                "id": self._id(phrase),
                "cat": terms.cat(phrase),
                "xcat": terms.xcat(phrase),
                "head": head,
                "sem_head": sem_head,
                "schema": terms.schema(phrase) or None,
            }
        )

    def _tok(self, leaf: Phrase, terms: Categories) -> str:
        word, phrases = leaf.word, terms.phrases
        token = terms.tokens[word]
        arguments = {
            label.lower(): "unk" if filler is None else self._id(phrases.argument(word, filler))
            for label, filler in phrases.slots[word].items()
        }
        return _attributes(
            {
                "id": f"t{self._words + word}",
                "cat": terms.word_cat(word),
                "pos": token.pos,
                "base": token.lemma,
                **terms.verb_features(word),
                "type": terms.word_type(word),
                "lexentry": leaf.node.template or "",
                "pred": token.type,
                **arguments,
            }
        )
