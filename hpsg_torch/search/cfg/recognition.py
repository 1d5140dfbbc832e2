"""CKY with a CFG: the one chart, with a linked table in place of the rule table."""

from collections import Counter
from dataclasses import dataclass, field, replace
from math import inf
from typing import cast

import torch
from torch import Tensor

from hpsg_torch.grammar.cfg import LinkedTable
from hpsg_torch.grammar.table import RuleTable
from hpsg_torch.ragged import marked, positions, take
from hpsg_torch.search.chart import Chart
from hpsg_torch.search.forest import Forest, pack_forest
from hpsg_torch.search.items import Items, Links
from hpsg_torch.search.lattice import QUANTA, Lattice
from hpsg_torch.search.round import Round
from hpsg_torch.search.settings import Beam, SearchSettings
from hpsg_torch.search.widening import Outcome

NO_BEAM = Beam(inf, inf, inf, inf, inf, inf, 0.0)


@dataclass
class CfgWork:
    """What the charts of the CFGs have done, and how the shift-reduce parser fared."""

    edges: int = 0
    filtered: int = 0  # sentences whose first round was filtered
    ranks: Counter[int] = field(default_factory=Counter)  # of the sequences that parsed, from 1


def cfg_chart(
    table: LinkedTable, lattice: Lattice, settings: SearchSettings, arc_weight: float = 0.0
) -> Chart:
    """The lattice's entries are the linked table's."""
    settings = replace(settings.without_beams(), arc_weight=arc_weight, preserve=False)
    arcs = lattice.arcs if arc_weight else torch.zeros_like(lattice.arcs)
    lattice = replace(lattice, arcs=arcs, penalties=None)
    # A chart asks nothing of the signs until its derivations are read, and these never are.
    return Chart(cast(RuleTable, table), lattice, settings, None, None, None, keep_edges=False)


class Recognition(Round):
    """A round that may have a `floor` for each sentence. Without arcs, it knows no heads."""

    def __init__(self, chart: Chart, active: Tensor, beam: Beam, floor: Tensor | None = None):
        super().__init__(chart, active, beam)
        self._judges_unaries = True  # A CFG's symbols are coarse, so many of them merge.
        self._floors = None if floor is None else floor.mul(QUANTA).floor_().div_(QUANTA)
        place = self.regrets.leaf_place
        self._first_leaf = place.new_zeros(self.regrets.places)
        self._first_leaf.scatter_reduce_(0, place, positions(place), "amin", include_self=False)

    def _floor(self, start: Tensor, width: int) -> Tensor | float:
        if self._floors is None:
            return super()._floor(start, width)
        return take(self._floors, start // self.regrets.stride)

    def _admit(
        self, made: tuple[Items, Tensor] | None, width: int, lexical: bool = False
    ) -> Tensor | None:
        if made is not None and width > 1 and not self.chart.settings.arc_weight:
            edges, tie = made
            made = replace(edges, leaf=take(self._first_leaf, edges.start)), tie
        return super()._admit(made, width, lexical)

    def roots(self) -> Links:
        """Build the chart, and give the root edges of the sentences that did not overflow."""
        roots = self.fill()
        return roots.select(marked(roots.score.isfinite() & ~take(self.overflowed, roots.mother)))

    def forest(self) -> Forest:
        """Build the chart, and prune it to what reaches a root. A sentence has one goal or none."""
        self.chart.links = []
        roots = self.roots()
        sentence, goal = torch.unique(roots.mother, return_inverse=True)
        spanned = torch.zeros_like(self.active).index_fill_(0, sentence, True)
        outcome = Outcome(
            self.chart, spanned, self.overflowed, sentence, replace(roots, mother=goal)
        )
        return pack_forest(outcome)
