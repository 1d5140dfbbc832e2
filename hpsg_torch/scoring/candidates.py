"""From scores for a template's parts to a few whole templates for each word."""

from dataclasses import dataclass

import torch
from torch import Tensor, nn

from hpsg_torch.scoring.inventory import Inventory
from hpsg_torch.scoring.network import Logits
from hpsg_torch.scoring.settings import ScorerSettings


@dataclass(frozen=True)
class Candidates:
    """As in `Scores`: flat, sorted by word and then best first."""

    word: Tensor
    lexeme: Tensor
    chain: Tensor
    tag: Tensor
    score: Tensor


class Combinations(nn.Module):
    """Which lexemes, chains and tags were seen together in training."""

    lexeme_chain: Tensor
    lexeme_tag: Tensor
    chain_tag: Tensor

    def __init__(self, settings: ScorerSettings, inventory: Inventory):
        super().__init__()
        self.settings = settings
        lexemes, chains, tags = len(inventory.lexemes), len(inventory.chains), len(inventory.tags)
        self.register_buffer("lexeme_chain", torch.zeros(lexemes, chains, dtype=torch.bool))
        self.register_buffer("lexeme_tag", torch.zeros(lexemes, tags, dtype=torch.bool))
        self.register_buffer("chain_tag", torch.zeros(chains, tags, dtype=torch.bool))

    def observe(self, lexeme: Tensor, chain: Tensor, tag: Tensor) -> None:
        self.lexeme_chain[lexeme, chain] = True
        self.lexeme_tag[lexeme, tag] = True
        self.chain_tag[chain, tag] = True

    def candidates(self, logits: Logits, given_tags: Tensor | None) -> Candidates:
        """Pair each word's best lexemes with its best chains, and keep the best pairs."""
        settings = self.settings
        lexemes = self._best(logits.lexeme, self.lexeme_tag, given_tags, settings.top_lexemes)
        chains = self._best(logits.chain, self.chain_tag, given_tags, settings.top_chains)
        (lexeme_score, lexeme), (chain_score, chain) = lexemes, chains
        seen = self.lexeme_chain[lexeme[:, :, None], chain[:, None]]  # [words, lexemes, chains]
        pairs = lexeme_score[:, :, None] + chain_score[:, None] - settings.unseen_penalty * ~seen
        score, pair = _top(pairs.flatten(1), settings.candidates)  # [words, kept]

        word, rank = (score >= score[:, :1] - settings.candidate_width).nonzero().unbind(1)
        pair, width = pair[word, rank], chain.shape[1]  # [candidates]
        lexeme, chain = lexeme[word, pair // width], chain[word, pair % width]
        tag = self._best_tags(logits.tag.index_select(0, word), lexeme, chain)
        if given_tags is not None:
            tag = torch.where(given_tags[word] >= 0, given_tags[word], tag)
        return Candidates(word, lexeme, chain, tag, score[word, rank])

    def _best_tags(self, tag_logits: Tensor, lexeme: Tensor, chain: Tensor) -> Tensor:
        """Choose each candidate's likeliest tag, less a penalty for a part never seen with it."""
        penalty = self.settings.tag_penalty
        tag_logits += (penalty * self.lexeme_tag).index_select(0, lexeme)  # [candidates, tags]
        tag_logits += (penalty * self.chain_tag).index_select(0, chain)
        return tag_logits.max(1).indices

    def _best(
        self, logits: Tensor, seen_with: Tensor, given_tags: Tensor | None, count: int
    ) -> tuple[Tensor, Tensor]:
        if given_tags is not None:
            clash = ~seen_with.T[given_tags] & (given_tags >= 0)[:, None]  # [words, parts]
            logits = logits - self.settings.tag_penalty * clash
        return _top(logits.log_softmax(1), count)


def _top(scores: Tensor, count: int) -> tuple[Tensor, Tensor]:
    best = scores.topk(min(count, scores.shape[1]))
    return best.values, best.indices
