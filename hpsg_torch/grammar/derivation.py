"""Derivations by name, and the predicate-argument structure that one gives."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple


class Template(NamedTuple):
    """A lexeme such as `verb_arg12(np,np)`, and the lexical rules applied to it in order."""

    lexeme: str
    rules: tuple[str, ...] = ()

    def __str__(self) -> str:
        return "-".join((self.lexeme, *self.rules))


@dataclass(frozen=True)
class Leaf:
    position: int
    template: Template


@dataclass(frozen=True)
class Phrase:
    schema: str
    daughters: tuple["Derivation", ...]


Derivation = Leaf | Phrase


class Relation(NamedTuple):
    """One slot of a word. Positions count from 0; an unexpressed argument is None."""

    predicate: int
    label: str
    argument: int | None


@dataclass(frozen=True)
class Semantics:
    """Each word's predicate type, the relations by predicate and label, and the heads."""

    types: tuple[str, ...]
    relations: tuple[Relation, ...]
    roots: tuple[int, ...]


def leaves(derivation: Derivation) -> Iterator[Leaf]:
    stack = [derivation]
    while stack:
        node = stack.pop()
        if isinstance(node, Leaf):
            yield node
        else:
            stack.extend(reversed(node.daughters))
