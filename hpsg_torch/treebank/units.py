"""A word with its dependents: the form in which the converter analyses a sentence."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from enum import Enum, auto


class Role(Enum):
    ROOT = auto()
    SUBJECT = auto()
    COMPLEMENT = auto()
    AGENT = auto()
    SPECIFIER = auto()
    POSSESSOR = auto()
    MODIFIER = auto()
    LOOSE = auto()  # attached with no claim about what it modifies
    CONJUNCT = auto()
    RELATIVE = auto()
    FREE_CLAUSE = auto()  # the clause of a free relative
    FILLER = auto()  # moved left
    POSTPONED = auto()  # moved right
    SILENT = auto()  # a trace whose antecedent has taken its place


VERBAL_KINDS = frozenset({"verb", "aux", "infinitive", "comp"})
NOUN_KINDS = frozenset({"noun", "pronoun", "there", "it", "relative", "poss_noun"})
MARKER_KINDS = frozenset({"aux", "infinitive", "comp", "lgs", "dtv"})


@dataclass(eq=False)
class Unit:
    """A head word, or an empty phrase. `kind` is its word class, named as its lexeme is.

    An empty phrase has the position of the next word, less a half.
    """

    position: float
    kind: str
    word: str = ""
    tag: str = ""
    label: str = ""
    functions: frozenset[str] = frozenset()
    role: Role = Role.ROOT
    parent: "Unit | None" = None
    dependents: list["Unit"] = field(default_factory=list)
    trace: str | None = None
    antecedent: "Unit | None" = None
    gap: Role | None = None  # on a trace: the role of the phrase that fills it
    fills: "Unit | None" = None  # on a moved phrase: its trace
    is_relative: bool = False  # a clause that ends with REL, whatever its role
    is_parenthetical: bool = False  # a clause whose gap is what it interrupts

    def attach(self, dependent: "Unit", role: Role) -> None:
        if dependent.parent:
            dependent.parent.dependents.remove(dependent)
        dependent.parent, dependent.role = self, role
        self.dependents.append(dependent)
        self.dependents.sort(key=lambda unit: unit.position)

    def having(self, *roles: Role) -> list["Unit"]:
        return [unit for unit in self.dependents if unit.role in roles]

    def units(self) -> Iterator["Unit"]:
        stack = [self]
        while stack:
            unit = stack.pop()
            yield unit
            stack.extend(reversed(unit.dependents))

    def ancestors(self) -> Iterator["Unit"]:
        unit = self.parent
        while unit:
            yield unit
            unit = unit.parent

    def dominates(self, other: "Unit") -> bool:
        return other is self or self in other.ancestors()

    def conjuncts(self) -> list["Unit"]:
        """The words that head this phrase's conjuncts, or the phrase's own head."""
        own = self.having(Role.CONJUNCT)
        return [leaf for conjunct in own for leaf in conjunct.conjuncts()] if own else [self]

    def levels(self) -> list["Unit"]:
        """This unit, and each coordination that it is a conjunct of, outwards."""
        found = [self]
        while found[-1].role is Role.CONJUNCT and found[-1].parent:
            found.append(found[-1].parent)
        return found

    def shared(self, *roles: Role) -> list["Unit"]:
        """Dependents of its own, then those that it shares with other conjuncts."""
        return [unit for level in self.levels() for unit in level.having(*roles)]

    @property
    def top(self) -> "Unit":
        return self.levels()[-1]

    @property
    def head_kind(self) -> str:
        return self.conjuncts()[0].kind

    @property
    def is_before(self) -> bool:
        return self.parent is not None and self.position < self.parent.position
