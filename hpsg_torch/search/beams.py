"""Merging equivalent edges into items, and the local and global thresholds on those."""

from math import inf

import torch
from torch import Tensor

from hpsg_torch.ragged import run_starts, segment_max, take
from hpsg_torch.search.items import Items
from hpsg_torch.search.lattice import QUANTA, Regrets
from hpsg_torch.search.memory import SIGN_BITS

MERIT_RANGE = 1 << 24


def best_first(start: Tensor, merit: Tensor, tie: Tensor, ties: int) -> Tensor:
    """Order edges by cell, merit and `tie` (below `ties`), and then as they were made."""
    steps = (merit * QUANTA).clamp_(-MERIT_RANGE, MERIT_RANGE).long()
    key = torch.add(tie, start, alpha=(2 * MERIT_RANGE + 1) * ties).sub_(steps, alpha=ties)
    return key.argsort(stable=True)


def item_keys(start: Tensor, leaf: Tensor, sign: Tensor, leaves: int) -> Tensor:
    """For edges of one width and layer, a number that those with one span, head and sign share."""
    span_and_head = torch.add(leaf, start, alpha=leaves)  # Nearly in order, so quick to sort.
    return torch.add(sign, span_and_head, alpha=1 << SIGN_BITS)


def within_beam(start: Tensor, merit: Tensor, is_item: Tensor, size: float, width: float) -> Tensor:
    """Mark the ordered edges among the first `size` items of a cell, within `width` of its best."""
    first = run_starts(start)  # [edges]
    number = is_item.cumsum(0)
    return (number - take(number, first) < size) & (merit >= take(merit, first) - width)


def within_global_beam(items: Items, regrets: Regrets, width: float) -> Tensor:
    """Mark the items on some sequence of items across the sentence within `width` of the best."""
    stride = regrets.stride
    end = items.start + items.width
    best = segment_max(items.score, items.start * stride + end % stride, regrets.places * stride)
    best = best.view(-1, stride, stride)  # [sentences, start, end]
    position = torch.arange(stride, device=best.device)
    forward = torch.where(position == 0, 0.0, torch.full_like(best[:, 0], -inf))  # [sentences, at]
    backward = torch.where(position == regrets.lengths[:, None], 0.0, -inf)
    for step in range(stride - 1):
        back = stride - 1 - step
        forward = torch.maximum(forward, forward[:, step, None] + best[:, step])
        backward = torch.maximum(backward, backward[:, back, None] + best[:, :, back])
    merit = take(forward.flatten(), items.start) + items.score + take(backward.flatten(), end)
    return merit >= take(backward[:, 0], items.start // stride) - width
