"""Warming the rule table, so that a user's text meets few pairs of signs that it lacks."""

import random
from collections.abc import Sequence
from dataclasses import replace

import torch

from hpsg_torch.batching import BATCH_SIZE, batches_by_cost
from hpsg_torch.model import Model
from hpsg_torch.search.widening import search
from hpsg_torch.training.forests import forest_search
from hpsg_torch.training.progress import progress

WIDENING = 2.0


@torch.no_grad()
def warm_table(model: Model, sentences: Sequence[Sequence[str]]) -> None:
    """Parse a sample of the training sentences, and choose quick check's paths from what failed.

    Dropout makes the scorer as unsure of these sentences as it will be of new ones. Every sentence
    gets wide beams, since the few that go round again meet most new pairs.
    """
    config, table = model.config, model.table
    usable = [words for words in sentences if 0 < len(words) <= config.search.max_length]
    count, seed = min(config.warm_sentences, len(usable)), config.training.seed
    sample = random.Random(seed).sample(usable, count)
    beams = forest_search(config.search, WIDENING)
    beams = replace(beams, rounds=max(1, config.search.rounds - 1))
    batches = batches_by_cost(dict(enumerate(map(len, sample))), BATCH_SIZE // 2, beams.pads)
    torch.manual_seed(seed)
    for batch in progress(list(batches), "parsing", "batch"):
        table.trim()
        scores = model.scorer.score([sample[number] for number in batch], dropout=True)
        entries = table.entries(scores.lexeme, scores.chain)
        search(table, scores.lattice(entries), beams)
    if sample:
        table.tune_quick_check()
