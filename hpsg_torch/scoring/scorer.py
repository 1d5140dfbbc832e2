"""The scorer: words in, lexical candidates and head probabilities out."""

from array import array
from collections.abc import Sequence
from dataclasses import replace
from itertools import chain, count

import torch
from torch import Tensor, nn

from hpsg_torch.ragged import positions, take
from hpsg_torch.scoring.bilstm import plan_steps
from hpsg_torch.scoring.candidates import Combinations
from hpsg_torch.scoring.encoder import LstmEncoder
from hpsg_torch.scoring.inventory import Inventory
from hpsg_torch.scoring.layout import laid_out_groups
from hpsg_torch.scoring.network import Network
from hpsg_torch.scoring.scores import Scores
from hpsg_torch.scoring.settings import ADJUSTABLE, ScorerSettings
from hpsg_torch.stages import stage

STEPPED_WORDS = 200  # For fewer, dispatching each step costs more than the fused kernel's padding.

GivenTags = Sequence[Sequence[str | None] | None]


class Scorer(nn.Module):
    def __init__(self, settings: ScorerSettings, inventory: Inventory):
        super().__init__()
        self.settings, self.inventory = settings, inventory
        self.tags, self.lexemes, self.chains = inventory.tags, inventory.lexemes, inventory.chains
        self.tag_ids: dict[str | None, int] = {tag: n for n, tag in enumerate(self.tags)}
        self.network = Network(LstmEncoder(settings, inventory), settings, inventory)
        self.combinations = Combinations(settings, inventory)

    @property
    def device(self) -> torch.device:
        return self.combinations.lexeme_chain.device

    def adjust(self, settings: ScorerSettings) -> None:
        """Take up those of the settings that choose the candidates."""
        chosen = {name: getattr(settings, name) for name in ADJUSTABLE - {"bfloat16"}}
        self.settings = self.combinations.settings = replace(self.settings, **chosen)

    @stage("scorer")
    @torch.no_grad()
    def score(
        self,
        sentences: Sequence[Sequence[str]],
        tags: GivenTags | None = None,
        *,
        dropout: bool = False,
        keep_states: bool = False,
    ) -> Scores:
        """Score a batch. A given tag that the model does not know counts as not given.

        With `dropout`, the scores are as noisy as in training, which offsets the scorer's
        over-confidence on its own training sentences.
        """
        if self.training != dropout:
            self.train(dropout)
        device, sizes = self.device, [len(sentence) for sentence in sentences]
        lengths = torch.tensor(sizes, dtype=torch.int64).to(device)
        arcs = torch.full((sum(sizes), max(sizes, default=0) + 1), -torch.inf, device=device)
        if not any(sizes):
            none = lengths[:0]
            return Scores(lengths, none, none, none, none, none.float(), arcs)

        tagged = tags is not None and any(tags)
        given = self._given_tags(sizes, tags if tagged else None)
        labels, scores = [], []
        states = self._encode(sentences, given, tagged)
        for _, layout, words in laid_out_groups(sizes, device):
            logits = self.network(take(states, words), layout)
            arcs[:, : logits.head.shape[1]].index_copy_(0, words, logits.head.log_softmax(1))
            found = self.combinations.candidates(logits, given[words] if tagged else None)
            labels.append(torch.stack([words[found.word], found.lexeme, found.chain, found.tag]))
            scores.append(found.score)

        joined = torch.cat(labels, 1)  # [4, candidates]
        order = joined[0].argsort(stable=True)
        word, lexeme, rules, tag = (column.index_select(0, order) for column in joined)
        score, kept = take(torch.cat(scores), order), states.float() if keep_states else None
        return Scores(lengths, word, lexeme, rules, tag, score, arcs, kept)

    def _encode(self, sentences: Sequence[Sequence[str]], given: Tensor, tagged: bool) -> Tensor:
        network, sizes = self.network, list(map(len, sentences))
        vectors, row = self._embed(sentences)
        # In bfloat16 each step's products would need kernels of their own.
        if len(row) >= STEPPED_WORDS and not network.in_bfloat16(vectors):
            steps = plan_steps(sizes, self.device)
            if tagged or network.encoder.reader or self.training:
                return network.encode(take(vectors, row), given, steps, filter(None, sentences))
            return network.encode(vectors, given[: len(vectors)], replace(steps, row=row), ())
        states = vectors.new_empty(len(row), network.encoder.size)
        for group, layout, words in laid_out_groups(sizes, self.device):
            inputs, texts = take(vectors, take(row, words)), (sentences[n] for n in group)
            found = network.encode(inputs, take(given, words), layout, texts)
            states.index_copy_(0, words, found.to(states.dtype))
        return states

    def _embed(self, sentences: Sequence[Sequence[str]]) -> tuple[Tensor, Tensor]:
        """Vectors, and each word's row. Equal words share one, unless dropout may hide either."""
        words, network = list(chain.from_iterable(sentences)), self.network
        if self.training:
            spellings = network.encoder.blur(network.encoder.spell(words).to(self.device))
            return network.embed(spellings), positions(spellings)
        numbers = dict(zip(dict.fromkeys(words), count()))
        number = torch.frombuffer(array("q", map(numbers.__getitem__, words)), dtype=torch.int64)
        return network.embed(network.encoder.spell(numbers).to(self.device)), number.to(self.device)

    def _given_tags(self, sizes: list[int], tags: GivenTags | None) -> Tensor:
        if tags is None:
            return torch.full((sum(sizes),), -1, device=self.device)
        ids = [
            self.tag_ids.get(tag, -1)
            for size, given in zip(sizes, tags, strict=True)
            for tag in given or [None] * size
        ]
        return torch.tensor(ids).to(self.device)
