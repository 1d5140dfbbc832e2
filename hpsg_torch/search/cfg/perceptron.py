"""An averaged perceptron over atoms and their pairs, hashed into one table of weights."""

from itertools import combinations_with_replacement
from math import inf

import torch
from torch import Tensor

from hpsg_torch.ragged import marked, positions, take
from hpsg_torch.search.cfg.features import ATOMS
from hpsg_torch.search.hashing import scramble

BITS = 20
_STATES_AT_ONCE = 256  # Keeps the features within a processor's cache.
_LARGEST = 127

# Each of these is conjoined with every atom. The rest of the quadratic kernel is left out.
_CORE = {"s0.template", "s1.template", "q0.template", "s0.valence", "s1.valence", "s0.tag"}
_CORE |= {name for name in ATOMS if ">" in name}
_PAIRS = [
    (a, b)
    for a, b in combinations_with_replacement(range(len(ATOMS)), 2)
    if a == b or ATOMS[a] in _CORE or ATOMS[b] in _CORE
]


class Perceptron:
    """A feature's weights for the actions lie side by side."""

    def __init__(self, weights: Tensor):
        self.weights = weights.float()  # [2 ** BITS + actions]
        self._first, self._second = torch.tensor(_PAIRS).T.contiguous().to(weights.device)

    @classmethod
    def untrained(cls, actions: int, device: torch.device) -> "Perceptron":
        return cls(torch.zeros((1 << BITS) + actions, device=device))

    def choose(self, atoms: Tensor, legal: Tensor) -> Tensor:
        """The best legal action in each state; the earliest wins a tie."""
        parts = zip(atoms.split(_STATES_AT_ONCE), legal.split(_STATES_AT_ONCE), strict=True)
        return torch.cat([self._best(self._features(each), open_) for each, open_ in parts])

    def learn(self, atoms: Tensor, legal: Tensor, gold: Tensor, epochs: int, seed: int) -> None:
        """Update on a few states at a time. Ends with the mean weights, rounded to bytes."""
        generator, steps = torch.Generator().manual_seed(seed), 0
        late = torch.zeros_like(self.weights)  # each update, times the steps that it missed
        for _ in range(epochs):
            order = torch.randperm(gold.shape[0], generator=generator).to(gold.device)
            for state in order.split(_STATES_AT_ONCE):
                features, right = self._features(take(atoms, state)), take(gold, state)
                chosen = self._best(features, take(legal, state))
                wrong = marked(chosen != right)
                for action, sign in (right, 1.0), (chosen, -1.0):
                    cell = (take(features, wrong) + take(action, wrong)[:, None]).flatten()
                    ones = self.weights.new_ones(cell.shape)
                    self.weights.index_add_(0, cell, ones, alpha=sign)
                    late.index_add_(0, cell, ones, alpha=sign * steps)
                steps += 1
        mean = self.weights - late / max(steps, 1)
        self.weights = (mean * (_LARGEST / mean.abs().max().clamp(min=1.0))).round()

    def _features(self, atoms: Tensor) -> Tensor:
        """[states, features] the cell of each feature's first weight."""
        hashed = (scramble(atoms * len(ATOMS) + positions(atoms.T)) >> 32).int() | 1
        product = hashed.index_select(1, self._first).mul_(hashed.index_select(1, self._second))
        return product.bitwise_right_shift_(32 - BITS).bitwise_and_((1 << BITS) - 1)

    def _best(self, features: Tensor, legal: Tensor) -> Tensor:
        state, action = legal.nonzero().unbind(1)
        cell = take(features, state).add_(action[:, None].int())  # [legal actions, features]
        scores = torch.full_like(legal, -inf, dtype=torch.float32)
        scores[state, action] = take(self.weights, cell.flatten()).view_as(cell).sum(1)
        return scores.argmax(1)
