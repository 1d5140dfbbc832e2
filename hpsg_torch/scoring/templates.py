"""Feature templates, and the `estimation` section of a config."""

from collections.abc import Collection
from dataclasses import dataclass, field, replace

from hpsg_torch.errors import HpsgError
from hpsg_torch.scoring.settings import POSITIVE

OF_DAUGHTER = ("SPAN", "SYM", "WORD", "POS", "LE")
# The atomic features of each kind of edge, in the order in which they are computed.
ATOMS = {
    "binary": ("RULE", "DIST", "COMMA", *(f"{a}_{side}" for side in "LR" for a in OF_DAUGHTER)),
    "unary": ("RULE", *OF_DAUGHTER),
    "root": OF_DAUGHTER,
}
METHODS = ("filtering", "product", "reference", "feature")


def atoms_of(kind: str, template: str) -> tuple[str, ...]:
    """Read a template such as `RULE DIST SYM WORD_R`. A name with no side means both daughters."""
    names = template.split()
    for name in names:
        if not any(_is_named(atom, [name]) for atom in ATOMS[kind]):
            choices = ", ".join(ATOMS[kind])
            raise HpsgError(f"a {kind} template has no feature {name!r}; choose from {choices}")
    return tuple(atom for atom in ATOMS[kind] if _is_named(atom, names))


def _is_named(atom: str, names: Collection[str]) -> bool:
    return atom in names or atom.partition("_")[0] in names


@dataclass(frozen=True)
class EstimationSettings:
    """docs/estimation.md describes each setting. With no `sentences`, nothing is estimated.

    In the paper, `lexical_size` is n and `lexical_mass` is epsilon.
    """

    sentences: int = field(default=0, metadata={"least": 0})
    max_length: int = field(default=40, metadata=POSITIVE)
    lexical_size: int = field(default=10, metadata=POSITIVE)
    lexical_mass: float = field(default=1.0, metadata={"above": 0, "most": 1})
    widening: float = field(default=1.0, metadata=POSITIVE)
    dropout: bool = True
    method: str = "reference"
    min_count: int = field(default=3, metadata=POSITIVE)
    max_features: int = field(default=400_000, metadata=POSITIVE)
    prior_variance: float = field(default=0.1, metadata=POSITIVE)
    iterations: int = field(default=15, metadata=POSITIVE)
    binary: tuple[str, ...] = ()
    unary: tuple[str, ...] = ()
    root: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        if self.method not in METHODS:
            raise HpsgError(f"unknown method {self.method!r}; choose from {', '.join(METHODS)}")
        for kind in ATOMS:
            self.templates(kind)

    def templates(self, kind: str) -> list[tuple[str, ...]]:
        """The distinct templates of one kind of edge."""
        read = (atoms_of(kind, template) for template in getattr(self, kind))
        return list(dict.fromkeys(filter(None, read)))

    def without(self, names: Collection[str]) -> "EstimationSettings":
        """Take some atomic features out of every template."""

        def cut(kind: str) -> tuple[str, ...]:
            kept = ([a for a in atoms if not _is_named(a, names)] for atoms in self.templates(kind))
            return tuple(map(" ".join, kept))

        return replace(self, binary=cut("binary"), unary=cut("unary"), root=cut("root"))
