"""Parsing the training sentences into packed forests that hold their gold derivations."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from itertools import accumulate, pairwise
from pathlib import Path

import torch
from torch import Tensor

from hpsg_torch.batching import batches_by_cost
from hpsg_torch.grammar.derivation import Derivation, leaves
from hpsg_torch.grammar.table import RuleTable
from hpsg_torch.ragged import marked, take
from hpsg_torch.scoring.atoms import Atoms, Symbols
from hpsg_torch.scoring.scores import Scores
from hpsg_torch.scoring.templates import EstimationSettings
from hpsg_torch.search.constraints import gold_nodes
from hpsg_torch.search.forest import pack_forest
from hpsg_torch.search.settings import SearchSettings
from hpsg_torch.search.widening import Outcome, search
from hpsg_torch.training.filtering import filter_keeping_gold
from hpsg_torch.training.progress import progress, say
from hpsg_torch.training.shards import Shard, make_shard, save_shard
from hpsg_torch.training.stages import replacing
from hpsg_torch.treebank.example import Example

SHARD_SENTENCES = 1024


@dataclass(frozen=True)
class Target:
    """A sentence, its gold derivation, and each word's gold (lexeme, chain, tag) by number."""

    example: Example
    derivation: Derivation
    entries: list[tuple[int, int, int]]


def find_targets(
    examples: Sequence[Example], table: RuleTable, tags: Sequence[str], max_length: int
) -> list[Target]:
    """Keep the sentences that converted, are short enough, and need nothing outside the lexicon."""
    lexeme, chain, tag = (
        {name: number for number, name in enumerate(names)}
        for names in (table.lexemes, table.chains, tags)
    )
    targets = []
    for example in examples:
        if example.derivation and len(example.words) <= max_length:
            entries = [
                (lexeme.get(t.lexeme, -1), chain.get(t.rules, -1), tag.get(name, -1))
                for t, name in zip(
                    (leaf.template for leaf in leaves(example.derivation)),
                    example.tags,
                    strict=True,
                )
            ]
            if min(map(min, entries)) >= 0:
                targets.append(Target(example, example.derivation, entries))
    return targets


def gold_entries(targets: Sequence[Target], device: torch.device) -> Tensor:
    """As [3, words]."""
    entries = torch.tensor([entry for target in targets for entry in target.entries])
    return entries.T.contiguous().to(device)


def forest_search(search: SearchSettings, widening: float) -> SearchSettings:
    """One round, with the parser's beams widened, over all the entries that filtering leaves."""

    def widened(limit: float | None) -> float | None:
        return limit and limit * widening

    return replace(
        search,
        lexical_size=None,
        lexical_width=None,
        beam_size=search.beam_size and max(1, round(search.beam_size * widening)),
        beam_width=widened(search.beam_width),
        global_width=widened(search.global_width),
        bound=widened(search.bound),
        bound_per_word=search.bound_per_word * widening,
        rounds=1,
        preserve=False,
        skip_penalty=None,
    )


@dataclass(frozen=True)
class ForestMaker:
    """`preliminary` scores a batch of sentences: it is the unigram model or the neural scorer."""

    table: RuleTable
    preliminary: Callable[[list[Example]], Scores]
    search: SearchSettings
    settings: EstimationSettings
    symbols: Symbols = field(default_factory=Symbols)

    def write(self, targets: Sequence[Target], folder: Path, seed: int = 0) -> list[Path]:
        """Write a shard for each batch, unless it is there already, and list them."""
        folder.mkdir(parents=True, exist_ok=True)
        lengths = {number: len(target.entries) for number, target in enumerate(targets)}
        batches = list(batches_by_cost(lengths, SHARD_SENTENCES, padded=True))
        paths = [folder / f"{number}.safetensors" for number in range(len(batches))]
        if not all(path.exists() for path in paths):
            say("[make the forests]")
        for number, batch in enumerate(progress(batches, "forests", "shard")):
            if paths[number].exists():
                continue
            torch.manual_seed(seed + number)  # So that a resumed run drops out the same units.
            if shard := self.shard([targets[each] for each in batch]):
                with replacing(paths[number]) as partial:
                    save_shard(shard, partial)
        return [path for path in paths if path.exists()]

    @torch.no_grad()
    def shard(self, targets: list[Target]) -> Shard | None:
        table, settings = self.table, self.settings
        table.trim()
        examples = [target.example for target in targets]
        scores, gold_leaves = filter_keeping_gold(
            self.preliminary(examples),
            settings.lexical_size,
            settings.lexical_mass,
            gold_entries(targets, table.device),
        )
        found = table.entries(scores.lexeme, scores.chain)
        lattice = scores.lattice(found)
        gold = gold_nodes(
            [target.derivation for target in targets],
            _by_sentence(gold_leaves, examples),
            [schema.name for schema in table.grammar.schemata],
        ).to(table.device)
        beams = forest_search(self.search, settings.widening)
        outcome = _with_gold_roots(search(table, lattice, beams, gold=gold, keep_edges=True))
        if not len(outcome.roots):
            return None
        atoms = Atoms([example.words for example in examples], scores, table, self.symbols)
        return make_shard(pack_forest(outcome), atoms)


def _by_sentence(values: Tensor, examples: list[Example]) -> list[list[int]]:
    flat, bounds = values.tolist(), accumulate((len(each.words) for each in examples), initial=0)
    return [flat[start:end] for start, end in pairwise(bounds)]


def _with_gold_roots(outcome: Outcome) -> Outcome:
    """Drop the sentences whose gold derivation was not built, as when there are too many edges."""
    roots = outcome.roots
    sound = torch.zeros_like(outcome.goal_sentence, dtype=torch.bool)
    sound.index_fill_(0, take(roots.mother, marked(roots.gold)), True)
    roots = roots.select(marked(take(sound, roots.mother)))
    roots = replace(roots, mother=take(sound.cumsum(0) - 1, roots.mother))
    return replace(outcome, goal_sentence=take(outcome.goal_sentence, marked(sound)), roots=roots)
