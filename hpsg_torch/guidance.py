"""Constraints for a batch, from its sentences and from a guide, as the search takes them.

A guide is a dependency parser. Its code, and the chunk parser's, is imported only when the
settings ask for it.
"""

import logging
from collections.abc import Callable, Sequence
from dataclasses import replace
from math import inf

import torch
from torch import Tensor

from hpsg_torch.errors import HpsgError
from hpsg_torch.model import Model
from hpsg_torch.ragged import marked, positions, take
from hpsg_torch.result import Parse, Status
from hpsg_torch.scoring.scores import Scores
from hpsg_torch.search.constraints import Brackets
from hpsg_torch.search.settings import SearchSettings
from hpsg_torch.text.constrained import ConstrainedSentence
from hpsg_torch.text.sentence import Sentence

TUNED_PENALTY = "{}.penalty"
FURTHER_ROUNDS = 2  # The beams are tuned for parses that the scorer likes, and these it may not.
RELAXATIONS = (0.25, 0.0)  # Shares of the penalty.
QUOTED = 60  # Characters of a sentence in a warning.

log = logging.getLogger(__name__)


def check_guide(model: Model, settings: SearchSettings) -> None:
    if settings.guide and not model.guides:
        raise HpsgError(
            f"search.guide is {settings.guide}, but this model has no dependency parsers; "
            "remove that key, or train the model with guides.words above 0"
        )
    if settings.chunk_threshold and not model.chunker:
        raise HpsgError(
            "search.chunk_threshold is set, but this model has no chunk parser; "
            "remove that key, or train the model with chunker.sentences above 0"
        )


def arc_penalties(
    model: Model, settings: SearchSettings, sentences: Sequence[Sentence], scores: Scores
) -> Tensor | None:
    """What each of `scores.arcs` pays for breaking a constraint. Given heads overrule a guide's."""
    penalties = (
        _guide_penalties(model, settings.guide, settings, scores) if settings.guide else None
    )
    allowed, costs, first = [], {}, 0
    for sentence in sentences:
        if isinstance(sentence, ConstrainedSentence):
            for word, heads in enumerate(sentence.heads, first):
                for head in heads:
                    allowed.append((word, head + 1))
                    costs[word] = inf if sentence.hard else settings.soft_penalty
        first += len(sentence.spans)
    if not allowed:
        return penalties
    arcs = scores.arcs
    if penalties is None:
        penalties = torch.zeros_like(arcs)
    words, cost = (torch.tensor(list(each)).to(arcs.device) for each in (costs, costs.values()))
    penalties.index_copy_(0, words, cost.to(arcs.dtype)[:, None].expand(-1, arcs.shape[1]))
    dependent, column = torch.tensor(allowed).to(arcs.device).unbind(1)
    return penalties.flatten().index_fill(0, dependent * arcs.shape[1] + column, 0).view_as(arcs)


def _guide_penalties(model: Model, guide: str, settings: SearchSettings, scores: Scores) -> Tensor:
    from hpsg_torch.scoring.dependency.guides import FREE, guide_heads

    penalty = settings.guide_penalty
    if penalty is None:
        penalty = float(model.guides[TUNED_PENALTY.format(guide)])
    heads = guide_heads(guide, model.guides, scores)[:, None]  # [words, 1]
    broken = (heads != FREE) & (heads != positions(scores.arcs.T))
    return torch.zeros_like(scores.arcs).masked_fill_(broken, penalty)


def all_brackets(
    model: Model, settings: SearchSettings, sentences: Sequence[Sentence], scores: Scores
) -> Brackets | None:
    """Those given, and the chunk parser's for the sentences that have no constraints."""
    device = scores.arcs.device
    given = given_brackets(sentences, device)
    if not settings.chunk_threshold:
        return given
    from hpsg_torch.scoring.chunker import find_chunks

    chunks = Brackets(*find_chunks(model.chunker, scores, settings.chunk_threshold))
    free = torch.tensor([not isinstance(each, ConstrainedSentence) for each in sentences])
    chunks = chunks.select(marked(take(free.to(device), chunks.sentence)))
    return chunks if given is None else Brackets.join([given, chunks])


def given_brackets(sentences: Sequence[Sentence], device: torch.device) -> Brackets | None:
    rows = [
        (number, *bracket)
        for number, sentence in enumerate(sentences)
        if isinstance(sentence, ConstrainedSentence)
        for bracket in sentence.brackets
    ]
    return Brackets(*torch.tensor(rows).T.contiguous()).to(device) if rows else None


def parse_with_constraints(
    parse: Callable[[SearchSettings, list[Sentence]], list[Parse]],
    settings: SearchSettings,
    batch: list[Sentence],
) -> list[Parse]:
    """Parse, and see to the sentences that their constraints leave in fragments.

    They are searched again with more rounds. Enough penalties put every parse beyond those too,
    so soft constraints are then weakened. Hard ones stand, with a warning.
    """
    parses = parse(settings, batch)
    given = {n: each for n, each in enumerate(batch) if isinstance(each, ConstrainedSentence)}

    def try_again(other: SearchSettings, numbers: list[int]) -> None:
        if left := [n for n in numbers if parses[n].status == Status.FRAGMENTAL]:
            for number, found in zip(left, parse(other, [batch[n] for n in left]), strict=True):
                if found.status == Status.SUCCESS:
                    parses[number] = found

    hard = [n for n, each in given.items() if each.brackets or (each.hard and any(each.heads))]
    soft = [n for n, each in given.items() if not each.hard and any(each.heads)]
    wider = replace(settings, rounds=settings.rounds + FURTHER_ROUNDS, skip_penalty=None)
    try_again(wider, sorted({*hard, *soft}) if settings.soft_penalty else hard)
    for share in RELAXATIONS if 0 < settings.soft_penalty < inf else ():
        try_again(replace(settings, soft_penalty=settings.soft_penalty * share), soft)
    for number in hard:
        if parses[number].status == Status.FRAGMENTAL:
            sentence = given[number]
            place = f"{sentence.place}: " if sentence.place else ""
            message = "%sfound no parse of %r that meets its constraints; giving fragments"
            cut = "..." if len(sentence.text) > QUOTED else ""
            log.warning(message, place, sentence.text[:QUOTED] + cut)
    return parses
