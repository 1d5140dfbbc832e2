"""Other parsers on the same text and core, taking turns so that a busy machine slows all alike."""

import random
from collections import deque
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from importlib.util import find_spec
from itertools import cycle
from pathlib import Path
from statistics import median

from hpsg_torch.batching import batches_by_cost
from hpsg_torch.benchmark.naive import best_score
from hpsg_torch.benchmark.trial import WARM_UP, Trial
from hpsg_torch.errors import HpsgError
from hpsg_torch.experiments.results import Cell, Result
from hpsg_torch.extras import require
from hpsg_torch.text.sentence import Sentence

SPACY_PIPES = ("tok2vec", "tagger", "parser")
NAIVE_SECONDS = 2.0
OURS, SCORER, SPACY, NAIVE = "hpsg-torch", "the scorer alone", "spaCy", "naive parser"

Runner = Callable[[], float]  # One turn, which gives tokens a second.


def whole_path(trial: Trial) -> float:
    return trial.tokens / trial.seconds(partial(trial.records, trial.fresh()))


def scorer_alone(trial: Trial) -> float:
    """From raw text to tags, templates and head probabilities: about what spaCy gives."""
    parser = trial.fresh()

    def score() -> None:
        words = [Sentence.from_line(line).words for line in trial.lines]
        lengths = {n: len(w) for n, w in enumerate(words) if len(w) <= parser.settings.max_length}
        for batch in batches_by_cost(lengths, parser.batch_size):
            parser.model.scorer.score([words[number] for number in batch])

    return trial.tokens / trial.seconds(score)


def check_spacy(name: str) -> None:
    """Find a misspelt name without loading spaCy."""
    require("spacy", "spacy")
    if not (Path(name, "config.cfg").is_file() or (name.isidentifier() and find_spec(name))):
        raise HpsgError(f"spaCy has no model {name!r}; install it, or name its folder")


def spacy_runner(trial: Trial, name: str) -> Runner:
    """It stays loaded between turns, and its rate counts our tokens, not its own."""
    import spacy

    try:
        pipeline = spacy.load(name)
    except (OSError, ValueError, AttributeError) as error:
        raise HpsgError(f"spaCy cannot load {name!r}: {error!s:.80}; name another model") from None
    pipeline.select_pipes(enable=[each for each in pipeline.pipe_names if each in SPACY_PIPES])
    deque(pipeline.pipe(trial.lines[:WARM_UP]), 0)
    return lambda: trial.tokens / trial.seconds(lambda: deque(pipeline.pipe(trial.lines), 0))


def naive_runner(trial: Trial, seconds: float) -> Runner:
    """Each turn takes the next few of a random sample. One that is cut short counts as parsed."""
    parser = trial.fresh()
    sample = [words for words in trial.words if len(words) <= parser.settings.max_length]
    random.Random(0).shuffle(sample)
    sentences: Iterator[list[str]] = cycle(sample)

    def turn() -> float:
        start, tokens = trial.clock(), 0

        def out_of_time() -> bool:
            return trial.clock() > start + seconds

        for _, words in zip(sample, sentences, strict=False):
            best_score(parser.model, parser.settings, words, out_of_time)
            tokens += len(words)
            if out_of_time():
                break
        return tokens / (trial.clock() - start)

    return turn


def runners(
    trial: Trial, spacy_model: str | None, naive_seconds: float = NAIVE_SECONDS
) -> dict[str, Runner]:
    spacy = {SPACY: spacy_runner(trial, spacy_model)} if spacy_model else {}
    return {
        OURS: partial(whole_path, trial),
        **spacy,
        SCORER: partial(scorer_alone, trial),
        NAIVE: naive_runner(trial, naive_seconds),
    }


def race(trial: Trial, entrants: Mapping[str, Runner], runs: int) -> Result:
    rates: dict[str, list[float]] = {name: [] for name in entrants}
    for _ in range(runs):
        for name, turn in entrants.items():
            rates[name].append(turn())
    peers = [name for name in (SPACY, NAIVE) if any(rates.get(name, ()))]
    rows: list[list[Cell]] = []
    for name, found in rates.items():
        ratios = (median(a / b for a, b in zip(found, rates[p], strict=True)) for p in peers)
        sentences = median(found) * len(trial.lines) / trial.tokens
        rows.append(
            [name, sentences, *map(round, (median(found), min(found), max(found))), *ratios]
        )
    note = f"{trial.describe()} Medians of {runs} alternating runs, on the CPU."
    if SPACY not in rates:
        note += " To race spaCy too, name a model with --spacy."
    headings = ["Parser", "Sentences/s", "Tokens/s", "Slowest", "Fastest"]
    return Result("Against other parsers", note, headings + [f"× {p}" for p in peers], rows)
