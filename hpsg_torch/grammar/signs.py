"""Signs, schemata and lexical entries, and the names by which Python finds their parts."""

from dataclasses import dataclass
from typing import NamedTuple

from hpsg_torch.tfs.signature import Structure

INDEX, FILLED = "index", "filled"
SIGN_INDEX = ("LOCAL", "INDEX")
SLOT_FEATURES = ("ARG1", "ARG2", "ARG3", "ARG4", "MOD-ARG")
SLOT_LABELS = ("ARG1", "ARG2", "ARG3", "ARG4", "MOD")

MAX_VARIABLES = 16
"""A sign with more indices than this is not licensed."""
UNARY_LAYERS = 2
"""The most unary schemata that apply in a row."""

NOT_IN_SIGN, NO_SLOT = -1, -2


class Sign(NamedTuple):
    """A structure without words or daughters. Its variables are its index nodes, in order."""

    structure: Structure
    variables: tuple[int, ...]
    filled: tuple[int, ...]
    """The nodes that stand each for a different word, and so never unify with one another."""


@dataclass(frozen=True, eq=False)
class Schema:
    """A schema or a lexical rule. `mother`, `daughters` and `goals` are nodes of `structure`."""

    name: str
    structure: Structure
    mother: int
    daughters: tuple[int, ...]
    goals: tuple[int, ...]
    head: int = 0
    sem_head: int = 0

    @property
    def arity(self) -> int:
        return len(self.daughters)


class Rule(NamedTuple):
    """What a schema makes of its daughters: the mother, and the equations between indices.

    `links[daughter][variable]` is a class. One below MAX_VARIABLES is that variable of the mother;
    any other ends here.
    """

    mother: Sign
    links: tuple[tuple[int, ...], ...]


class Failure(NamedTuple):
    """Why something does not unify, in words few enough to be counted."""

    reason: str


@dataclass(frozen=True)
class Entry:
    """A word's sign and predicate. `own` (ARG0) and `slots` (SLOT_LABELS) are its variables."""

    sign: Sign
    pred_type: str
    own: int
    slots: tuple[int, ...]
