"""Filtering lexical entries by the preliminary distribution (Miyao and Tsujii 2005, section 4)."""

from dataclasses import replace
from math import inf

import torch
from torch import Tensor

from hpsg_torch.ragged import marked, positions, run_starts, segment_argmax, segment_max, take
from hpsg_torch.scoring.scores import Scores

COLUMNS = ("word", "lexeme", "chain", "tag", "score")


def select(scores: Scores, candidates: Tensor) -> Scores:
    return replace(scores, **{name: take(getattr(scores, name), candidates) for name in COLUMNS})


def within_thresholds(scores: Scores, size: int, mass: float) -> Tensor:
    """Mark each word's best candidates, until there are `size` or their probability is `mass`."""
    first, probability = run_starts(scores.word), scores.score.double().exp()  # [candidates]
    before = probability.cumsum(0) - probability
    enough = before - take(before, first) >= (mass if mass < 1 else inf)
    return (positions(first) - first < size) & ~enough


def filter_keeping_gold(
    scores: Scores, size: int, mass: float, gold: Tensor
) -> tuple[Scores, Tensor]:
    """Filter, given each word's gold (lexeme, chain, tag) as [3, words]. Also find the gold leaves.

    A gold entry that the scorer did not list is given the score of the last one that it did.
    """
    lexeme, chain, tag = gold
    word = positions(lexeme)
    least = -segment_max(-scores.score, scores.word, word.shape[0])
    right = (scores.lexeme == take(lexeme, scores.word)) & (
        scores.chain == take(chain, scores.word)
    )
    unlisted = segment_argmax(torch.where(right, 0.0, -inf), scores.word, word.shape[0]) < 0
    wanted = torch.cat([within_thresholds(scores, size, mass) | right, unlisted])

    added = zip(COLUMNS, (word, lexeme, chain, tag, least), strict=True)
    both = replace(scores, **{name: torch.cat([getattr(scores, name), new]) for name, new in added})
    kept = marked(wanted)
    kept = take(kept, take(both.word, kept).argsort(stable=True))
    return select(both, kept), marked(take(torch.cat([right, unlisted]), kept))
