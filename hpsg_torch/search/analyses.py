"""Analyses as Python values: one transfer from the device for a batch, then slices of lists."""

from collections.abc import Sequence
from functools import cached_property, lru_cache
from itertools import accumulate, pairwise

from torch import Tensor

from hpsg_torch.grammar.derivation import Relation
from hpsg_torch.grammar.signs import NO_SLOT, SLOT_LABELS, Schema
from hpsg_torch.grammar.table import RuleTable
from hpsg_torch.ragged import expand_ranges, marked, positions, segment_count, take
from hpsg_torch.result import Node
from hpsg_torch.search.backtrace import Derivations, Readings, read
from hpsg_torch.search.chart import Chart
from hpsg_torch.search.items import LEXICAL, SKIP, schemata_of
from hpsg_torch.search.settings import LONGEST

UNKNOWN_TYPE, UNKNOWN_CATEGORY, SKIP_SCHEMA = "unknown", "X", "skip"


def _bounds(analysis: Tensor, size: int) -> list[int]:
    return [0, *accumulate(segment_count(analysis, size).tolist())]


@lru_cache(1 << 16)
def _relation(code: int) -> Relation:
    """Sharing the few relations that there are spares the garbage collector a great deal."""
    slot, argument = divmod(code, LONGEST + 1)
    predicate, label = divmod(slot, len(SLOT_LABELS))
    return Relation(predicate, SLOT_LABELS[label], argument - 1 if argument else None)


class Analyses:
    """Everything is copied out of the rule table, which may be trimmed afterwards."""

    def __init__(
        self, chart: Chart, schemata: Sequence[Schema], derivations: Derivations, lengths: Tensor
    ):
        """`lengths` is each analysis's number of words."""
        table, entries, stride = chart.table, chart.lattice.entry, chart.regrets.stride
        self.readings = readings = read(table, entries, derivations, stride)
        self.scores: list[float] = derivations.score.tolist()
        size = len(self.scores)

        _, place = expand_ranges(positions(lengths) * stride, lengths)
        self.leaves = leaf = take(readings.leaf.flatten(), place)  # [words of all analyses]
        entry = take(entries, leaf.clamp(min=0)).masked_fill(leaf < 0, -1)
        types = table.entry_type
        self._types = [types[each] if each >= 0 else UNKNOWN_TYPE for each in entry.tolist()]
        self._word_bounds = [0, *accumulate(lengths.tolist())]

        slots = len(SLOT_LABELS)
        self._slots = at = marked(readings.arguments.flatten() != NO_SLOT)
        argument = take(readings.arguments.flatten(), at)
        code = at % (stride * slots) * (LONGEST + 1) + argument + 1
        self._relations = list(map(_relation, code.tolist()))
        self._relation_bounds = _bounds(at // (slots * stride), size)
        self._roots: list[int] = readings.root.tolist()
        self._root_bounds = _bounds(derivations.analysis, size)
        self.trees = Trees(table, schemata, entries, derivations, readings)

    def words(self, analysis: int) -> slice:
        """Where an analysis's words are in `leaves`."""
        return slice(self._word_bounds[analysis], self._word_bounds[analysis + 1])

    def types(self, analysis: int) -> list[str]:
        return self._types[self.words(analysis)]

    def relations(self, analysis: int) -> list[Relation]:
        bounds = self._relation_bounds
        return self._relations[bounds[analysis] : bounds[analysis + 1]]

    def by_relation(self, values: Tensor) -> list[list[float]]:
        """From a value for each slot of `readings.arguments`, those of each one's relations."""
        flat = take(values.flatten(), self._slots).tolist()
        return [flat[begin:end] for begin, end in pairwise(self._relation_bounds)]

    def roots(self, analysis: int) -> list[int]:
        return self._roots[self._root_bounds[analysis] : self._root_bounds[analysis + 1]]


class Trees:
    """The derivations' nodes in post-order, on the host. Few callers want them built."""

    def __init__(
        self,
        table: RuleTable,
        schemata: Sequence[Schema],
        entries: Tensor,
        derivations: Derivations,
        readings: Readings,
    ):
        nodes = derivations.nodes.select(readings.node)
        schema = schemata_of(table, nodes.rule)
        entry = take(entries, nodes.leaf)
        self._columns = [c.cpu() for c in (schema, nodes.sign, entry, nodes.start, nodes.end)]
        _, sign, entry, _, _ = self._columns
        labels, templates = table.sign_label, table.entry_template
        self._labels = {each: labels[each] for each in sign.unique().tolist()}
        self._templates = {each: templates[each] for each in entry.unique().tolist()}
        self._schemata = [(each.name, each.head, each.sem_head, each.arity) for each in schemata]
        self._bounds = _bounds(readings.node_analysis, derivations.score.shape[0])

    @cached_property
    def _rows(self) -> list[tuple[int, ...]]:
        return list(zip(*(column.tolist() for column in self._columns), strict=True))

    def pieces(self, analysis: int, length: int) -> list[Node]:
        """The trees of an analysis. Every word is a leaf, even one that was left out."""
        stack: list[tuple[Node, int, int]] = []
        rows = self._rows[self._bounds[analysis] : self._bounds[analysis + 1]]
        for schema, sign, entry, start, end in rows:
            cat = self._labels[sign]
            if schema == LEXICAL:
                node = Node(cat, token=start, template=str(self._templates[entry]))
            elif schema == SKIP:
                kept, kept_start, _ = stack.pop()
                if kept_start == start:
                    node = Node(cat, SKIP_SCHEMA, 0, 0, (kept, _left_out(end - 1)))
                else:
                    node = Node(cat, SKIP_SCHEMA, 1, 1, (_left_out(start), kept))
            else:
                name, head, sem_head, arity = self._schemata[schema]
                node = Node(cat, name, head, sem_head, tuple([row[0] for row in stack[-arity:]]))
                del stack[-arity:]
            stack.append((node, start, end))
        pieces, covered = [], 0
        for node, start, end in stack:
            pieces += [*map(_left_out, range(covered, start)), node]
            covered = end
        return [*pieces, *map(_left_out, range(covered, length))]


def _left_out(position: int) -> Node:
    return Node(UNKNOWN_CATEGORY, token=position)
