"""A sentence with what the user knows of its structure."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from operator import index

from hpsg_torch.errors import HpsgError
from hpsg_torch.text.sentence import Sentence
from hpsg_torch.text.unseen import Span

ROOT = -1


@dataclass(frozen=True)
class ConstrainedSentence(Sentence):
    """`heads` lists the heads that each word may take, and leaves it free if there are none.

    `brackets` are ranges of words that must be constituents. `place` is a file and a line, and
    `name` is what that file calls the sentence.
    """

    heads: Sequence[Collection[int]] = ()
    brackets: Sequence[Span] = ()
    hard: bool = True
    place: str | None = None
    name: str | None = None


def constrain(
    sentence: str | Sequence[str],
    *,
    heads: Sequence[int | None] | Mapping[int, int] = (),
    spans: Iterable[Span] = (),
    tags: Sequence[str | None] | None = None,
    hard: bool = True,
) -> Sentence:
    """Add constraints to a raw sentence or a list of tokens, for `Parser.parse`.

    `heads` gives token positions from 0, with -1 for the root: one for each token (None leaves
    it free), or a dict for just some. Unless `hard`, a parse may break them at a cost. Each of
    `spans` is a `(start, end)` such that `sentence[start:end]` must be a constituent.
    """
    if not isinstance(sentence, Sequence) or not all(isinstance(each, str) for each in sentence):
        raise HpsgError(f"a sentence is a string or a list of strings, not {sentence!r:.60}")
    raw = isinstance(sentence, str)
    plain = Sentence.from_line(str(sentence)) if raw else Sentence.from_tokens(sentence)
    count = len(plain.spans)
    extents = plain.spans if raw else [(at, at + 1) for at in range(count)]
    try:
        if tags is not None and len(tags) != count:
            raise ValueError(f"{len(tags)} tags for {count} tokens; give one each, or None")
        given = _each_head(heads, count)
        brackets = [_bracket(span, extents, len(sentence)) for span in spans]
    except (TypeError, ValueError) as error:
        raise HpsgError(f"bad constraints for {plain.text!r:.60}: {error}") from None
    return ConstrainedSentence(
        plain.text, plain.spans, tags, heads=only(given), brackets=brackets, hard=hard
    )


def only(heads: Iterable[int | None]) -> list[tuple[int, ...]]:
    """Allow each word just its own head."""
    return [() if head is None else (head,) for head in heads]


def find_fault(heads: Sequence[int | None], first: int) -> tuple[int, str] | None:
    """A word whose head is out of range or on a cycle, and why, numbering words from `first`."""
    for word, head in enumerate(heads):
        if head is not None and not ROOT <= head < len(heads):
            wanted = f"{first} to {len(heads) - 1 + first}, or {ROOT + first} for the root"
            return word, f"token {word + first} has the head {head + first}; make it {wanted}"
    reached_from: dict[int, int] = {}
    for start in range(len(heads)):
        at: int | None = start
        while at is not None and at != ROOT and at not in reached_from:
            reached_from[at], at = start, heads[at]
        if at is not None and reached_from.get(at) == start:
            return at, f"the heads from token {at + first} lead back to it; break the cycle"
    return None


def _each_head(heads: Sequence[int | None] | Mapping[int, int], count: int) -> list[int | None]:
    if isinstance(heads, Mapping):
        if stray := [word for word in heads if word not in range(count)]:
            raise ValueError(f"there is no token {stray[0]!r}; count {count} tokens from 0")
        heads = [heads.get(word) for word in range(count)]
    if len(heads) not in (0, count):
        raise ValueError(f"{len(heads)} heads for {count} tokens; give one each, or a dict")
    given = [None if head is None else index(head) for head in heads]
    if fault := find_fault(given, 0):
        raise ValueError(fault[1])
    return given


def _bracket(span: Span, extents: Sequence[Span], size: int) -> Span:
    """The tokens that a span touches."""
    start, end = map(index, span)
    inside = [at for at, (first, last) in enumerate(extents) if first < end and start < last]
    if not (inside and 0 <= start < end <= size):
        raise ValueError(f"the span {start, end} must hold a token, and lie within {0, size}")
    return inside[0], inside[-1] + 1
