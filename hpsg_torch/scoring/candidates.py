"""From scores for a template's parts to a few whole templates for each word."""

from dataclasses import dataclass

import torch
from torch import Tensor, nn

from hpsg_torch.ragged import marked, take
from hpsg_torch.scoring.inventory import Inventory
from hpsg_torch.scoring.network import Logits
from hpsg_torch.scoring.settings import ScorerSettings

SIZE_BITS = (1 << 31) - 1  # All of a float32 but its sign.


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
        template = torch.add(chain[:, None], lexeme[:, :, None], alpha=logits.chain.shape[1])
        penalty = settings.unseen_penalty * ~self.lexeme_chain.flatten()
        pairs = (lexeme_score[:, :, None] + chain_score[:, None]).flatten(1)  # [words, pairs]
        pairs -= take(penalty, template.flatten()).view_as(pairs)
        score, pair = top_few(pairs, settings.candidates)  # [words, kept]

        kept = marked((score >= score[:, :1] - settings.candidate_width).flatten())  # [candidates]
        word, template = kept // score.shape[1], template.flatten(1).gather(1, pair)
        template = take(template.flatten(), kept)
        lexeme, chain = template // logits.chain.shape[1], template % logits.chain.shape[1]
        tag = self._best_tags(take(logits.tag.log_softmax(1), word), lexeme, chain)
        if given_tags is not None:
            tag = torch.where(given_tags[word] >= 0, given_tags[word], tag)
        return Candidates(word, lexeme, chain, tag, take(score.flatten(), kept))

    def _best_tags(self, scores: Tensor, lexeme: Tensor, chain: Tensor) -> Tensor:
        """Choose each candidate's likeliest tag, less a penalty for a part never seen with it."""
        penalty = self.settings.tag_penalty
        scores -= take(penalty * ~self.lexeme_tag, lexeme)  # [candidates, tags]
        scores -= take(penalty * ~self.chain_tag, chain)
        return top_few(scores, 1)[1].flatten()

    def _best(
        self, logits: Tensor, seen_with: Tensor, given_tags: Tensor | None, count: int
    ) -> tuple[Tensor, Tensor]:
        if given_tags is not None:
            clash = ~seen_with.T[given_tags] & (given_tags >= 0)[:, None]  # [words, parts]
            logits = logits - self.settings.tag_penalty * clash
        return top_few(logits.log_softmax(1), count)


def top_few(scores: Tensor, count: int) -> tuple[Tensor, Tensor]:
    """As `topk` on rows of float32 log-probabilities, but a few times as fast on a CPU.

    A plain minimum is vectorised, and one with its position is not. The bits of a float's size
    sort as an integer's do, so the lowest of them are given over to its column.
    """
    columns = scores.shape[1]
    low = (1 << columns.bit_length()) - 1
    column = torch.arange(columns, dtype=torch.int32, device=scores.device)
    keys = scores.view(torch.int32).bitwise_and(SIZE_BITS - low).bitwise_or_(column)
    found: list[Tensor] = []
    for _ in range(min(count, columns)):
        if found:
            keys.scatter_(1, found[-1], SIZE_BITS)
        found.append(keys.amin(1, keepdim=True).bitwise_and_(low).long())
    best = torch.cat(found, 1)
    return scores.gather(1, best), best
