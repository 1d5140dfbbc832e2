"""A derivation as a flat list of phrases, each with its words and its heads."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from operator import is_
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from hpsg_torch.result import Node, Parse

# These words head a phrase, and leave its meaning to the argument in this slot.
MARKER_SLOTS = {"aux": "ARG2", "comp": "ARG1", "lgs": "ARG2", "dtv": "ARG2", "it": "ARG1"}
PASSIVES = {"passive", "prepositional_passive"}


@dataclass(eq=False, slots=True)
class Phrase:
    """It covers `tokens[start:end]`. `word` and `sem_word` are the positions of its heads.

    `number` is its place in document order, and `sem_head` counts its children from 0.
    """

    node: Node
    number: int
    parent: Phrase | None
    children: list[Phrase] = field(default_factory=list)
    start: int = 0
    end: int = 0
    word: int = 0
    sem_word: int = 0
    sem_head: int = 0

    def holds(self, position: int) -> bool:
        return self.start <= position < self.end


class Phrases:
    """`all` is in document order. Nothing recurses, since a tree can be as deep as it is long."""

    def __init__(self, parse: Parse):
        self.families = [kind.partition("_")[0] for kind in parse.types]
        self.slots: list[dict[str, int | None]] = [{} for _ in parse.types]
        self._users: dict[tuple[int | None, str, str], list[int]] = {}
        for word, label, argument in parse.relations:
            self.slots[word][label] = argument
            self._users.setdefault((argument, self.families[word], label), []).append(word)

        self.all: list[Phrase] = []
        pieces = with_semantic_heads(parse)
        waiting: list[tuple[Node, Phrase | None]] = [(top, None) for top in reversed(pieces)]
        while waiting:
            node, parent = waiting.pop()
            phrase = Phrase(node, len(self.all), parent)
            self.all.append(phrase)
            if parent:
                parent.children.append(phrase)
            waiting += [(child, phrase) for child in reversed(node.children)]
        for phrase in reversed(self.all):
            self._find_heads(phrase)

        self.tops = [phrase for phrase in self.all if phrase.parent is None]
        self.leaves = [phrase for phrase in self.all if not phrase.children]
        templates = [(leaf.node.template or "").split("-") for leaf in self.leaves]
        self.lexemes = [lexeme for lexeme, *_ in templates]
        self.rules = [set(rules) for _, *rules in templates]

    def _find_heads(self, phrase: Phrase) -> None:
        node, children = phrase.node, phrase.children
        if node.token is not None:
            phrase.start = phrase.word = phrase.sem_word = node.token
            phrase.end = node.token + 1
            return
        phrase.start, phrase.end = children[0].start, children[-1].end
        phrase.word = children[node.head or 0].word
        phrase.sem_head = node.sem_head or 0
        phrase.sem_word = children[phrase.sem_head].sem_word

    def users(self, argument: int, family: str, label: str) -> list[int]:
        """The words of a family that have `argument` in the slot `label`."""
        return self._users.get((argument, family, label), [])

    def projections(self, word: int) -> Iterator[Phrase]:
        """The phrases that have this semantic head, from the word itself upwards."""
        phrase: Phrase | None = self.leaves[word]
        while phrase and phrase.sem_word == word:
            yield phrase
            phrase = phrase.parent

    def argument(self, predicate: int, word: int) -> Phrase:
        """The largest phrase of `word` that leaves out the predicate."""
        outside = [each for each in self.projections(word) if not each.holds(predicate)]
        return outside[-1] if outside else self.leaves[word]

    def with_coordinators(self, word: int) -> list[int]:
        """A word, and then each coordinator that it lies under as a conjunct."""
        found = [word]
        for each in found:
            above = self.users(each, "coord", "ARG1") + self.users(each, "coord", "ARG2")
            found += [coordinator for coordinator in above if coordinator not in found]
        return found

    def auxiliaries(self, verb: int) -> list[int]:
        """A verb's auxiliaries from left to right, with those that it shares as a conjunct."""
        heads = self.with_coordinators(verb)
        return sorted(aux for head in heads for aux in self.users(head, "aux", "ARG2"))


def with_semantic_heads(parse: Parse) -> tuple[Node, ...]:
    """The derivations, with `sem_head` moved off the markers. A schema cannot know its words."""
    types = parse.types
    contents = {
        word: argument
        for word, label, argument in parse.relations
        if argument is not None and MARKER_SLOTS.get(types[word].partition("_")[0]) == label
    }
    if not contents:
        return tuple(parse.pieces())
    waiting, backwards = list(parse.pieces()), []
    while waiting:
        backwards.append(waiting.pop())
        waiting += backwards[-1].children
    built: list[Node] = []
    words: list[int] = []  # The semantic head of each of `built`.
    for node in reversed(backwards):
        if node.token is not None:
            built.append(node)
            words.append(node.token)
            continue
        first, sem_head = -len(node.children), node.sem_head or 0
        children, below = tuple(built[first:]), words[first:]
        if len(below) == 2 and (marker := below[sem_head]) in contents:
            # In "to whom", the argument is the noun that "whom" stands for.
            stands_in = node.schema == "head_comp" and not types[marker].startswith("aux")
            if stands_in or below[1 - sem_head] == contents[marker]:
                sem_head = 1 - sem_head
        if sem_head != node.sem_head or not all(map(is_, children, node.children)):
            node = node._replace(sem_head=sem_head, children=children)
        built[first:], words[first:] = [node], [below[sem_head]]
    return tuple(built)
