"""Spans that the chart may not build, and derivations that it must."""

from collections.abc import Sequence
from dataclasses import dataclass

import torch
from torch import Tensor

from hpsg_torch.grammar.derivation import Derivation, Leaf
from hpsg_torch.grammar.signs import UNARY_LAYERS
from hpsg_torch.ragged import Rows, marked, take
from hpsg_torch.search.items import LEXICAL
from hpsg_torch.search.lattice import Regrets


@dataclass(frozen=True)
class Brackets(Rows):
    """Spans `start .. end` that no constituent may cross."""

    sentence: Tensor
    start: Tensor
    end: Tensor


@dataclass(frozen=True)
class Gold(Rows):
    """The nodes of at most one derivation a sentence, which no beam or bracket may remove."""

    sentence: Tensor
    start: Tensor
    end: Tensor
    layer: Tensor
    schema: Tensor  # LEXICAL for a word
    leaf: Tensor  # a word's lexical candidate, or -1 for a phrase


def gold_nodes(
    derivations: Sequence[Derivation], leaves: Sequence[Sequence[int]], schemata: Sequence[str]
) -> Gold:
    """`leaves[s][p]` is the lattice's candidate with the gold template of that word."""
    number = {name: at for at, name in enumerate(schemata)}
    rows: list[tuple[int, ...]] = []

    def visit(node: Derivation, sentence: int) -> tuple[int, int, int]:
        if isinstance(node, Leaf):
            start, end, layer = node.position, node.position + 1, 0
            schema, leaf = LEXICAL, leaves[sentence][node.position]
        else:
            below = [visit(daughter, sentence) for daughter in node.daughters]
            start, end, layer = below[0][0], below[-1][1], below[0][2] + 1 if len(below) == 1 else 0
            schema, leaf = number[node.schema], -1
        rows.append((sentence, start, end, layer, schema, leaf))
        return start, end, layer

    for sentence, derivation in enumerate(derivations):
        visit(derivation, sentence)
    return Gold(*torch.tensor(rows, dtype=torch.int64).view(-1, 6).T.contiguous())


class GoldCells:
    """Gold nodes, laid out so that the chart can tell which of its edges are gold."""

    def __init__(self, gold: Gold, regrets: Regrets):
        self._places = regrets.places
        cells = regrets.stride * regrets.places
        cell = (
            (gold.end - gold.start) * regrets.places + gold.sentence * regrets.stride + gold.start
        )
        self._top = cell.new_full((cells,), -1).scatter_reduce_(0, cell, gold.layer, "amax")
        self._schema = cell.new_full((UNARY_LAYERS + 1, cells), LEXICAL)
        # A derivation with more unary layers is outside the search space: it never gets a root.
        fits = marked(gold.layer <= UNARY_LAYERS)
        self._schema[take(gold.layer, fits), take(cell, fits)] = take(gold.schema, fits)
        self.leaves = torch.zeros_like(regrets.leaf_place, dtype=torch.bool)
        self.leaves.index_fill_(0, take(gold.leaf, marked(gold.leaf >= 0)), True)

    def top_layer(self, start: Tensor, width: Tensor | int) -> Tensor:
        """The layer of the highest gold node over each span, or -1."""
        return take(self._top, start + width * self._places)

    def schema(self, start: Tensor, width: int, layer: int) -> Tensor:
        return take(self._schema[layer], start + width * self._places)


def allowed_cells(
    regrets: Regrets, max_medial_width: int | None, brackets: Brackets | None
) -> Tensor | None:
    """Mark the spans that may be built, as [width, place]. None means all."""
    if max_medial_width is None and brackets is None:
        return None
    stride, lengths = regrets.stride, regrets.lengths
    position = torch.arange(stride, device=lengths.device)
    start, end = position[:, None], position[None, :]
    barred = lengths.new_zeros((lengths.shape[0], stride, stride), dtype=torch.bool)
    if max_medial_width is not None:
        medial = (start > 0) & (end < lengths[:, None, None])  # [sentences, start, end]
        barred |= medial & (end - start > max_medial_width)
    if brackets is not None:
        opens, closes = (brackets.sentence * stride + at for at in (brackets.start, brackets.end))
        furthest = opens.new_zeros(regrets.places).scatter_reduce_(0, opens, brackets.end, "amax")
        earliest = opens.new_full((regrets.places,), stride)
        earliest.scatter_reduce_(0, closes, brackets.start, "amin")
        # A span crosses a bracket that opens strictly inside it and closes beyond, or the reverse.
        reach = torch.where(end > start, furthest.view(-1, 1, stride), 0).cummax(2).values
        back = torch.where(end > start, earliest.view(-1, 1, stride), stride).cummin(2).values
        barred[:, :, 1:] |= (reach[:, :, :-1] > end[:, 1:]) | (back[:, :, :-1] < start)
    by_width = barred.gather(2, (start + end).clamp(max=stride - 1).expand_as(barred))
    return ~by_width.view(-1, stride).T.contiguous()
