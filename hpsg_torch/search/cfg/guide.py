"""The CFG forest of a sequence, read like an LR table that looks ahead to the sentence's end."""

import torch
from torch import Tensor

from hpsg_torch.grammar.cfg import LinkedTable
from hpsg_torch.ragged import expand_ranges, marked, offsets, positions, segment_count, take
from hpsg_torch.search.cfg.recognition import NO_BEAM, Recognition, cfg_chart
from hpsg_torch.search.forest import UNIT
from hpsg_torch.search.items import LEXICAL, ROOT
from hpsg_torch.search.lattice import Lattice
from hpsg_torch.search.settings import SearchSettings

# The actions. Any other is FIRST_SCHEMA plus the number of the schema that it applies.
SHIFT, FINISH, FIRST_SCHEMA = 0, 1, 2


class Guide:
    """Says which actions keep a stack inside some complete tree of its forest.

    An item is *expected* if it can stand on top of the stack that lay before its first word was
    shifted. Each word is shifted once, so one mark for each item serves the whole parse.
    """

    def __init__(self, linked: LinkedTable, symbols: Tensor, settings: SearchSettings):
        """`symbols` is [sequences, stride], with -1 past the end."""
        is_word = symbols >= 0
        entry = symbols[is_word]
        score = torch.zeros_like(entry, dtype=torch.float32)
        arcs = score[:, None].expand(-1, symbols.shape[1])
        lattice = Lattice(is_word.sum(1), positions(entry), entry, score, arcs)
        self.chart = cfg_chart(linked, lattice, settings)
        everyone = torch.ones_like(lattice.lengths, dtype=torch.bool)
        forest = Recognition(self.chart, everyone, NO_BEAM).forest()

        self._edges = edges = forest.edges
        self._actions = FIRST_SCHEMA + linked.schema_head.shape[0]
        self._count_into = segment_count(edges.mother, len(forest.items))
        self._first_into = offsets(self._count_into)
        self._by_left = edges.left.argsort(stable=True)
        count = segment_count(edges.left, len(forest.items))
        self._first_above = offsets(count)
        self._count_above = count.masked_fill(positions(count) == UNIT, 0)

        item = take(edges.mother, marked(edges.schema == LEXICAL))
        word = forest.items.select(item)
        self.words = torch.full_like(symbols, UNIT)  # [sequences, stride] each word's item
        self.words[word.sentence, word.start] = item
        self._expected = positions(count) == UNIT
        self._expect(positions(count)[forest.goals])

    def actions(self, below: Tensor, top: Tensor) -> Tensor:
        """From the items of two stack elements, the item that each action makes, or UNIT.

        That is [stacks, actions]. For SHIFT and FINISH, only whether it is UNIT matters.
        """
        edges = self._edges
        made = top.new_full((top.shape[0], self._actions), UNIT)
        stack, edge = self._above(top)
        schema = take(edges.schema, edge)
        action = (schema + FIRST_SCHEMA).masked_fill(schema == ROOT, FINISH)
        action = action.masked_fill(take(edges.right, edge) != UNIT, SHIFT)
        made[stack, action] = take(edges.mother, edge)
        stack, edge = self._above(below)
        fits = marked((take(edges.right, edge) == take(top, stack)) & (take(top, stack) != UNIT))
        edge = take(edge, fits)
        made[take(stack, fits), take(edges.schema, edge) + FIRST_SCHEMA] = take(edges.mother, edge)
        return made

    def shift_after(self, top: Tensor) -> None:
        self._expect(take(self._edges.right, self._above(top)[1]))

    def _above(self, item: Tensor) -> tuple[Tensor, Tensor]:
        """The edges into expected items whose first daughter is one of these: (which, edge)."""
        owner, at = expand_ranges(take(self._first_above, item), take(self._count_above, item))
        edge = take(self._by_left, at)
        live = marked(take(self._expected, take(self._edges.mother, edge)))
        return take(owner, live), take(edge, live)

    def _expect(self, item: Tensor) -> None:
        """Mark items, and all their left corners."""
        while (item := take(item, marked(~take(self._expected, item))).unique()).shape[0]:
            self._expected.index_fill_(0, item, True)
            _, edge = expand_ranges(take(self._first_into, item), take(self._count_into, item))
            item = take(self._edges.left, edge)
