"""Precision and recall over predicate-argument tuples (Miyao and Tsujii 2005)."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from hpsg_torch.grammar.derivation import Relation

PUNCTUATION = frozenset({",", ".", ":", "``", "''", '"', "-LRB-", "-RRB-", "HYPH", "NFP"})


class Dependency(NamedTuple):
    """The papers' tuple: predicate type, predicate, label and argument."""

    type: str
    predicate: int
    label: str
    argument: int


def dependencies(types: Sequence[str], relations: Iterable[Relation]) -> frozenset[Dependency]:
    """The tuples of an analysis. An unexpressed argument gives none, and nor does the root."""
    return frozenset(
        Dependency(types[predicate], predicate, label, argument)
        for predicate, label, argument in relations
        if argument is not None
    )


def percent(part: float, whole: float) -> float:
    return 100 * part / whole if whole else 0.0


class Counts(NamedTuple):
    right: int = 0
    found: int = 0
    gold: int = 0

    @property
    def precision(self) -> float:
        return percent(self.right, self.found)

    @property
    def recall(self) -> float:
        return percent(self.right, self.gold)

    @property
    def f1(self) -> float:
        return percent(2 * self.right, self.found + self.gold)


def total(counts: Iterable[Counts]) -> Counts:
    return Counts(*map(sum, zip(*counts, strict=True)))


@dataclass(frozen=True)
class Outcome:
    """One sentence's parse beside its gold analysis. `gold` is None if its tree did not convert."""

    words: Sequence[str]
    tags: Sequence[str]
    status: str
    found: frozenset[Dependency]
    gold: frozenset[Dependency] | None
    right_tags: int
    right_root: bool

    def counts(self, *, labelled: bool = True, punctuation: bool = True) -> Counts:
        """Without `punctuation`, leave out tuples whose predicate has a gold punctuation tag."""
        if self.gold is None:
            return Counts()
        found, gold = (
            Counter(
                each if labelled else (each.predicate, each.argument)
                for each in tuples
                if punctuation or self.tags[each.predicate] not in PUNCTUATION
            )
            for tuples in (self.found, self.gold)
        )
        return Counts((found & gold).total(), found.total(), gold.total())
