"""Maximum spanning trees by Chu, Liu and Edmonds's algorithm, for all sentences at once.

Node 0 is the root. Contracting a cycle gives its nodes one *group*, named by the lowest of them.
"""

from dataclasses import dataclass
from math import inf

import torch
from torch import Tensor

from hpsg_torch.ragged import offsets, positions, take

ROOT_COST = float(1 << 24)  # More than any tree's score, so that only one word takes the root.


@dataclass(frozen=True)
class _Level:
    """For each node, its group and the best arc into that group. All are [sentences, nodes]."""

    group: Tensor
    dependent: Tensor
    head: Tensor


def spanning_trees(arcs: Tensor, lengths: Tensor) -> Tensor:
    """The heads of each sentence's best tree with a single root. Its arcs may cross."""
    nodes = arcs.shape[1]
    sentence = torch.repeat_interleave(lengths, output_size=arcs.shape[0])  # [words]
    place = sentence * nodes + positions(sentence) - take(offsets(lengths), sentence) + 1
    scores = arcs.new_full((lengths.shape[0] * nodes, nodes), -inf, dtype=torch.float64)
    scores[:, 0] = 0  # Padding hangs from the root.
    scores = scores.index_copy_(0, place, arcs.double()).view(-1, nodes, nodes)
    node = positions(arcs.T)
    scores = scores.masked_fill(node > lengths[:, None, None], -inf) - ROOT_COST * (node == 0)
    return take(_expand(_contract(scores)).flatten(), place)


def _contract(scores: Tensor) -> list[_Level]:
    """Merge cycles of best arcs until there are none. Scores are [sentences, dependent, head]."""
    sentences, nodes, _ = scores.shape
    node = torch.arange(nodes, device=scores.device).expand(sentences, nodes)
    group, levels = node, []
    while True:
        scores = scores.masked_fill(group[:, :, None] == group[:, None], -inf)
        scores[:, 0, 0] = 0  # The root is a cycle of its own, which nothing joins.
        own_best, own_head = scores.max(2)  # [sentences, nodes]
        best = _over_group(own_best, group, "amax")
        dependent = _over_group(torch.where(own_best == best, node, nodes), group, "amin")
        levels.append(_Level(group, dependent, own_head.gather(1, dependent)))
        merged = _merge_cycles(group.gather(1, levels[-1].head), node).gather(1, group)
        if not (merged != group).any():
            return levels
        # An arc into a cycle is worth what it gains over the arc that it would replace.
        group, scores = merged, scores - best[:, :, None]


def _over_group(values: Tensor, group: Tensor, reduce: str) -> Tensor:
    return values.scatter_reduce(1, group, values, reduce, include_self=False).gather(1, group)


def _merge_cycles(parent: Tensor, node: Tensor) -> Tensor:
    """Name each node on a cycle by the cycle's lowest. Enough steps from anywhere end on one."""
    lowest = node
    for _ in range(node.shape[1].bit_length()):
        lowest, parent = lowest.minimum(lowest.gather(1, parent)), parent.gather(1, parent)
    on_cycle = torch.zeros_like(parent, dtype=torch.bool).scatter_(1, parent, True)
    return torch.where(on_cycle, lowest, node)


def _expand(levels: list[_Level]) -> Tensor:
    """From the last level down, a group keeps its best arc unless another already enters it."""
    heads = torch.full_like(levels[0].head, -1)
    node = positions(heads.T)
    for level in reversed(levels):
        entered = _over_group(heads, level.group, "amax") >= 0
        heads = torch.where(~entered & (level.dependent == node), level.head, heads)
    return heads
