"""A sentence as the parser takes it: its text, and where each token lies in it."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from hpsg_torch.text.normal import normalize
from hpsg_torch.text.tokens import Span, tokenize

UNBROKEN = re.compile(r"\S+")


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

    @cached_property
    def words(self) -> list[str]:
        """The tokens in the training spelling."""
        text = self.text
        return [normalize(text[start:end]) for start, end in self.spans]

    @classmethod
    def from_line(cls, line: str) -> "Sentence":
        """Tokenise one raw sentence."""
        return cls(line, tokenize(line))

    @classmethod
    def from_tokens(
        cls, tokens: str | Sequence[str], tags: Sequence[str | None] | None = None
    ) -> "Sentence":
        """Take a list of tokens as it is, or split a line at white space only."""
        if isinstance(tokens, str):
            return cls(tokens, [match.span() for match in UNBROKEN.finditer(tokens)], tags)
        spans, start = [], 0
        for token in tokens:
            spans.append((start, start + len(token)))
            start += len(token) + 1
        return cls(" ".join(tokens), spans, tags)

    @classmethod
    def from_tagged(cls, line: str) -> "Sentence":
        """Read `word/POS` pairs. The tag follows the last slash, so `a/b/NN` is one word."""
        spans: list[Span] = []
        tags = []
        for match in UNBROKEN.finditer(line):
            word, _, tag = match.group().rpartition("/")
            if not word or not tag:
                return cls(line, (), problem=f"token {len(spans) + 1} is not of the form word/POS")
            spans.append((match.start(), match.start() + len(word)))
            tags.append(tag)
        return cls(line, spans, tags)
