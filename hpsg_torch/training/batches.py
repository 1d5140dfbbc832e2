"""Sentences encoded once as tensors, and each epoch's augmented, length-bucketed batches."""

import random
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import torch
from torch import Tensor

from hpsg_torch.config import TrainingSettings
from hpsg_torch.scoring.layout import Layout, lay_out
from hpsg_torch.scoring.scorer import Scorer
from hpsg_torch.training.sentences import Converted
from hpsg_torch.training.spellings import SPELLINGS, draw_alteration, has_spare_stop
from hpsg_torch.treebank.example import Example

MASKED = -100
# Sentences are batched by their length times a random factor, so batch mates change each epoch.
LENGTH_JITTER = 0.08


class Span(NamedTuple):
    """A sentence's words in the flat tensors, and how they are shown to the network."""

    first: int
    length: int
    has_stop: bool = False
    spelling: int = 0
    tagged: bool = False


@dataclass(frozen=True)
class Batch:
    """Inputs and gold outputs by word. An output that is not known is `MASKED`."""

    layout: Layout
    sentences: list[tuple[str, ...]]
    spellings: Tensor
    given_tags: Tensor
    tag: Tensor
    lexeme: Tensor
    chain: Tensor
    head: Tensor


class Dataset:
    """Sentences, each with the number of times it is expected in an epoch."""

    def __init__(self, sentences: Sequence[tuple[Converted, float]], scorer: Scorer):
        self.device = scorer.device
        self._tags = scorer.tag_ids
        self._lexemes = {name: number for number, name in enumerate(scorer.lexemes)}
        self._chains = {rules: number for number, rules in enumerate(scorer.chains)}
        self._texts: dict[int, tuple[str, ...]] = {}
        self._is_fixed = scorer.settings.transformer is not None
        forms: dict[str, int] = {}
        rows: list[tuple[int, ...]] = []
        self.sentences = [
            ([self._encode(each, forms, rows) for each in sentence if each], weight)
            for sentence, weight in sentences
        ]
        self.words = torch.tensor(rows)  # [words, 5]: form, tag, lexeme, chain, head
        spell = scorer.network.encoder.spell
        self.spellings = torch.stack([spell(map(way, forms)) for way in SPELLINGS])

    def _encode(self, example: Example, forms: dict[str, int], rows: list[tuple[int, ...]]) -> Span:
        first, length = len(rows), len(example.words)
        columns = zip(example.words, example.tags, example.templates, example.heads, strict=True)
        rows.extend(
            (
                forms.setdefault(word, len(forms)),
                self._tags.get(tag, MASKED),
                self._lexemes.get(template.lexeme, MASKED) if template else MASKED,
                self._chains.get(template.rules, MASKED) if template else MASKED,
                MASKED if head is None else head + 1,
            )
            for word, tag, template, head in columns
        )
        self._texts[first] = example.words
        return Span(first, length, has_stop=has_spare_stop(example))

    def combinations(self) -> tuple[Tensor, Tensor, Tensor]:
        """Give the lexeme, chain and tag of each word that has all three."""
        known = self.words[(self.words[:, 1:4] != MASKED).all(1)].to(self.device)
        return known[:, 2], known[:, 3], known[:, 1]

    def plain(self, batch_words: int) -> list[list[Span]]:
        """Plan batches of every sentence as the treebank has it."""
        spans = sorted((copies[0] for copies, _ in self.sentences), key=lambda span: span.length)
        return list(_fill(spans, batch_words))

    def epoch(self, settings: TrainingSettings, chance: random.Random) -> list[list[Span]]:
        """Plan batches in random order, drawing afresh which sentences are altered."""
        if self._is_fixed:  # A transformer's vectors are kept for one spelling of each sentence.
            settings = replace(settings, joined_hyphens=0, respelt=0, no_final_stop=0)
        spans = [
            _alter(copies, settings, chance)
            for copies, weight in self.sentences
            for _ in range(int(weight + chance.random()))
        ]
        spans.sort(key=lambda span: span.length * (1 + LENGTH_JITTER * chance.random()))
        plan = list(_fill(spans, settings.batch_words))
        chance.shuffle(plan)
        return plan

    def batch(self, spans: list[Span]) -> Batch:
        lengths = [span.length for span in spans]
        host = lay_out(lengths, torch.device("cpu"))
        first, _, _, spelling, tagged = torch.tensor(spans)[host.sentence].unbind(1)
        words = self.words[first + host.position]
        spellings = self.spellings[spelling, words[:, 0]]
        given = torch.where(tagged > 0, words[:, 1].clamp(min=-1), -1)
        return Batch(
            lay_out(lengths, self.device),
            [self._texts[span.first] for span in spans],
            spellings.to(self.device),
            given.to(self.device),
            *words[:, 1:].T.contiguous().to(self.device),
        )


def _alter(copies: list[Span], settings: TrainingSettings, chance: random.Random) -> Span:
    tagged = chance.random() < settings.given_tags
    joined, spelling, unstopped = draw_alteration(settings, chance)
    span = copies[-1] if joined else copies[0]
    length = span.length - (unstopped and span.has_stop)
    return Span(span.first, length, spelling=spelling, tagged=tagged)


def _fill(spans: list[Span], batch_words: int) -> Iterator[list[Span]]:
    """Cut sentences of rising length into batches, counting their padding as words."""
    start = 0
    for end, span in enumerate(spans, 1):
        if (end - start) * span.length >= batch_words or end == len(spans):
            yield spans[start:end]
            start = end
