"""The three parsers and their two combinations, by the names that `search.guide` takes."""

from collections.abc import Mapping, Sequence
from dataclasses import fields

import torch
from torch import Tensor

from hpsg_torch.scoring.dependency.shift_reduce import (
    Classifier,
    mirror,
    mirror_heads,
    shift_reduce,
)
from hpsg_torch.scoring.dependency.spanning_tree import spanning_trees
from hpsg_torch.scoring.scores import Scores

FREE = -1
# When all three disagree, the spanning tree parser's vote counts for a little more.
VOTES = {"left-to-right": 1.0, "right-to-left": 1.0, "spanning-tree": 1.125}


def guide_heads(guide: str, weights: Mapping[str, Tensor], scores: Scores) -> Tensor:
    """Each word's head, or FREE. `scores` must have the encoder's states."""
    lengths, states = scores.lengths, scores.states
    assert states is not None
    if guide == "spanning-tree":
        return spanning_trees(scores.arcs, lengths)
    if guide == "agreement":
        one, other = (guide_heads(n, weights, scores) for n in ("left-to-right", "spanning-tree"))
        return torch.where(one == other, one, FREE)
    if guide == "vote":
        trees = [guide_heads(name, weights, scores) for name in VOTES]
        return vote(trees, list(VOTES.values()), lengths)
    parts = (weights[f"{guide}.{part.name}"] for part in fields(Classifier))
    classifier = Classifier(*(part.to(states.device, states.dtype) for part in parts))
    if guide == "left-to-right":
        return shift_reduce(classifier, states, lengths)
    return mirror_heads(shift_reduce(classifier, mirror(states, lengths), lengths), lengths)


def vote(trees: Sequence[Tensor], votes: Sequence[float], lengths: Tensor) -> Tensor:
    """The tree whose arcs have the most votes (Sagae and Lavie 2006)."""
    column = torch.arange(int(lengths.max()) + 1, device=lengths.device)
    cast = [(heads[:, None] == column) * each for heads, each in zip(trees, votes, strict=True)]
    return spanning_trees(torch.stack(cast).sum(0), lengths)
