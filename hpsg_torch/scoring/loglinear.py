"""The log-linear model's weights, and the scores that they add to the chart's edges."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import torch
from safetensors.torch import load_file, save_file
from torch import Tensor

from hpsg_torch.grammar.table import RuleTable
from hpsg_torch.scoring.atoms import Atoms, Symbols
from hpsg_torch.scoring.keys import Hasher, KeyTable
from hpsg_torch.scoring.scores import Scores
from hpsg_torch.scoring.templates import EstimationSettings
from hpsg_torch.search.items import Constituents
from hpsg_torch.search.lattice import QUANTA
from hpsg_torch.search.settings import SearchSettings


@dataclass(frozen=True)
class Weights:
    """As they are stored. Whole quanta add up to the same in any order, so in any batch."""

    keys: Tensor  # [features] int32
    quanta: Tensor  # [features] int16
    slots: Tensor  # [] the size of a table in which no two of the keys collide
    preliminary: Tensor  # [2] the weights of the scorer's lexical and arc log-probabilities

    def save(self, path: Path) -> None:
        save_file({name: tensor.cpu().contiguous() for name, tensor in vars(self).items()}, path)

    @classmethod
    def load(cls, path: Path) -> "Weights":
        return cls(**load_file(path))


class LogLinear:
    def __init__(self, settings: EstimationSettings, weights: Weights, device: torch.device):
        self.weights = weights
        self._hasher, self._symbols = Hasher(settings, device), Symbols()
        self._lexical, self._arc = weights.preliminary.tolist()
        unsigned = weights.quanta.to(device).long() & 0xFFFF
        self._table = KeyTable(weights.keys.to(device).long(), unsigned, int(weights.slots))

    def weigh(self, search: SearchSettings) -> SearchSettings:
        """Give the preliminary distribution the weights that estimation left it."""
        lexical, arc = search.lexical_weight * self._lexical, search.arc_weight * self._arc
        return replace(search, lexical_weight=lexical, arc_weight=arc)

    def score(self, kind: str, atoms: Tensor) -> Tensor:
        """From [atoms, edges] to [edges]."""
        quanta = self._table.get(self._hasher.keys(kind, atoms)).short()  # [templates, edges]
        return quanta.float().sum(0) / QUANTA

    def edge_scorer(
        self, sentences: Sequence[Sequence[str]], scores: Scores, table: RuleTable
    ) -> "FeatureScorer":
        return FeatureScorer(self, Atoms(sentences, scores, table, self._symbols))


@dataclass(frozen=True)
class FeatureScorer:
    """The chart's `EdgeScorer` for one batch."""

    model: LogLinear
    atoms: Atoms

    def binary(self, schema: Tensor, left: Constituents, right: Constituents) -> Tensor:
        return self.model.score("binary", self.atoms.binary(schema, left, right))

    def unary(self, schema: Tensor, daughter: Constituents) -> Tensor:
        return self.model.score("unary", self.atoms.unary(schema, daughter))

    def root(self, top: Constituents) -> Tensor:
        return self.model.score("root", self.atoms.root(top))
