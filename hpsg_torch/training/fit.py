"""Training the scorer, with a checkpoint after each epoch."""

import random
import time
from dataclasses import replace
from pathlib import Path

import torch
from safetensors.torch import load_file, save_file
from torch import Tensor
from torch.nn.functional import cross_entropy

from hpsg_torch.config import Config, TrainingSettings
from hpsg_torch.scoring.network import Logits
from hpsg_torch.scoring.scorer import Scorer
from hpsg_torch.training.batches import MASKED, Batch, Dataset
from hpsg_torch.training.distributed import add_up, add_up_gradients, in_every_process, rank, share
from hpsg_torch.training.optimizer import Optimizer
from hpsg_torch.training.pretrained import take_over, word_pieces
from hpsg_torch.training.progress import progress, say
from hpsg_torch.training.sentences import CorpusSentences, take_inventory
from hpsg_torch.training.shrinking import imitation
from hpsg_torch.training.stages import replacing

LOSS_WEIGHTS = {"tag": 0.5, "lexeme": 1.0, "chain": 1.0, "head": 1.0}
LABEL_SHARE = 0.5  # Of a labelled word's loss, when there is a teacher too.
STANDARDISING_SENTENCES = 200


def new_scorer(config: Config, corpora: list[CorpusSentences], earlier: Scorer | None) -> Scorer:
    settings = config.training
    pretrained = settings.pretrained
    pieces, vectors = word_pieces(pretrained) if pretrained else ([], torch.zeros(0, 1))
    inventory = take_inventory(corpora, settings, pieces, vectors.shape[1])
    torch.manual_seed(settings.seed)
    scorer = Scorer(config.scorer, inventory)
    scorer.network.encoder.get_buffer("pieces")[1:] = vectors
    if reader := scorer.network.encoder.reader:
        sentences = [each.example.words for corpus in corpora for each in corpus.train]
        reader.standardise_on(sentences[:: 1 + len(sentences) // STANDARDISING_SENTENCES])
    if earlier is not None:
        take_over(scorer, earlier)
    say(
        f"{len(inventory.words):,} words, {len(pieces):,} word pieces, {len(inventory.tags)} tags, "
        f"{len(inventory.lexemes):,} lexemes, {len(inventory.chains):,} chains of lexical rules"
    )
    return scorer


def fit(
    scorer: Scorer,
    corpora: list[CorpusSentences],
    settings: TrainingSettings,
    checkpoint: Path,
    teacher: Scorer | None = None,
) -> None:
    """Train in place. Resuming from the checkpoint gives the weights of an unbroken run.

    A `teacher` has the same inventory, and its probabilities are learnt beside the labels.
    """
    train = Dataset([(each, c.weight) for c in corpora for each in c.train], scorer)
    dev = {c.name: Dataset([(each, 1) for each in c.dev], scorer) for c in corpora if c.dev}
    scorer.combinations.observe(*train.combinations())
    optimizer = Optimizer(scorer.network, settings)
    finished = torch.zeros((), dtype=torch.int64)
    state = {**scorer.network.state_dict(), **optimizer.state, "epochs": finished}
    if checkpoint.exists():
        for name, tensor in load_file(checkpoint).items():
            state[name].copy_(tensor)
        say(f"resuming after epoch {int(finished)}")

    for epoch in range(int(finished), settings.epochs):
        started = time.perf_counter()
        loss, words = train_epoch(scorer, optimizer, train, epoch, teacher)
        seconds = time.perf_counter() - started
        finished += 1
        with replacing(checkpoint) as partial:
            save_file({name: tensor.cpu() for name, tensor in state.items()}, partial)
        figures = "".join(
            f" | {name} {_show(accuracies(scorer, each, settings.batch_words))}"
            for name, each in dev.items()
        )
        say(
            f"epoch {epoch + 1}/{settings.epochs}: loss {loss:.3f}, {seconds:.0f} s, "
            f"{words / seconds:,.0f} words/s{figures}"
        )


@in_every_process
def train_epoch(
    scorer: Scorer, optimizer: Optimizer, train: Dataset, epoch: int, teacher: Scorer | None = None
) -> tuple[float, int]:
    """Give the mean loss by word, and the number of words."""
    settings = optimizer.settings
    chance = random.Random(f"{settings.seed} {epoch}")
    torch.manual_seed(chance.getrandbits(32) + rank())
    plan = train.epoch(settings, chance)
    scorer.train()
    total = torch.zeros((), device=scorer.device)
    for step, spans in enumerate(plan if rank() else progress(plan, f"epoch {epoch + 1}", "batch")):
        if own := share(spans):
            loss = batch_loss(scorer, train.batch(own), teacher)
            (loss / settings.batch_words).backward()
            total += loss.detach()
        add_up_gradients(optimizer.weights.values(), optimizer.tables.values())
        optimizer.step(done=(epoch + step / len(plan)) / settings.epochs)
    add_up(total)
    words = sum(span.length for spans in plan for span in spans)
    return float(total) / max(words, 1), words


def _logits(scorer: Scorer, batch: Batch) -> Logits:
    words = scorer.network.embed(batch.spellings)
    states = scorer.network.encode(words, batch.given_tags, batch.layout, batch.sentences)
    logits: Logits = scorer.network(states, batch.layout)
    return logits


def batch_loss(scorer: Scorer, batch: Batch, teacher: Scorer | None = None) -> Tensor:
    """A teacher reads the same blurred words as its student, which makes more text of them."""
    batch = replace(batch, spellings=scorer.network.encoder.blur(batch.spellings))
    logits = _logits(scorer, batch)
    with torch.no_grad():
        taught = _logits(teacher, batch) if teacher else None
    losses = []
    for name, weight in LOSS_WEIGHTS.items():
        gold = getattr(batch, name)
        loss = cross_entropy(getattr(logits, name), gold, ignore_index=MASKED, reduction="none")
        if taught:
            loss = imitation(logits, taught, name).lerp(loss, LABEL_SHARE * (gold != MASKED))
        losses.append(weight * loss.sum())
    return torch.stack(losses).sum()


@torch.no_grad()
def accuracies(scorer: Scorer, dataset: Dataset, batch_words: int) -> dict[str, float]:
    """Give the percentage of words, of those whose answer is known, that get it as their best."""
    scorer.eval()
    counts = torch.zeros(2, 3, device=scorer.device)
    for spans in dataset.plain(batch_words):
        batch = dataset.batch(spans)
        logits = _logits(scorer, batch)
        found = scorer.combinations.candidates(logits, None)
        best = torch.searchsorted(
            found.word.contiguous(), torch.arange(len(batch.tag), device=scorer.device)
        )
        right = [
            logits.tag.argmax(1) == batch.tag,
            (found.lexeme[best] == batch.lexeme) & (found.chain[best] == batch.chain),
            logits.head.argmax(1) == batch.head,
        ]
        known = [gold != MASKED for gold in (batch.tag, batch.lexeme, batch.head)]
        counts += torch.stack([torch.stack(right), torch.stack(known)]).sum(2)
    shares = (100 * counts[0] / counts[1].clamp(min=1)).tolist()
    return dict(zip(("tag", "template", "head"), shares, strict=True))


def _show(figures: dict[str, float]) -> str:
    return " ".join(f"{name} {value:.1f}" for name, value in figures.items())
