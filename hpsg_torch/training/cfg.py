"""The stages that compile a model's CFGs and train its shift-reduce parser."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import torch
from torch import Tensor
from torch.nn.utils.rnn import pad_sequence

from hpsg_torch.batching import BATCH_SIZE, batches_by_cost
from hpsg_torch.cfg_search import CfgParts, begin_parses, template_numbers
from hpsg_torch.config import CfgSettings, Restriction
from hpsg_torch.errors import HpsgError
from hpsg_torch.grammar.approximation import approximate
from hpsg_torch.grammar.cfg import Cfg, LinkedTable
from hpsg_torch.grammar.derivation import Derivation, Leaf, Template
from hpsg_torch.grammar.restrictor import Restrictor
from hpsg_torch.model import Model
from hpsg_torch.ragged import Rows, marked, offsets, positions, take
from hpsg_torch.search.cfg.guide import FINISH, FIRST_SCHEMA, SHIFT
from hpsg_torch.search.cfg.perceptron import Perceptron
from hpsg_torch.search.cfg.shift_reduce import guided
from hpsg_torch.search.cfg.stacks import Choices, Stacks
from hpsg_torch.search.lattice import Lattice
from hpsg_torch.training.progress import progress, say
from hpsg_torch.training.sample import sample_examples
from hpsg_torch.training.stages import WorkFolder, fingerprint, source_code
from hpsg_torch.treebank.example import Example

LONGEST = 50  # A longer sentence teaches no more for each word, and its forest costs far more.
UNGUIDED_EVERY = 4  # Some sentences also teach the choices that a guide would have closed.


@dataclass(frozen=True)
class Decisions(Rows):
    """The states on gold paths in which the parser has a choice."""

    atoms: Tensor
    legal: Tensor
    gold: Tensor


def train_cfg(model: Model, scorer_key: str, data: Path, work: WorkFolder) -> Path | None:
    """The file of CFGs and perceptron that the model's config asks for."""
    config, settings = model.config, model.config.cfg
    if not settings.restrictors:
        return None
    compiled = compile_cfgs(model, settings, model.scorer.combinations.lexeme_chain, work)
    if not settings.sentences:
        return compiled

    def write(path: Path) -> None:
        examples = sample_examples(config, data, "train", settings.sentences, model.grammar, work)
        parts = CfgParts.load(model, compiled)
        perceptron = train_perceptron(model, list(parts.cfgs.values()), examples)
        replace(parts, perceptron=perceptron).save(model, path)

    inputs = scorer_key, compiled.name, settings, config.corpora, config.training.seed
    key = fingerprint(*inputs, files=source_code("search/cfg", "treebank"))
    return work.run("train the shift-reduce parser", key, write)


def compile_cfgs(model: Model, settings: CfgSettings, terminals: Tensor, work: WorkFolder) -> Path:
    """`terminals` marks the templates to compile, as [lexemes, chains]."""
    table, grammar = model.table, model.grammar
    seen = terminals.tolist()
    templates = [
        Template(lexeme, chain) if was_seen else None
        for lexeme, row in zip(table.lexemes, seen, strict=True)
        for chain, was_seen in zip(table.chains, row, strict=True)
    ]

    def compile_one(each: Restriction) -> Cfg:
        restrictor = Restrictor(grammar.signature, each.name, settings.drop + each.drop)
        cfg = approximate(grammar, templates, restrictor, settings.max_symbols)
        say(f"{each.name}: {len(cfg):,} symbols, {cfg.count_rules():,} rules")
        return cfg

    def write(path: Path) -> None:
        CfgParts({each.name: compile_one(each) for each in settings.restrictors}).save(model, path)

    inputs = grammar.fingerprint, table.lexemes, table.chains, seen, settings.drop
    key = fingerprint(*inputs, settings.restrictors, files=source_code("tfs", "grammar"))
    return work.run("compile the CFGs", key, write)


@torch.no_grad()
def train_perceptron(model: Model, cfgs: Sequence[Cfg], examples: Iterable[Example]) -> Perceptron:
    seed, table = model.config.training.seed, model.table
    torch.manual_seed(seed)
    decisions = gold_decisions(model, LinkedTable(cfgs, table.schema_head), examples)
    say(f"{len(decisions):,} decisions to learn from")
    perceptron = Perceptron.untrained(decisions.legal.shape[1], table.device)
    epochs = model.config.cfg.epochs
    perceptron.learn(decisions.atoms, decisions.legal, decisions.gold, epochs, seed)
    return perceptron


def gold_decisions(model: Model, linked: LinkedTable, examples: Iterable[Example]) -> Decisions:
    lexemes = {name: number for number, name in enumerate(model.table.lexemes)}
    chains = {rules: number for number, rules in enumerate(model.table.chains)}
    seen = model.scorer.combinations.lexeme_chain.tolist()
    usable = []
    for example in examples:
        if example.derivation and len(example.words) <= LONGEST:
            parts = [(lexemes.get(t.lexeme), chains.get(t.rules)) for t in example.templates if t]
            if all(a is not None and b is not None and seen[a][b] for a, b in parts):
                tags = map(model.scorer.tag_ids.get, example.tags, [0] * len(parts))
                usable.append(
                    (example, [(*part, tag) for part, tag in zip(parts, tags, strict=True)])
                )
    lengths = {number: len(example.words) for number, (example, _) in enumerate(usable)}
    found: list[Decisions] = []
    for batch in progress(
        list(batches_by_cost(lengths, BATCH_SIZE, padded=True)), "forests", "batch"
    ):
        labels = torch.tensor([label for number in batch for label in usable[number][1]])
        found += _follow(model, linked, [usable[number][0] for number in batch], labels)
    if not found:
        raise HpsgError("no tree gives the shift-reduce parser a choice; raise cfg.sentences")
    return Decisions.join(found)


def _follow(
    model: Model, linked: LinkedTable, examples: list[Example], labels: Tensor
) -> list[Decisions]:
    """Take the gold actions. `labels` has each word's lexeme, chain and tag."""
    table, words = model.table, [example.words for example in examples]
    table.trim()
    linked.trim()
    # Without dropout, the perceptron would learn that the arcs are never wrong.
    scored = model.scorer.score(words, dropout=True)
    lexeme, chain, tag = labels.T.contiguous().to(table.device)
    word, score = positions(tag), torch.zeros_like(tag, dtype=torch.float32)
    scores = replace(scored, word=word, lexeme=lexeme, chain=chain, tag=tag, score=score)
    lattice = Lattice(scores.lengths, word, table.entries(lexeme, chain), score, scores.arcs)
    phrases, atoms = begin_parses(model, model.config.search, lattice, scores, words)

    numbers = {schema.name: n for n, schema in enumerate(model.grammar.schemata, FIRST_SCHEMA)}
    paths = [[*gold_actions(e.derivation, numbers), FINISH] for e in examples if e.derivation]
    # The parser has already shifted the first word.
    actions = pad_sequence([torch.tensor(path[1:]) for path in paths], True).to(table.device)
    found = []

    def oracle(choices: Choices, step: int) -> Tensor:
        gold = take(actions[:, min(step, actions.shape[1] - 1)], choices.parse)
        is_legal = choices.legal.gather(1, gold[:, None])[:, 0]
        found.append(Decisions(atoms(choices), choices.legal, gold).select(marked(is_legal)))
        return gold.where(is_legal, -1)

    position = positions(scores.arcs.T)
    leaf = offsets(scores.lengths)[:, None] + position
    leaf = leaf.masked_fill(position >= scores.lengths[:, None], -1)
    guided(phrases, linked, linked.entries(template_numbers(model, scores)), leaf)[0].run(oracle)
    actions = actions[::UNGUIDED_EVERY]
    Stacks(phrases, leaf[::UNGUIDED_EVERY], None).run(oracle)
    return found


def gold_actions(derivation: Derivation, numbers: dict[str, int]) -> Iterator[int]:
    if isinstance(derivation, Leaf):
        yield SHIFT
        return
    for daughter in derivation.daughters:
        yield from gold_actions(daughter, numbers)
    yield numbers[derivation.schema]
