"""What the parser gives back for a sentence."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from enum import StrEnum
from functools import cached_property
from typing import NamedTuple

from hpsg_torch.drawing.figure import figure
from hpsg_torch.grammar.derivation import Relation
from hpsg_torch.phrases import with_semantic_heads
from hpsg_torch.text.constrained import ROOT
from hpsg_torch.text.lemmas import lemma
from hpsg_torch.text.sentence import Sentence
from hpsg_torch.triples import Triple, find_triples

FRAGMENTS = "FRAGMENTS"


class Status(StrEnum):
    """How parsing ended, in Enju's words. Each equals its string."""

    SUCCESS = "success"
    FRAGMENTAL = "fragmental parse"
    EMPTY = "empty line"
    NO_PARSE = "no successful parse"
    BAD_TAGS = "POS tagging error"
    TOO_LONG = "sentence length limit exceeded"
    TOO_MANY_EDGES = "edge number limit exceeded"


class Token(NamedTuple):
    """A word as typed, `text[start:end]`, with its lemma, Penn tag and predicate type."""

    form: str
    lemma: str
    pos: str
    type: str
    start: int
    end: int


class Node(NamedTuple):
    """A node of a derivation.

    A phrase has a `schema` and `children`; `head` and `sem_head` count its children from 0.
    A leaf has the position of its `token`, and the name of its lexical `template`.
    """

    cat: str
    schema: str | None = None
    head: int | None = None
    sem_head: int | None = None
    children: tuple["Node", ...] = ()
    token: int | None = None
    template: str | None = None


@dataclass(frozen=True, eq=False)
class Parse:
    """A sentence's analysis. One that was refused has a status and nothing else.

    `tags` and `types` have an item for each word. `pieces` builds the derivations, one for each
    of `roots`; like the tokens, they are built only when asked for. `alternatives` (the next
    best parses) and `confidences` (one for each relation) are None unless they were requested.
    """

    sentence: Sentence = field(repr=False)
    status: Status
    score: float | None = None
    tags: Sequence[str] = field(default=(), repr=False)
    types: Sequence[str] = field(default=(), repr=False)
    relations: Sequence[Relation] = ()
    roots: Sequence[int] = ()
    pieces: Callable[[], Sequence[Node]] = field(default=tuple, repr=False)
    alternatives: Sequence["Parse"] | None = field(default=None, repr=False)
    confidences: Sequence[float] | None = field(default=None, repr=False)

    @property
    def text(self) -> str:
        return self.sentence.text

    @cached_property
    def tokens(self) -> list[Token]:
        if not self.tags:
            return []
        sentence = self.sentence
        columns = sentence.spans, sentence.words, self.tags, self.types
        return [
            Token(sentence.text[start:end], lemma(word, tag), tag, kind, start, end)
            for (start, end), word, tag, kind in zip(*columns, strict=True)
        ]

    @cached_property
    def tree(self) -> Node | None:
        """The derivation. Fragments hang from one FRAGMENTS node, which has no schema or head."""
        pieces = with_semantic_heads(self)
        if self.status == Status.FRAGMENTAL:
            return Node(FRAGMENTS, children=pieces)
        return pieces[0] if pieces else None

    @cached_property
    def heads(self) -> list[int]:
        """Each token's syntactic head. The head of the sentence, or of a piece, has -1."""
        return [head for head, _ in attachments(self)]

    def triples(self) -> list[Triple]:
        """Each verb with its arguments as whole phrases; one triple for each conjunct."""
        return find_triples(self)

    def _repr_html_(self) -> str:
        """Notebooks show this."""
        return figure(self)


def attachments(parse: Parse) -> list[tuple[int, str]]:
    """Surface dependencies: each token's head, and the schema that attaches it there."""
    found = [(ROOT, "root")] * len(parse.tags)
    nodes = list(parse.pieces())
    for node in nodes:  # Mothers come before their daughters.
        nodes.extend(node.children)
    words: dict[int, int] = {}
    for node in reversed(nodes):
        below = [words[id(child)] for child in node.children] or [node.token or 0]
        words[id(node)] = head = below.pop(node.head or 0)
        for dependent in below:
            found[dependent] = head, node.schema or ""
    return found
