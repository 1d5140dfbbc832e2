"""The chart's rows, and the view of them that an edge scorer gets."""

from dataclasses import dataclass
from typing import Protocol

from torch import Tensor

from hpsg_torch.grammar.table import RuleTable
from hpsg_torch.ragged import Rows, marked, take

# In place of a rule or a schema. A SKIP edge stretches an item over a word that fits nowhere.
LEXICAL, SKIP, ROOT = -1, -2, -3


@dataclass(frozen=True)
class Items(Rows):
    """Edges, or the items that they were merged into: an item is stored as its best edge."""

    start: Tensor  # a place
    width: Tensor
    layer: Tensor  # how many unary schemata it ends with
    sign: Tensor
    leaf: Tensor  # the lexical candidate of the syntactic head
    left: Tensor  # the daughters, or -1
    right: Tensor
    rule: Tensor  # a row of the rule table, LEXICAL or SKIP
    score: Tensor
    regret: Tensor  # the score without the edge scorer's part
    outlook: Tensor  # a bound on the regret still to come
    gold: Tensor


@dataclass(frozen=True)
class Links(Rows):
    """Edges as the forest needs them: between stored items, each with its own score alone."""

    mother: Tensor
    left: Tensor
    right: Tensor
    rule: Tensor
    score: Tensor
    gold: Tensor


@dataclass(frozen=True)
class Constituents(Rows):
    """All that a feature may read of an item. Positions count from 0 in the sentence."""

    sentence: Tensor
    start: Tensor
    end: Tensor
    sign: Tensor
    leaf: Tensor  # the lexical candidate of the syntactic head


class EdgeScorer(Protocol):
    """Scores that are added to edges, such as a log-linear model's. Each returns [edges]."""

    def binary(self, schema: Tensor, left: Constituents, right: Constituents) -> Tensor: ...

    def unary(self, schema: Tensor, daughter: Constituents) -> Tensor: ...

    def root(self, top: Constituents) -> Tensor: ...


def schemata_of(table: RuleTable, rule: Tensor) -> Tensor:
    """The schema of each rule. LEXICAL, SKIP and ROOT stand for themselves."""
    real = marked(rule >= 0)
    return rule.index_copy(0, real, take(table.rule_schema, take(rule, real)))
