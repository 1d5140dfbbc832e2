"""Covering a sentence that has no spanning parse: the fewest pieces, then the best score."""

from dataclasses import dataclass
from math import inf

import torch
from torch import Tensor

from hpsg_torch.ragged import Rows, marked, segment_argmax, take
from hpsg_torch.search.chart import Chart

PIECE_COST = float(1 << 30)  # More than any score, and still exact in float64.
HOLE_COST = PIECE_COST + (1 << 20)


@dataclass(frozen=True)
class Pieces(Rows):
    """In order of sentence and position. A word that has no item is a piece with item -1."""

    start: Tensor  # a place
    width: Tensor
    item: Tensor
    attachment: Tensor  # the best arc that its head could have made outside it


def fewest_pieces(chart: Chart, failed: Tensor) -> Pieces:
    """Choose among the items of every round, for the sentences marked `failed`."""
    items, regrets, table, stride = chart.items, chart.regrets, chart.table, chart.regrets.stride
    may_stand = take(table.sign_fragment | table.sign_root, items.sign) | (items.width == 1)
    item = marked(may_stand & take(failed, items.start // stride))
    items, sentence = items.select(item), marked(failed)
    head = take(regrets.leaf_place, items.leaf)
    attachment = regrets.attachment(head, items.start, items.width).nan_to_num(neginf=0.0)
    value = (items.score + attachment).double() - PIECE_COST

    row, start = take(failed.cumsum(0) - 1, items.start // stride), items.start % stride
    cell = (row * stride + start + items.width) * stride + start
    best = segment_argmax(value, cell, sentence.shape[0] * stride * stride)
    best = best.view(-1, stride, stride)  # [failed, end, start]
    worth = torch.cat([value, value.new_full((1,), -inf)])[best]
    position = torch.arange(stride, device=best.device)
    worth = torch.where(position[:, None] == position + 1, worth.clamp(min=-HOLE_COST), worth)

    lengths = take(regrets.lengths, sentence)
    start, last = _best_path(worth, lengths)  # [failed, end]
    row, end = last.nonzero().unbind(1)
    start = start[row, end]
    chosen = best[row, end, start]
    return Pieces(
        start=take(sentence, row) * stride + start,
        width=end - start,
        item=torch.cat([item, item.new_full((1,), -1)])[chosen],
        attachment=torch.cat([attachment, attachment.new_zeros(1)])[chosen],
    )


def _best_path(worth: Tensor, lengths: Tensor) -> tuple[Tensor, Tensor]:
    """Where the best piece that ends at each position starts, and which ends are on the path."""
    longest = int(lengths.max())
    total = torch.zeros_like(worth[:, 0])  # [sentences, end]
    start = torch.zeros_like(total, dtype=torch.int64)
    for end in range(1, longest + 1):
        total[:, end], start[:, end] = (total[:, :end] + worth[:, end, :end]).max(1)
    on_path = torch.zeros_like(total, dtype=torch.bool)
    for end in range(longest, 0, -1):
        on_path[:, end] = here = lengths == end
        lengths = torch.where(here, start[:, end], lengths)
    return start, on_path
