"""A spaCy component: `nlp.add_pipe("hpsg")`.

spaCy imports this module whenever it makes a pipeline, so the parser is imported only when used.
"""

from collections.abc import Iterable, Iterator
from itertools import pairwise

from hpsg_torch.extras import require

require("spacy", "spacy")

from spacy.language import Language  # noqa: E402
from spacy.pipeline import Sentencizer  # noqa: E402
from spacy.tokens import Doc, Token  # noqa: E402
from spacy.util import minibatch  # noqa: E402


class Component:
    """Parses spaCy's own tokens, and leaves its tags and dependencies as they are."""

    def __init__(self, model: str | None, device: str):
        from hpsg_torch.parser import load

        self._arguments = model, device
        self.parser = load(model, device)
        self._sentencizer = Sentencizer()

    def __reduce__(self) -> tuple[type, tuple[str | None, str]]:
        """Another process loads the model for itself."""
        return Component, self._arguments

    def __call__(self, doc: Doc) -> Doc:
        return next(self.pipe([doc]))

    def pipe(self, stream: Iterable[Doc], *, batch_size: int = 256) -> Iterator[Doc]:
        """The sentences of `batch_size` documents are parsed together."""
        for docs in minibatch(stream, size=batch_size):
            sentences = [sentence for doc in docs for sentence in self._sentences(doc)]
            parses = self.parser.parse([token.text for token in each] for each in sentences)
            for tokens, parse in zip(sentences, parses, strict=True):
                slots: list[dict[str, int | None]] = [{} for _ in tokens]
                for predicate, label, argument in parse.relations:
                    slots[predicate][label] = (
                        None if argument is None else tokens[argument].idx - tokens[predicate].idx
                    )
                for position, token in enumerate(tokens):
                    values = token._
                    values.hpsg_status = str(parse.status)
                    values.hpsg_type = parse.types[position] if parse.types else None
                    values.hpsg_root = position in parse.roots
                    values.hpsg_slots = slots[position]
            yield from docs

    def _sentences(self, doc: Doc) -> Iterator[list[Token]]:
        """Without their white space. Where no component has set bounds, punctuation does."""
        if doc.has_annotation("SENT_START"):
            starts = [sentence.start for sentence in doc.sents]
        else:
            starts = [at for at, first in enumerate(self._sentencizer.predict([doc])[0]) if first]
        for start, end in pairwise([*starts, len(doc)]):
            if tokens := [token for token in doc[start:end] if not token.is_space]:
                yield tokens


def _arguments(token: Token) -> dict[str, Token | None]:
    """Slots hold distances in characters, which survive saving, merging tokens and joining Docs."""
    found: dict[str, Token | None] = {}
    for label, distance in (token._.hpsg_slots or {}).items():
        span = None
        if distance is not None and (start := token.idx + distance) >= 0:
            span = token.doc.char_span(start, start + 1, alignment_mode="expand")
        found[label] = span[0] if span else None
    return found


def _relations(doc: Doc) -> list[tuple[Token, str, Token | None]]:
    return [(token, *slot) for token in doc for slot in _arguments(token).items()]


@Language.factory("hpsg", default_config={"model": None, "device": "auto"})
def make_component(nlp: Language, name: str, model: str | None, device: str) -> Component:
    return Component(model, device)


# Set on import, so that a program which only reads saved Docs has them too.
for _name in ("hpsg_status", "hpsg_type", "hpsg_root", "hpsg_slots"):
    Token.set_extension(_name, default=None, force=True)
Token.set_extension("hpsg_arguments", getter=_arguments, force=True)
Doc.set_extension("hpsg_relations", getter=_relations, force=True)
