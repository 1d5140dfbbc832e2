"""The ways in which a treebank's sentence is altered to look like text that people type."""

import random
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

from hpsg_torch.config import TrainingSettings
from hpsg_torch.training.sentences import Converted
from hpsg_torch.treebank.example import Example

FINAL_STOPS = {".", "?", "!"}
CLITICS = {"n't", "'s", "'m", "'re", "'ve", "'ll", "'d"}


def _hasty(word: str) -> str:
    lower = word.lower()
    return lower.replace("'", "") if lower in CLITICS else lower


# The treebank's spelling, and then the ways of web text with how often each is drawn.
SPELLINGS: dict[Callable[[str], str], float] = {str: 0, str.lower: 5, _hasty: 4, str.upper: 1}


class Alteration(NamedTuple):
    joined: bool
    spelling: int
    unstopped: bool


def draw_alteration(settings: TrainingSettings, chance: random.Random) -> Alteration:
    joined, spelling = chance.random() < settings.joined_hyphens, 0
    if chance.random() < settings.respelt:
        [spelling] = chance.choices(range(len(SPELLINGS)), list(SPELLINGS.values()))
    return Alteration(joined, spelling, chance.random() < settings.no_final_stop)


def has_spare_stop(example: Example) -> bool:
    last = len(example.words) - 1
    return last > 0 and example.words[last] in FINAL_STOPS and last not in example.heads


def altered_once(sentence: Converted, settings: TrainingSettings) -> Converted:
    """Alter a sentence in the one way that its words and the seed decide."""
    chance = random.Random(f"{settings.seed} {' '.join(sentence.example.words)}")
    joined, spelling, unstopped = draw_alteration(settings, chance)
    example = sentence.joined if joined and sentence.joined else sentence.example
    end = len(example.words) - (unstopped and has_spare_stop(example))
    altered = replace(
        example,
        words=tuple(map(list(SPELLINGS)[spelling], example.words[:end])),
        tags=example.tags[:end],
        templates=example.templates[:end],
        heads=example.heads[:end],
    )
    return Converted(altered)
