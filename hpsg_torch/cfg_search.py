"""A model's CFGs and perceptron, and the searches that use them. Loaded only when asked for."""

import zlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from safetensors import SafetensorError
from safetensors.torch import load_file, save_file
from torch import Tensor

from hpsg_torch.errors import HpsgError
from hpsg_torch.grammar.cfg import Cfg, LinkedTable
from hpsg_torch.grammar.storage import pack, pack_json, unpack, unpack_json
from hpsg_torch.grammar.table import RuleTable
from hpsg_torch.model import Model
from hpsg_torch.scoring.scores import Scores
from hpsg_torch.search.cfg.features import Atoms
from hpsg_torch.search.cfg.filtering import FilteredChart, filtered_search
from hpsg_torch.search.cfg.perceptron import Perceptron
from hpsg_torch.search.cfg.recognition import CfgWork
from hpsg_torch.search.cfg.shift_reduce import shift_reduce
from hpsg_torch.search.cfg.stacks import Choices, Phrases
from hpsg_torch.search.chart import Chart
from hpsg_torch.search.constraints import Brackets
from hpsg_torch.search.items import EdgeScorer
from hpsg_torch.search.lattice import Lattice
from hpsg_torch.search.settings import SHIFT_REDUCE, SearchSettings
from hpsg_torch.search.widening import Outcome

_BIAS = 126  # With the 2 that `pack` adds, a weight fills one unsigned byte.


@dataclass(frozen=True)
class CfgParts:
    cfgs: Mapping[str, Cfg]
    perceptron: Perceptron | None = None

    def save(self, model: Model, path: Path) -> None:
        state = {"names": pack_json(list(self.cfgs)), "grammar": pack_json(_grammar_key(model))}
        for number, cfg in enumerate(self.cfgs.values()):
            state |= cfg.state(str(number))
        if self.perceptron:
            state["perceptron"] = pack(self.perceptron.weights + _BIAS)
        save_file(state, path)

    @classmethod
    def load(cls, model: Model, path: Path) -> "CfgParts":
        device = model.table.device
        try:
            state = load_file(path)
            if unpack_json(state["grammar"]) != _grammar_key(model):
                raise HpsgError("these CFGs are of another grammar; train the model again", path)
            names = enumerate(unpack_json(state["names"]))
            cfgs = {name: Cfg.restore(str(number), state, device) for number, name in names}
            if "perceptron" not in state:
                return cls(cfgs)
            weights = unpack(state["perceptron"]) - _BIAS
        except (OSError, KeyError, SafetensorError, zlib.error):
            raise HpsgError("this file is damaged; copy or train the model again", path) from None
        return cls(cfgs, Perceptron(weights.to(device)))


def _grammar_key(model: Model) -> list[str | int]:
    inventory = repr((model.table.lexemes, model.table.chains)).encode()
    return [model.grammar.fingerprint.hex(), zlib.crc32(inventory)]


def template_numbers(model: Model, scores: Scores) -> Tensor:
    """Each candidate's place among a CFG's terminals."""
    return scores.lexeme * len(model.table.chains) + scores.chain


def begin_parses(
    model: Model,
    settings: SearchSettings,
    lattice: Lattice,
    scores: Scores,
    words: Sequence[Sequence[str]],
) -> tuple[Phrases, Atoms]:
    """An empty chart for the shift-reduce parser, and the features of what goes in it."""
    phrases = Phrases(Chart(model.table, lattice, settings, None, None, None, keep_edges=False))
    flat = (word for sentence in words for word in sentence)
    return phrases, Atoms(phrases, flat, scores.tag, template_numbers(model, scores))


class CfgSearch:
    """What `search.method: shift-reduce` and `search.filter` select."""

    def __init__(self, model: Model, settings: SearchSettings):
        shifts = settings.method == SHIFT_REDUCE
        wanted = f"the {SHIFT_REDUCE} search" if shifts else "search.filter"
        remedy = "train with a config that has a 'cfg' section, as configs/default.yaml does"
        if model.cfg is None:
            raise HpsgError(f"{wanted} needs CFGs, and this model was trained with none; {remedy}")
        parts = CfgParts.load(model, model.cfg)
        if shifts and parts.perceptron is None:
            raise HpsgError(f"{wanted} was not trained, since cfg.sentences was 0; {remedy}")
        names = parts.cfgs if shifts else settings.filter
        for name in names:
            if name not in parts.cfgs:
                known = ", ".join(parts.cfgs)
                raise HpsgError(f"search.filter names {name!r}; this model's CFGs are {known}")
        self._model, self._perceptron, self.work = model, parts.perceptron, CfgWork()
        self.linked = LinkedTable([parts.cfgs[name] for name in names], model.table.schema_head)

    def filtered(
        self,
        scores: Scores,
        table: RuleTable,
        lattice: Lattice,
        settings: SearchSettings,
        *,
        edge_scorer: EdgeScorer | None = None,
        brackets: Brackets | None = None,
        keep_edges: bool = False,
    ) -> Outcome:
        chart = FilteredChart(table, lattice, settings, edge_scorer, brackets, None, keep_edges)
        return filtered_search(chart, self.linked, self._symbols(scores), self.work)

    def shift_reduce(
        self,
        lattice: Lattice,
        scores: Scores,
        settings: SearchSettings,
        words: Sequence[Sequence[str]],
    ) -> Outcome:
        perceptron = self._perceptron
        assert perceptron is not None
        phrases, atoms = begin_parses(self._model, settings, lattice, scores, words)

        def choose(choices: Choices, step: int) -> Tensor:
            return perceptron.choose(atoms(choices), choices.legal)

        return shift_reduce(phrases, self.linked, self._symbols(scores), choose, self.work)

    def _symbols(self, scores: Scores) -> Tensor:
        self.linked.trim()
        return self.linked.entries(template_numbers(self._model, scores))
