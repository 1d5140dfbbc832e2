"""The chart: the items of a batch, and the rule table and edge scorer as seen from them.

Items are only ever appended, in order of round, width, layer, cell and merit. Within a cell that
order depends on the sentence alone, and so does every tie that it breaks.
"""

from dataclasses import dataclass

import torch
from torch import Tensor

from hpsg_torch.grammar.table import RuleTable
from hpsg_torch.ragged import Table, positions, take
from hpsg_torch.search.constraints import Brackets, Gold, GoldCells, allowed_cells
from hpsg_torch.search.items import (
    LEXICAL,
    Constituents,
    EdgeScorer,
    Items,
    Links,
)
from hpsg_torch.search.lattice import Lattice, Regrets, quantise
from hpsg_torch.search.memory import Memory
from hpsg_torch.search.settings import SearchSettings


@dataclass
class Work:
    """What a search did. `recalled` and `reused` are what preserved iterative parsing saved."""

    pairs: int = 0  # adjacent items
    looked_up: int = 0  # pairs and unary daughters sent to the rule table
    recalled: int = 0
    featurised: int = 0  # edges sent to the edge scorer
    reused: int = 0
    edges: int = 0
    items: int = 0

    def add(self, other: "Work") -> None:
        for name, count in vars(other).items():
            setattr(self, name, getattr(self, name) + count)


class Chart:
    """The items of a batch, over all its rounds. If `keep_edges`, also every edge into them."""

    def __init__(
        self,
        table: RuleTable,
        lattice: Lattice,
        settings: SearchSettings,
        edge_scorer: EdgeScorer | None,
        brackets: Brackets | None,
        gold: Gold | None,
        keep_edges: bool,
    ):
        self.table, self.lattice, self.settings = table, lattice, settings
        self.regrets = regrets = Regrets(lattice, settings)
        self.edge_scorer = edge_scorer
        self.allowed = allowed_cells(regrets, settings.max_medial_width, brackets)
        self.gold = None if gold is None else GoldCells(gold, regrets)
        self.memory = Memory(regrets) if settings.preserve else None
        self.links: list[Links] | None = [] if keep_edges else None
        self.work = Work()
        number, real, flag = lattice.lengths[:0], regrets.lexical[:0], lattice.lengths[:0] > 0
        columns = [number] * 8 + [real] * 3 + [flag]
        self._stored = Table(Items(*columns))

    @property
    def items(self) -> Items:
        return self._stored.rows

    @property
    def lookup(self) -> Items:
        """The items and then unwritten rows: cheaper than `items`, for taking some by number."""
        return self._stored.room

    @property
    def size(self) -> int:
        return self._stored.size

    def words(self, leaf: Tensor) -> Items:
        """The items of these lexical candidates, with no outlook, and none of them gold."""
        zero, none = torch.zeros_like(leaf), torch.full_like(leaf, -1)
        regret = take(self.regrets.lexical, leaf)
        return Items(
            start=take(self.regrets.leaf_place, leaf),
            width=zero + 1,
            layer=zero,
            sign=take(self.table.entry_sign, take(self.lattice.entry, leaf)),
            leaf=leaf,
            left=none,
            right=none,
            rule=torch.full_like(leaf, LEXICAL),
            score=regret,
            regret=regret,
            outlook=torch.zeros_like(regret),
            gold=zero > 0,
        )

    def store(self, items: Items) -> None:
        self._stored.append(items)
        self.work.items += len(items)
        if self.memory:
            self.memory.meet(items)

    def constituents(self, item: Tensor) -> Constituents:
        items, stride = self.lookup, self.regrets.stride
        place = take(items.start, item)
        start = place % stride
        end = start + take(items.width, item)
        return Constituents(
            place // stride, start, end, take(items.sign, item), take(items.leaf, item)
        )

    def rules(self, left: Tensor, right: Tensor | None = None) -> tuple[Tensor, Tensor]:
        """The rules that apply to each pair, or to each lone daughter: (which one, rule)."""

        def look_up(*daughters: Tensor) -> tuple[Tensor, Tensor]:
            self.work.looked_up += daughters[0].shape[0]
            signs = [take(self.lookup.sign, daughter) for daughter in daughters]
            found = self.table.unary(*signs) if right is None else self.table.binary(*signs)
            return found.source, found.rule

        daughters = [left] if right is None else [left, right]
        if not self.memory:
            return look_up(*daughters)
        found = self.memory.rules.recall(
            self.memory.key(left, right), lambda new: look_up(*(take(d, new) for d in daughters))
        )
        self.work.recalled = self.memory.rules.recalled
        return found

    def with_features(
        self, score: Tensor, schema: Tensor, left: Tensor, right: Tensor | None = None
    ) -> Tensor:
        """Add the edge scorer's part to the scores of some edges."""
        scorer = self.edge_scorer
        if scorer is None:
            return score

        def featurise(new: Tensor) -> tuple[Tensor, Tensor]:
            self.work.featurised += new.shape[0]
            name, first = take(schema, new), self.constituents(take(left, new))
            if right is None:
                return positions(new), quantise(scorer.unary(name, first))
            second = self.constituents(take(right, new))
            return positions(new), quantise(scorer.binary(name, first, second))

        if not self.memory:
            return score + featurise(positions(left))[1]
        _, extra = self.memory.scores.recall(self.memory.key(left, right) + schema, featurise)
        self.work.reused = self.memory.scores.recalled
        return score + extra

    def is_gold_top(self, item: Tensor) -> Tensor:
        """Mark the gold items that no gold unary schema applies to."""
        items = self.lookup
        gold = take(items.gold, item)
        if self.gold is None:
            return gold
        top = self.gold.top_layer(take(items.start, item), take(items.width, item))
        return gold & (take(items.layer, item) == top)
