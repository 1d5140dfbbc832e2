"""A sentence as the parser takes it: its text, and where each token lies in it."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, partial

from hpsg_torch.text.normal import normalize
from hpsg_torch.text.tokens import tokenize
from hpsg_torch.text.unseen import Span, find_in_seen, seen

UNBROKEN = re.compile(r"\S+")
# A longer line is not even tokenised, so that refusing it takes no time.
MOST_CHARACTERS = 100_000
BRACKET_TAGS = {"(": "-LRB-", ")": "-RRB-"}


def utf8_length(text: str) -> int:
    return len(text) if text.isascii() else len(text.encode("utf-8", "surrogatepass"))


@dataclass(frozen=True)
class Sentence:
    """Where `tags` are given, None leaves a word's to the model.

    `problem` says why tagged input could not be read. Such a sentence is not parsed.
    `offset` (in characters, for running prose) and `byte_offset` say where it starts in its file.
    """

    text: str
    spans: Sequence[Span]
    tags: Sequence[str | None] | None = None
    problem: str | None = None
    offset: int | None = None
    byte_offset: int | None = None

    @property
    def is_huge(self) -> bool:
        return len(self.text) > MOST_CHARACTERS

    @cached_property
    def words(self) -> list[str]:
        """The tokens in the training spelling."""
        text = self.text
        return [normalize(text[start:end]) for start, end in self.spans]

    @classmethod
    def from_line(cls, line: str) -> "Sentence":
        """Tokenise one raw sentence."""
        return cls(line, _spans(tokenize, line))

    @classmethod
    def from_tokens(
        cls, tokens: str | Sequence[str], tags: Sequence[str | None] | None = None
    ) -> "Sentence":
        """Take a list of tokens as it is, or split a line at white space only."""
        if isinstance(tokens, str):
            return cls(tokens, _spans(partial(find_in_seen, _unbroken), tokens), tags)
        spans, start = [], 0
        for token in tokens:
            spans.append((start, start + len(token)))
            start += len(token) + 1
        return cls(" ".join(tokens), spans, tags)

    @classmethod
    def from_tagged(cls, line: str) -> "Sentence":
        """Read `word/POS` pairs. The tag follows the last slash, so `a/b/NN` is one word.

        An ambiguous tag, such as `NN|VB`, leaves the choice to the model.
        """
        spans = _spans(partial(find_in_seen, _before_tags), line)
        tags: list[str | None] = []
        for pair in UNBROKEN.findall(seen(line)) if spans else ():
            word, _, tag = pair.rpartition("/")
            if not word or not tag:
                return cls(line, (), problem=f"token {len(tags) + 1} is not of the form word/POS")
            tags.append(None if "|" in tag else BRACKET_TAGS.get(tag, tag))
        return cls(line, spans, tags)


def _spans(find: Callable[[str], list[Span]], line: str) -> list[Span]:
    return find(line) if len(line) <= MOST_CHARACTERS else []


def _unbroken(line: str) -> list[Span]:
    return [match.span() for match in UNBROKEN.finditer(line)]


def _before_tags(line: str) -> list[Span]:
    return [(start, max(start, line.rfind("/", start, end))) for start, end in _unbroken(line)]
