"""From Universal Dependencies to the heads that each word may take in our grammar.

UD hangs function words from content words, and we do the reverse. A UD tree does not always say
which way ours goes: "in Oslo and Rome" has the preposition above the coordinator, and "in Oslo
and in Rome" below it. So a word gets a few heads to choose from, which all mean the same
attachment between content words.
"""

from collections.abc import Sequence

from hpsg_torch.text.constrained import ROOT


def _set(text: str) -> frozenset[str]:
    return frozenset(text.split())


# Function words that head the phrase of the word that UD hangs them from.
MARKERS = _set("case mark aux auxpass cop")
# Parts of one expression, of which UD makes the first the head and we mostly the last.
PARTS = _set("flat fixed goeswith name mwe")
# These follow a coordinator or a mark of punctuation that heads both sides.
JOINED = _set("conj parataxis list")
# Relations that say too little about which word is the head.
LOOSE = _set("parataxis list discourse vocative reparandum orphan dislocated dep")
SEPARATORS = _set("cc punct")
SHARED = _set(
    "nsubj nsubjpass csubj obj dobj iobj obl ccomp xcomp expl advcl advmod nmod appos nummod acl "
    "amod det compound"
)
# Any scheme may use `dep` and `root`, so they are no sign of UD.
RELATIONS = (MARKERS | PARTS | JOINED | LOOSE | SEPARATORS | SHARED) - {"dep"}
# Adverbs in UD, but they may head an adverbial clause of ours.
SUBORDINATORS = _set("when whenever where wherever whereby how however why once")
POSTPOSITIONS = _set("'s ' s ago")


def is_universal(labels: Sequence[str]) -> bool:
    return any(_relation(label) in RELATIONS for label in labels)


def allowed_heads(
    words: Sequence[str], heads: Sequence[int | None], labels: Sequence[str]
) -> list[tuple[int, ...]]:
    """For heads with no cycle. A word that is allowed none is free."""
    tree = _Tree(words, heads, labels)
    return [tuple(sorted(tree.allowed(word) - {word})) for word in range(len(words))]


def _relation(label: str) -> str:
    return label.lower().partition(":")[0]


class _Tree:
    def __init__(self, words: Sequence[str], heads: Sequence[int | None], labels: Sequence[str]):
        self.words, self.heads = [word.lower() for word in words], heads
        self.relations = list(map(_relation, labels))
        self.dependents: list[list[int]] = [[] for _ in words]
        # Where each word's phrase starts, less its leading punctuation and coordinators.
        self.start = list(range(len(words)))
        for word, head in enumerate(heads):
            if head is not None and head != ROOT:
                self.dependents[head].append(word)
            while head is not None and head != ROOT and self.relations[word] not in SEPARATORS:
                self.start[head], head = min(self.start[head], word), heads[head]

    def allowed(self, word: int) -> set[int]:
        head, relation = self.heads[word], self.relations[word]
        if head is None or relation == "punct" or self.words[word] in SUBORDINATORS:
            return set()
        if head == ROOT or relation not in MARKERS | PARTS | {"cc"}:
            return self._for_content_word(word)
        if self.relations[head] in MARKERS | PARTS | {"cc"}:
            return set()  # Such as the "of" in "because of".
        if relation == "cc":
            return self._for_coordinator(word, head)
        if self._is_stranded(word) or not (above := self._above(head)):
            return set()
        inside = self._hosts(head) - (set() if relation in PARTS else self._parts(head))
        return above | inside | self._parts(word)

    def _for_content_word(self, word: int) -> set[int]:
        if any(map(self._is_stranded, self.dependents[word])):
            return set()
        if self._having(word, MARKERS):
            return self._hosts(word)
        above = self._above(word)
        return above and above | self._hosts(word)

    def _for_coordinator(self, word: int, head: int) -> set[int]:
        first = self._first_conjunct(head)
        if word not in self._links(first) or not (above := self._above(first)):
            return set()
        # It may be under a preposition or an auxiliary that the conjuncts share.
        return above | self._parts(word) | (self._hosts(first) - self._parts(first))

    def _above(self, word: int) -> set[int]:
        """Where the whole phrase of a content word may attach. Empty if we cannot tell."""
        head, relation = self.heads[word], self.relations[word]
        if head is None or relation in LOOSE or self._is_displaced(word):
            return set()
        openers = self._separators_before(word)
        if relation == "conj":
            return openers and openers | self._links(self._first_conjunct(word))
        # A bracket or a dash heads an aside. A comma heads only an apposition.
        above = {at for at in openers if relation == "appos" or self.words[at] != ","}
        for loose in self._having(word, LOOSE):
            above |= self._hosts(loose)
        return above | ({ROOT} if head == ROOT else self._hosts(head))

    def _hosts(self, word: int) -> set[int]:
        """The words that share the work of heading a content word's phrase."""
        markers = self._having(word, MARKERS)
        markers += [at for at in self.dependents[word] if self.words[at] in SUBORDINATORS]
        hosts = self._parts(word).union(*map(self._parts, markers), self._links(word))
        return hosts | self._links(self._first_conjunct(word))

    def _parts(self, word: int) -> set[int]:
        return {word, *self._having(word, PARTS)}

    def _links(self, word: int) -> set[int]:
        """The coordinators and commas of the list that starts with a word."""
        links: set[int] = set()
        waiting = self._having(word, JOINED)
        while waiting:
            conjunct = waiting.pop()
            links |= self._separators_before(conjunct)
            waiting += self._having(conjunct, JOINED)
        return links

    def _first_conjunct(self, word: int) -> int:
        while self.relations[word] == "conj" and (head := self.heads[word]) not in (None, ROOT):
            assert head is not None
            word = head
        return word

    def _separators_before(self, word: int) -> set[int]:
        """Also takes in the rest of a coordinator such as "as well as"."""
        start = at = self.start[word]
        while at > 0 and self.relations[at - 1] in SEPARATORS | {"fixed"}:
            at -= 1
        own = [self._parts(cc) for cc in self._having(word, frozenset({"cc"}))]
        return set(range(at, start)).union(*own)

    def _having(self, word: int, relations: frozenset[str]) -> list[int]:
        return [at for at in self.dependents[word] if self.relations[at] in relations]

    def _is_stranded(self, word: int) -> bool:
        head = self.heads[word]
        follows = head is not None and ROOT < head < word
        return follows and self.relations[word] == "case" and self.words[word] not in POSTPOSITIONS

    def _is_displaced(self, word: int) -> bool:
        """Whether its arc passes over a word from outside. We attach it where it has moved to."""
        head = self.heads[word]
        if head is None or head == ROOT:
            return False
        low, high = sorted((word, head))
        between = (self.heads[at] for at in range(low + 1, high) if self.relations[at] != "punct")
        return any(other is not None and not low <= other <= high for other in between)
