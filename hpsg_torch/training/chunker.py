"""Training the chunk parser over the frozen encoder, on the constituents of gold derivations."""

from collections.abc import Sequence
from math import inf
from pathlib import Path

import torch
from safetensors.torch import load_file, save_file
from torch import Tensor
from torch.nn import functional

from hpsg_torch.config import ChunkerSettings
from hpsg_torch.errors import HpsgError
from hpsg_torch.grammar.derivation import Derivation, Leaf
from hpsg_torch.model import Model
from hpsg_torch.scoring.chunker import NARROWEST, Chunker
from hpsg_torch.scoring.scorer import Scorer
from hpsg_torch.training.corpus import find_documents
from hpsg_torch.training.optimizer import rate_share
from hpsg_torch.training.progress import progress
from hpsg_torch.training.sample import sample_examples
from hpsg_torch.training.stages import WorkFolder, fingerprint, source_code
from hpsg_torch.treebank.example import Example

ENCODED_AT_ONCE = 1024  # sentences
SENTENCES_A_STEP = 16
LEARNING_RATE = 0.01


def chunker_stage(model: Model, scorer_key: str, data: Path, work: WorkFolder) -> dict[str, Tensor]:
    """The value of `Model.chunker`."""
    config, settings = model.config, model.config.chunker
    if not settings.sentences:
        return {}

    def write(path: Path) -> None:
        examples = sample_examples(config, data, "train", settings.sentences, model.grammar, work)
        save_file(train_chunker(model.scorer, examples, settings, config.training.seed), path)

    files = [
        p for each in config.corpora if each.train for p in find_documents(each, data, "train")
    ]
    files += source_code("treebank")
    key = fingerprint(scorer_key, model.grammar.fingerprint, settings, files=files)
    return load_file(work.run("train the chunk parser", key, write))


def train_chunker(
    scorer: Scorer, examples: Sequence[Example], settings: ChunkerSettings, seed: int
) -> dict[str, Tensor]:
    usable = [each for each in examples if each.derivation and len(each.words) >= NARROWEST]
    if not usable:
        raise HpsgError("no tree converted to train the chunk parser; set chunker.sentences to 0")
    with torch.random.fork_rng(devices=[]):
        torch.manual_seed(seed)
        chunker = _fit(_encode(scorer, usable), usable, settings)
    return {name: weight.detach().half().cpu() for name, weight in vars(chunker).items()}


def constituents(derivation: Derivation | None) -> list[tuple[int, int]]:
    """The (start, end) of each binary node."""
    spans = []

    def visit(node: Derivation) -> tuple[int, int]:
        if isinstance(node, Leaf):
            return node.position, node.position + 1
        below = [visit(daughter) for daughter in node.daughters]
        span = below[0][0], below[-1][1]
        if len(below) > 1:
            spans.append(span)
        return span

    if derivation:
        visit(derivation)
    return spans


def _encode(scorer: Scorer, examples: list[Example]) -> list[Tensor]:
    """Each sentence's states. Dropout makes them as doubtful as those of new sentences."""
    encoded: list[Tensor] = []
    for start in progress(range(0, len(examples), ENCODED_AT_ONCE), "encoding", "batch"):
        sentences = [each.words for each in examples[start : start + ENCODED_AT_ONCE]]
        states = scorer.score(sentences, dropout=True, keep_states=True).states
        assert states is not None
        encoded += states.half().split([len(words) for words in sentences])
    return encoded


def _targets(example: Example, widest: int) -> Tensor:
    targets = [[0.0] * (widest - NARROWEST + 1) for _ in example.words]
    for start, end in constituents(example.derivation):
        if end - start <= widest:
            targets[start][end - start - NARROWEST] = 1.0
    return torch.tensor(targets)


def _fit(states: list[Tensor], examples: list[Example], settings: ChunkerSettings) -> Chunker:
    device = states[0].device
    targets = [_targets(each, settings.widest) for each in examples]
    chunker = Chunker.untrained(states[0].shape[1], settings.size, settings.widest, device)
    optimizer = torch.optim.Adam(vars(chunker).values(), LEARNING_RATE)
    batches = [
        batch.tolist()
        for _ in range(settings.epochs)
        for batch in torch.randperm(len(examples)).split(SENTENCES_A_STEP)
    ]
    for step, batch in enumerate(progress(batches, "training", "step")):
        optimizer.param_groups[0]["lr"] = LEARNING_RATE * rate_share(step / len(batches))
        lengths = torch.tensor([len(states[number]) for number in batch]).to(device)
        logits = chunker.logits(torch.cat([states[number] for number in batch]).float(), lengths)
        wanted, real = torch.cat([targets[number] for number in batch]).to(device), logits > -inf
        optimizer.zero_grad()
        functional.binary_cross_entropy_with_logits(logits[real], wanted[real]).backward()
        optimizer.step()
    return chunker
