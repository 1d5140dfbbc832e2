"""Training the two shift-reduce parsers over the frozen encoder, and tuning the penalties."""

import random
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache, partial
from pathlib import Path

import torch
from safetensors.torch import load_file, save_file
from torch import Tensor
from torch.nn import functional

from hpsg_torch.config import GuideSettings
from hpsg_torch.errors import HpsgError
from hpsg_torch.evaluation import evaluate
from hpsg_torch.evaluation.metrics import total
from hpsg_torch.guidance import TUNED_PENALTY
from hpsg_torch.model import Model
from hpsg_torch.parser import Parser
from hpsg_torch.scoring.dependency.shift_reduce import Classifier, mirror, mirror_heads, oracle
from hpsg_torch.scoring.scorer import Scorer
from hpsg_torch.search.settings import GUIDES, SearchSettings
from hpsg_torch.training.optimizer import rate_share
from hpsg_torch.training.progress import progress, say
from hpsg_torch.training.sample import sample_examples
from hpsg_torch.training.stages import WorkFolder
from hpsg_torch.treebank.example import Example

PENALTIES = (0.0, 0.5, 1.0, 2.0, 4.0, 8.0, 16.0, 32.0)
FIRST_PENALTY = 1.0
ENCODED_AT_ONCE = 1024  # sentences
STATES_A_STEP = 512
LEARNING_RATE = 0.003


def guides_stage(
    model: Callable[[], Model], train: Sequence[Example], data: Path, work: WorkFolder, key: str
) -> dict[str, Tensor]:
    """The value of `Model.guides`. `model` is called only if the stage has to run."""

    def write(path: Path) -> None:
        unguided = model()
        config, dev = unguided.config, []
        if any(corpus.dev for corpus in config.corpora):
            count = config.guides.tuning_sentences
            dev = sample_examples(config, data, "dev", count, unguided.grammar, work)
        train_guides(unguided, train, dev, path)

    return load_file(work.run("train the guides", key, write))


def train_guides(
    model: Model, train: Sequence[Example], dev: Sequence[Example], path: Path
) -> None:
    """Save the classifiers' weights, and for each guide the penalty that does best on `dev`."""
    config = model.config
    with torch.random.fork_rng(devices=[]):
        torch.manual_seed(config.training.seed)
        examples = _draw(train, config.guides.words, config.training.seed)
        if not examples:
            raise HpsgError("no whole tree converted to train guides on; set guides.words to 0")
        weights = _fit_both(model.scorer, examples, config.guides)
    for guide, penalty in tune_penalties(
        replace(model, guides=weights), config.search, dev
    ).items():
        say(f"guide {guide}: penalty {penalty:g}")
        weights[TUNED_PENALTY.format(guide)] = torch.tensor(penalty)
    save_file(weights, path)


def tune_penalties(
    model: Model, settings: SearchSettings, dev: Sequence[Example], gold_tags: bool = False
) -> dict[str, float]:
    """Climb to each guide's best penalty, by labelled F1."""
    judged = [example for example in dev if example.semantics]

    @cache
    def f1(guide: str | None, penalty: float) -> float:
        if guide and not penalty:
            return f1(None, penalty)
        guided = replace(settings, guide=guide, guide_penalty=penalty)
        report = evaluate(Parser(model, guided), judged, gold_tags)
        return total(outcome.counts() for outcome in report.outcomes).f1

    guides = progress(GUIDES, "tuning", "guide")
    return {guide: climb(partial(f1, guide), PENALTIES, FIRST_PENALTY) for guide in guides}


def climb(height: Callable[[float], float], steps: Sequence[float], start: float) -> float:
    """Move to the higher neighbour among `steps`, until neither is higher."""
    at = steps.index(start)
    while True:
        around = [each for each in (at, at - 1, at + 1) if 0 <= each < len(steps)]
        best = max(around, key=lambda each: height(steps[each]))
        if best == at:
            return steps[at]
        at = best


def _draw(examples: Sequence[Example], most_words: int, seed: int) -> list[Example]:
    """A random sample of the sentences that have a whole tree, up to the number of words."""
    whole = [each for each in examples if len(each.words) > 1 and None not in each.heads]
    random.Random(seed).shuffle(whole)
    words = 0
    for count, example in enumerate(whole):
        if words >= most_words:
            return whole[:count]
        words += len(example.words)
    return whole


def _fit_both(
    scorer: Scorer, examples: list[Example], settings: GuideSettings
) -> dict[str, Tensor]:
    device = scorer.device
    lengths = torch.tensor([len(each.words) for each in examples]).to(device)
    heads = torch.tensor([head for each in examples for head in each.heads]).to(device) + 1
    states = _encode(scorer, examples)
    rightward = _fit(states, heads, lengths, settings)
    leftward = _fit(mirror(states, lengths), mirror_heads(heads, lengths), lengths, settings)
    return {
        f"{guide}.{part}": weight.detach().half().cpu()
        for guide, classifier in (("left-to-right", rightward), ("right-to-left", leftward))
        for part, weight in vars(classifier).items()
    }


def _encode(scorer: Scorer, examples: list[Example]) -> Tensor:
    """With dropout, since the encoder is surer of its own training sentences than of new ones."""
    parts = []
    for start in progress(range(0, len(examples), ENCODED_AT_ONCE), "encoding", "batch"):
        sentences = [each.words for each in examples[start : start + ENCODED_AT_ONCE]]
        states = scorer.score(sentences, dropout=True, keep_states=True).states
        assert states is not None
        parts.append(states.half())
    return torch.cat(parts)


def _fit(states: Tensor, heads: Tensor, lengths: Tensor, settings: GuideSettings) -> Classifier:
    slots, actions = oracle(heads, lengths)
    classifier = Classifier.untrained(states.shape[1], settings.size, states.device)
    optimizer = torch.optim.Adam(vars(classifier).values(), LEARNING_RATE)
    # The oracle's states come step by step. A sentence's share most of their words, so they
    # are kept together, and each word is reduced once for all of them.
    batches = slots[:, 2].argsort(stable=True).split(STATES_A_STEP)
    order = [at for _ in range(settings.epochs) for at in torch.randperm(len(batches)).tolist()]
    for step, number in enumerate(progress(order, "training", "step")):
        optimizer.param_groups[0]["lr"] = LEARNING_RATE * rate_share(step / len(order))
        batch = slots[batches[number]]
        absent = batch == len(states)
        first, last = int(batch.min()), int(batch.masked_fill(absent, 0).max())
        words = classifier.words(states[first : last + 1].float())
        scores = classifier.actions(words, batch.masked_fill(absent, last + 1) - first)
        optimizer.zero_grad()
        functional.cross_entropy(scores, actions[batches[number]]).backward()
        optimizer.step()
    return classifier
