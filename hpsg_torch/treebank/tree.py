"""A phrase structure tree that the converter rewrites in place."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from enum import Enum


class Shape(Enum):
    """A construction that a transformation has recognised, with its children in a fixed order."""

    COORDINATION = "coordination"  # conjunct, coordinator, conjunct
    BRACKET = "bracket"  # opening bracket, content, closing bracket
    APPOSITION = "apposition"  # comma, noun phrase
    ADJUNCTION = "adjunction"  # `head`, with modifiers round it


@dataclass(eq=False)
class Tree:
    """A word (its label is its tag), a phrase, or an empty phrase that stands for a `trace`."""

    label: str
    children: list["Tree"] = field(default_factory=list)
    word: str | None = None
    functions: frozenset[str] = frozenset()
    index: int | None = None
    trace: str | None = None
    reference: int | None = None
    antecedent: "Tree | None" = None
    shape: Shape | None = None
    head: "Tree | None" = None

    def nodes(self) -> Iterator["Tree"]:
        """Every node, parents first, from left to right."""
        stack = [self]
        while stack:
            node = stack.pop()
            yield node
            stack.extend(reversed(node.children))

    def copy(self) -> "Tree":
        """A deep copy of a tree as it was read, before any node points at another."""
        children = [child.copy() for child in self.children]
        own = (self.word, self.functions, self.index, self.trace, self.reference)
        return Tree(self.label, children, *own)

    def bottom_up(self) -> list["Tree"]:
        """The nodes that have children, each after its descendants."""
        return [node for node in self.nodes() if node.children][::-1]

    def words(self) -> list["Tree"]:
        return [node for node in self.nodes() if node.word is not None]

    @property
    def is_empty(self) -> bool:
        return all(node.word is None for node in self.nodes())

    @property
    def is_lexical(self) -> bool:
        """A word, or a coordination that starts with one."""
        if self.shape is Shape.COORDINATION:
            return self.children[0].is_lexical
        if self.shape is Shape.ADJUNCTION and self.head:
            return self.head.is_lexical
        return self.word is not None

    def __str__(self) -> str:
        index = [] if self.index is None else [str(self.index)]
        name = "-".join([self.label, *sorted(self.functions), *index])
        if self.shape:
            name += f":{self.shape.value}"
        if self.trace:
            reference = "" if self.reference is None else f"-{self.reference}"
            return f"({name} {self.trace}{reference})"
        return f"({name} {self.word or ' '.join(map(str, self.children))})"


def adjoin(head: Tree, before: list[Tree], after: list[Tree]) -> Tree:
    """Wrap modifiers round a node, in a phrase of the same category."""
    if not before and not after:
        return head
    return Tree(head.label, [*before, head, *after], shape=Shape.ADJUNCTION, head=head)
