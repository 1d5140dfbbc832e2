"""The likelihood of the gold derivations in their forests, and its gradient, a shard at a time.

The parameters are one vector: a place for every unknown feature, which stays 0, then the
features' weights, then the weights of the preliminary lexical and arc scores.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import torch
from safetensors.torch import load_file
from torch import Tensor

from hpsg_torch.ragged import marked, positions, take
from hpsg_torch.scoring.keys import Hasher, KeyTable, first_in_slot, slots_for
from hpsg_torch.scoring.templates import ATOMS, EstimationSettings
from hpsg_torch.search.semirings import inside_outside
from hpsg_torch.training.distributed import add_up, in_every_process, share
from hpsg_torch.training.shards import Shard, load_shard, save_tensors

UNKNOWN, FEATURES, PRELIMINARY = 0, slice(1, -2), slice(-2, None)


def frequent_keys(
    shards: Sequence[Path], settings: EstimationSettings, device: torch.device
) -> Tensor:
    """The keys of the features that pass the cut-off in the gold derivations, commonest first."""
    hasher = Hasher(settings, device)
    keys = counts = torch.zeros(0, dtype=torch.int64, device=device)
    for path in shards:
        shard = load_shard(path, device)
        all_keys, all_counts = [keys], [counts]
        for kind, uses in zip(ATOMS, shard.by_context(shard.forest.edges.gold.long()), strict=True):
            used = marked(uses)
            found = hasher.keys(kind, shard.atoms[kind].index_select(1, used))
            all_keys.append(found.flatten())
            all_counts.append(take(uses, used).repeat(found.shape[0]))
        keys, place = torch.cat(all_keys).unique(return_inverse=True)
        counts = torch.zeros_like(keys).index_add_(0, place, torch.cat(all_counts))
    frequent = min(int((counts >= settings.min_count).sum()), settings.max_features)
    return take(keys, counts.argsort(descending=True, stable=True)[:frequent])


@dataclass(frozen=True)
class Featurised:
    shard: Shard
    features: list[Tensor]  # for each kind of edge, [templates, contexts] places in the parameters

    def scores(self, parameters: Tensor) -> Tensor:
        """Each edge's score, which is linear in the parameters."""
        sums = [take(parameters, f.flatten()).view(f.shape).sum(0) for f in self.features]
        lexical, arc = parameters[PRELIMINARY]
        weight = torch.where(self.shard.context == 0, lexical, arc)  # [edges]
        features = take(torch.cat([parameters.new_zeros(1), *sums]), self.shard.context)
        return features.addcmul_(weight, self.shard.forest.edges.score)

    def add_counts(self, total: Tensor, uses: Tensor, power: int = 1) -> None:
        """Add each feature's value, to a power, times the `uses` of each edge that has it."""
        for features, count in zip(self.features, self.shard.by_context(uses), strict=True):
            total.index_add_(0, features.flatten(), count.repeat(features.shape[0]))
        values = uses * self.shard.forest.edges.score**power
        lexical = (values * (self.shard.context == 0)).sum()
        total[PRELIMINARY] += torch.stack([lexical, values.sum() - lexical])


class Likelihood:
    """Looks the shards' features up once, and keeps their numbers in files in `scratch`."""

    def __init__(
        self,
        shards: Sequence[Path],
        settings: EstimationSettings,
        scratch: Path,
        device: torch.device,
    ):
        frequent = frequent_keys(shards, settings, device)
        self.slots = slots_for(frequent.shape[0])
        self.keys = first_in_slot(frequent, self.slots)
        self.size, self.device = self.keys.shape[0] + 3, device
        self.sentences = self.edges = 0
        self._files = [(path, scratch / str(number)) for number, path in enumerate(shards)]
        hasher = Hasher(settings, device)
        places = KeyTable(self.keys, positions(self.keys) + FEATURES.start, self.slots)
        for path, numbers in self._files:
            shard = load_shard(path, device)
            found = {kind: places.get(hasher.keys(kind, shard.atoms[kind])) for kind in ATOMS}
            save_tensors(found, numbers)
            self.sentences += shard.sentences
            self.edges += len(shard.forest.edges)

    def batches(self) -> Iterator[Featurised]:
        for path, numbers in share(self._files):
            stored = load_file(numbers)
            features = [stored[kind].to(self.device) for kind in ATOMS]
            yield Featurised(load_shard(path, self.device), features)

    @in_every_process
    def loss(self, parameters: Tensor) -> tuple[Tensor, Tensor]:
        """The negative log-likelihood, and its gradient: expected less observed feature counts."""
        loss, gradient = parameters.new_zeros((), dtype=torch.float64), torch.zeros_like(parameters)
        for batch in self.batches():
            forest, scores = batch.shard.forest, batch.scores(parameters)
            found, gold = inside_outside(forest, scores), forest.edges.gold.float()
            loss += found.log_partition.double().sum() - (scores * gold).sum(dtype=torch.float64)
            batch.add_counts(gradient, found.marginal - gold)
        add_up(loss, gradient)
        return loss, gradient

    @in_every_process
    def curvature(self, parameters: Tensor) -> Tensor:
        """The Hessian's diagonal, were the edges independent of each other."""
        total = torch.zeros_like(parameters)
        for batch in self.batches():
            marginal = inside_outside(batch.shard.forest, batch.scores(parameters)).marginal
            batch.add_counts(total, (marginal * (1 - marginal)).clamp_(min=0), power=2)
        add_up(total)
        return total
