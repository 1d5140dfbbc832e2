"""A batch of training forests as one file, which owes nothing to the rule table that made it."""

from dataclasses import dataclass
from pathlib import Path

import torch
from safetensors.torch import load_file, save_file
from torch import Tensor

from hpsg_torch.ragged import first_equal, marked, positions, take
from hpsg_torch.scoring.atoms import Atoms
from hpsg_torch.scoring.templates import ATOMS
from hpsg_torch.search.forest import UNIT, Edges, Forest
from hpsg_torch.search.hashing import scramble
from hpsg_torch.search.items import ROOT, Constituents


@dataclass(frozen=True)
class Shard:
    """Edges that agree in every atomic feature share a *context*, and are featurised once.

    Context 0 is that of the words, which have no features. The binary, unary and root contexts
    follow. Of the forest, only the graph and each edge's preliminary score and gold mark are kept.
    """

    forest: Forest
    context: Tensor  # [edges]
    atoms: dict[str, Tensor]  # for each kind of edge, [atoms, contexts]

    @property
    def sentences(self) -> int:
        return self.forest.item_bounds[-1] - self.forest.item_bounds[-2]

    def by_context(self, values: Tensor) -> list[Tensor]:
        """Sum a value of each edge over its context, for each kind of edge."""
        sizes = [1, *(atoms.shape[1] for atoms in self.atoms.values())]
        sums = values.new_zeros(sum(sizes)).index_add_(0, self.context, values)
        return list(sums.split(sizes)[1:])


def make_shard(forest: Forest, atoms: Atoms) -> Shard:
    edges, items = forest.edges, forest.items
    binary = marked(edges.right != UNIT)
    unary = marked((edges.schema >= 0) & (edges.right == UNIT))
    root = marked(edges.schema == ROOT)
    two, one = edges.select(binary), edges.select(unary)
    found = (
        atoms.binary(two.schema, items.select(two.left), items.select(two.right)),
        atoms.unary(one.schema, items.select(one.left)),
        atoms.root(items.select(take(edges.left, root))),
    )
    context, distinct, used = torch.zeros_like(edges.mother), {}, 1
    for kind, edge, values in zip(ATOMS, (binary, unary, root), found, strict=True):
        first = first_equal((values * scramble(positions(values))[:, None]).sum(0))
        is_first = first == positions(first)
        context.index_copy_(0, edge, take(is_first.cumsum(0), first) + (used - 1))
        distinct[kind] = values.index_select(1, marked(is_first))
        used += distinct[kind].shape[1]
    return Shard(forest, context, distinct)


def save_shard(shard: Shard, path: Path) -> None:
    forest, edges = shard.forest, shard.forest.edges
    numbers = {"mother": edges.mother, "left": edges.left, "right": edges.right}
    numbers |= {"context": shard.context, **shard.atoms}
    numbers["bounds"] = torch.tensor([forest.item_bounds, forest.edge_bounds])
    tensors = {name: each.int() for name, each in numbers.items()}
    save_tensors(tensors | {"score": edges.score, "gold": edges.gold}, path)


def load_shard(path: Path, device: torch.device) -> Shard:
    stored = load_file(path)
    item_bounds, edge_bounds = stored.pop("bounds").tolist()
    found = {name: tensor.to(device) for name, tensor in stored.items()}
    mother, left, right = (found[name].long() for name in ("mother", "left", "right"))
    per_edge, per_item = (mother.new_zeros(1).expand(b[-1]) for b in (edge_bounds, item_bounds))
    edges = Edges(mother, left, right, per_edge, per_edge, found["score"], found["gold"])
    forest = Forest(Constituents(*[per_item] * 5), per_item, edges, item_bounds, edge_bounds)
    return Shard(forest, found["context"], {kind: found[kind] for kind in ATOMS})


def save_tensors(tensors: dict[str, Tensor], path: Path) -> None:
    save_file({name: tensor.cpu().contiguous() for name, tensor in tensors.items()}, path)
