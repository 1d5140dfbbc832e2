"""The paper's preliminary distribution: a lexical entry given only its word and its tag."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

import torch
from torch import Tensor

from hpsg_torch.errors import HpsgError
from hpsg_torch.ragged import (
    expand_ranges,
    is_first,
    marked,
    offsets,
    segment_count,
    segment_logsumexp,
    segment_topk,
    take,
)
from hpsg_torch.scoring.scorer import GivenTags
from hpsg_torch.scoring.scores import Scores
from hpsg_torch.scoring.spelling import word_key
from hpsg_torch.training.estimation import minimise
from hpsg_torch.training.filtering import select, within_thresholds
from hpsg_torch.training.forests import Target

LISTED = 20
PRIOR_VARIANCE = 4.0
ITERATIONS = 60


@dataclass(frozen=True)
class Unigram:
    """The best `LISTED` entries of each *context*: a bare tag, or a word and tag seen together.

    It stands in for the neural scorer, but needs tags, and holds all heads equally likely.
    """

    tags: list[str]
    contexts: dict[tuple[str, str | None], int]
    count: Tensor  # [contexts]
    entry: Tensor  # [listed, 3] lexeme, chain and tag, by context and then best first
    log_probability: Tensor  # [listed]
    features: int
    size: int = LISTED
    mass: float = 1.0

    def filtered(self, size: int, mass: float) -> "Unigram":
        return replace(self, size=size, mass=mass)

    def score(
        self, sentences: Sequence[Sequence[str]], tags: GivenTags, *, keep_states: bool = False
    ) -> Scores:
        device, known = self.count.device, self.contexts
        if keep_states or not all(tags):
            raise HpsgError("the unigram model needs part-of-speech tags, and can feed no guide")
        found = [
            known.get((word_key(word), tag), known.get(("", tag), 0))
            for words, given in zip(sentences, tags, strict=True)
            for word, tag in zip(words, given or (), strict=True)
        ]
        context = torch.tensor(found).to(device)  # [words]
        word, row = expand_ranges(take(offsets(self.count), context), take(self.count, context))
        lexeme, chain, tag = take(self.entry, row).T.contiguous()
        lengths = [len(words) for words in sentences]
        arcs = torch.zeros(len(found), max(lengths) + 1, device=device)
        score = take(self.log_probability, row)
        scores = Scores(torch.tensor(lengths).to(device), word, lexeme, chain, tag, score, arcs)
        return select(scores, marked(within_thresholds(scores, self.size, self.mass)))


@dataclass(frozen=True)
class _Events:
    """A log-linear model with the templates (POS, LE) and (WORD, POS, LE).

    An *entry* is a feature of the first and a *pair* of the second. Contexts count bare tags first.
    """

    entry_tag: Tensor  # [entries]
    context_tag: Tensor  # [contexts]
    context: Tensor  # [pairs]
    entry: Tensor  # [pairs]
    count: Tensor  # [pairs]

    def log_probabilities(self, weights: Tensor) -> tuple[Tensor, Tensor, Tensor]:
        """Of each entry given its tag, of each pair given its context, and each context's log Z.

        A word changes the sum over its tag's entries only at its own pairs.
        """
        general, special = weights.split([self.entry_tag.shape[0], self.entry.shape[0]])
        contexts = self.context_tag.shape[0]
        base = general - take(segment_logsumexp(general, self.entry_tag, contexts), self.entry_tag)
        change = take(base, self.entry).exp() * special.expm1()  # [pairs]
        log_z = weights.new_ones(contexts).index_add(0, self.context, change).log()
        return base, take(base, self.entry) + special - take(log_z, self.context), log_z

    def loss(self, weights: Tensor) -> tuple[Tensor, Tensor]:
        with torch.enable_grad():
            weights = weights.detach().requires_grad_()
            loss = weights.square().sum() / (2 * PRIOR_VARIANCE)
            loss = loss - (self.count * self.log_probabilities(weights)[1]).sum()
            return loss.detach(), torch.autograd.grad(loss, weights)[0]


def train_unigram(targets: Sequence[Target], tags: list[str], device: torch.device) -> Unigram:
    """The model is small, so it is fitted on the host."""
    seen = Counter(
        (word_key(word), entry)
        for target in targets
        for word, entry in zip(target.example.words, target.entries, strict=True)
    )
    if not seen:
        raise HpsgError("no training sentence converted, so there is no unigram model to train")
    entries = {entry: n for n, entry in enumerate(dict.fromkeys(entry for _, entry in seen))}
    bare = sorted({("", tag) for _, _, tag in entries})
    named = dict.fromkeys([*bare, *((word, entry[2]) for word, entry in seen)])
    contexts = {context: number for number, context in enumerate(named)}
    events = _Events(
        entry_tag=torch.tensor([contexts["", tag] for _, _, tag in entries]),
        context_tag=torch.tensor([contexts["", tag] for _, tag in contexts]),
        context=torch.tensor([contexts[word, entry[2]] for word, entry in seen]),
        entry=torch.tensor([entries[entry] for _, entry in seen]),
        count=torch.tensor(list(seen.values()), dtype=torch.float64),
    )
    totals = events.count.new_zeros(len(entries)).index_add_(0, events.entry, events.count)
    scale = (torch.cat([totals, events.count]) + 1 / PRIOR_VARIANCE).rsqrt()
    weights, _ = minimise(events.loss, torch.zeros_like(scale), scale, ITERATIONS)
    context, entry, score = _best_entries(events, weights)
    return Unigram(
        tags,
        {(word, tags[tag]): number for (word, tag), number in contexts.items()},
        segment_count(context, len(contexts)).to(device),
        take(torch.tensor(list(entries)), entry).to(device),
        score.float().to(device),
        features=weights.shape[0],
    )


def _best_entries(events: _Events, weights: Tensor) -> tuple[Tensor, Tensor, Tensor]:
    """Choose among each context's own pairs and the best entries of its tag."""
    base, own, log_z = events.log_probabilities(weights)
    best, _ = segment_topk(base, events.entry_tag, LISTED)
    count, tag = segment_count(take(events.entry_tag, best), log_z.shape[0]), events.context_tag
    context, member = expand_ranges(take(offsets(count), tag), take(count, tag))
    entry = take(best, member)
    score = torch.cat([own, take(base, entry) - take(log_z, context)])
    context, entry = torch.cat([events.context, context]), torch.cat([events.entry, entry])
    distinct = marked(is_first(context * base.shape[0] + entry))
    kept = take(distinct, segment_topk(take(score, distinct), take(context, distinct), LISTED)[0])
    return take(context, kept), take(entry, kept), take(score, kept)
