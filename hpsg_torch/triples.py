"""Who did what to whom, in whole phrases."""

from __future__ import annotations

import re
from collections.abc import Iterator
from itertools import pairwise, product
from typing import TYPE_CHECKING, NamedTuple

from hpsg_torch.phrases import Phrase, Phrases
from hpsg_torch.text.unseen import seen

if TYPE_CHECKING:
    from hpsg_torch.result import Parse

NEGATIONS = {"not", "n't", "nt", "never", "neither", "nor"}
NOT_NEGATED_BY = {("not", "only"), ("not", "just"), ("not", "merely")}
# Coordinators that deny their right conjunct, by their last word or their last two.
DENYING = {("not",), ("rather", "than"), ("instead", "of")}
CORRELATIVES = {"both", "either", "neither"}
CASE_MARKERS = {"lgs", "dtv"}
RECIPIENT_FIRST = re.compile(r"\w+\(pp_to|verb_arg123\(np,np|verb_arg1234\w*\(np,np")
LABELS = "ARG1", "ARG2", "ARG3", "ARG4"
STOP_TAGS, QUOTE_TAGS = {",", ".", ":"}, {"``", "''"}


class Triple(NamedTuple):
    """A verb's lemma and its arguments, as in the active voice. What is missing is None.

    `prepositions` has (preposition, object) pairs. `position` is that of the verb's token.
    """

    subject: str | None
    verb: str
    object: str | None
    negated: bool
    indirect: str | None
    complement: str | None
    prepositions: tuple[tuple[str, str], ...]
    position: int


class _Filler(NamedTuple):
    """The positions of a phrase's words. The sentence may deny it: "Ana but not Li"."""

    words: list[int]
    denied: bool = False


def find_triples(parse: Parse) -> list[Triple]:
    reader = _Reader(parse)
    verbs = [word for word, family in enumerate(reader.phrases.families) if family == "verb"]
    return [triple for verb in verbs for triple in reader.triples(verb)]


class _Reader:
    def __init__(self, parse: Parse):
        self.text, self.tokens, self.phrases = parse.text, parse.tokens, Phrases(parse)
        self.words = [word.lower() for word in parse.sentence.words] if parse.tokens else []

    def triples(self, verb: int) -> Iterator[Triple]:
        phrases = self.phrases
        heads = phrases.with_coordinators(verb)
        adverbs = [word for head in heads for word in phrases.users(head, "adj", "ARG1")]
        particles = [self.words[word] for word in adverbs if self.tokens[word].pos == "RP"]
        name = " ".join([self.tokens[verb].lemma, *particles])
        negated = any(map(self._negates, adverbs)) or any(self.words[h] == "nor" for h in heads)
        prepositions = tuple(
            pair
            for word in sorted(w for head in heads for w in phrases.users(head, "prep", "ARG1"))
            for pair in self._prepositional(word)
        )
        choices = [self._fillers(word, verb) for word in self._arguments(verb)]
        for fillers in product(*choices):
            subject, direct, indirect, complement = (self._spell(each.words) for each in fillers)
            denied = negated or any(each.denied for each in fillers)
            yield Triple(subject, name, direct, denied, indirect, complement, prepositions, verb)

    def _arguments(self, verb: int) -> list[int | None]:
        """The subject, object, indirect object and complement. A recipient is always ARG2."""
        first, second, third, fourth = map(self.phrases.slots[verb].get, LABELS)
        if RECIPIENT_FIRST.match(self.phrases.lexemes[verb]):
            return [first, third, second, fourth]
        return [first, second, None, third]

    def _negates(self, adverb: int) -> bool:
        if self.words[max(adverb - 1, 0) : adverb + 1] == ["no", "longer"]:
            return True
        pair = tuple(self.words[adverb : adverb + 2])
        return self.words[adverb] in NEGATIONS and pair not in NOT_NEGATED_BY

    def _prepositional(self, word: int) -> Iterator[tuple[str, str]]:
        slots, name = self.phrases.slots, self.words[word]
        inner = slots[word].get("ARG2")
        if inner == word + 1 and self.phrases.families[word + 1] == "prep":  # "out of"
            name, inner = f"{name} {self.words[word + 1]}", slots[word + 1].get("ARG2")
        for filler in self._fillers(inner, word, spread=name != "between"):
            if text := self._spell(filler.words):
                yield f"not {name}" if filler.denied else name, text

    def _fillers(self, head: int | None, predicate: int, spread: bool = True) -> list[_Filler]:
        """The phrase of `head`, or one for each of its conjuncts with the words that they share.

        The part that holds the predicate is left out, as the relative clause is for its own verb.
        """
        if head is None:
            return [_Filler([])]
        phrases, words = self.phrases, [head]
        lefts: list[Phrase] = []  # The daughters of coord_left, and of coord_right.
        rights: list[Phrase] = []
        for phrase in phrases.projections(head):
            if spread and phrase.node.schema == "coord_left":
                lefts, words = phrase.children, []
            elif len(phrase.children) == 2:
                rights = phrase.children if phrase.node.schema == "coord_right" else rights
                other = phrase.children[1 - phrase.sem_head]
                if not other.holds(predicate) and phrases.families[other.word] not in CASE_MARKERS:
                    words += range(other.start, other.end)
        if not (lefts and rights):
            return [_Filler(words)]
        shared = [word for word in words if self.words[word] not in CORRELATIVES]
        coordinator = tuple(self.words[lefts[1].start : rights[1].start])
        both_denied = self.words[head] == "nor"
        right_denied = both_denied or coordinator[-1:] in DENYING or coordinator[-2:] in DENYING
        return [
            _Filler(shared + filler.words, denied or filler.denied)
            for conjunct, denied in [(lefts[0], both_denied), (rights[1], right_denied)]
            for filler in self._fillers(conjunct.sem_word, predicate)
        ]

    def _spell(self, positions: list[int]) -> str | None:
        """The words as typed, without the punctuation around them."""
        words = sorted(positions)
        while words and (loose := self._loose_end(words)) is not None:
            del words[loose]
        parts = [self.tokens[word].form for word in words[:1]]
        for before, word in pairwise(words):
            gap = seen(self.text[self.tokens[before].end : self.tokens[word].start])
            parts.append(" " * bool(gap) + self.tokens[word].form)
        return seen("".join(parts)) or None

    def _loose_end(self, words: list[int]) -> int | None:
        tags = [self.tokens[word].pos for word in words]
        quotes = sum(tag in QUOTE_TAGS for tag in tags)
        unwanted = STOP_TAGS
        if quotes % 2 or (quotes == 2 and {tags[0], tags[-1]} <= QUOTE_TAGS):
            unwanted = STOP_TAGS | QUOTE_TAGS
        if surplus := tags.count("-LRB-") - tags.count("-RRB-"):
            unwanted = unwanted | {"-LRB-" if surplus > 0 else "-RRB-"}
        return next((end for end in (-1, 0) if tags[end] in unwanted), None)
