"""What a treebank tree becomes."""

from dataclasses import dataclass

from hpsg_torch.grammar.derivation import Derivation, Semantics, Template

ROOT = -1


@dataclass(frozen=True)
class Example:
    """A sentence with its gold analysis.

    A tree that did not convert has a `failure`, and no derivation or semantics. Its templates
    and heads are None except in its sound subtrees.
    """

    words: tuple[str, ...]
    tags: tuple[str, ...]
    templates: tuple[Template | None, ...]
    heads: tuple[int | None, ...]
    derivation: Derivation | None = None
    semantics: Semantics | None = None
    failure: str | None = None
    traces: tuple[str, ...] = ()
