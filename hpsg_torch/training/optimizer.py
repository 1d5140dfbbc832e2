"""One optimiser for the network's three kinds of weights."""

import torch
from torch import Tensor

from hpsg_torch.config import TrainingSettings
from hpsg_torch.scoring.encoder import SparseTable
from hpsg_torch.scoring.network import Network

WARM_UP = 0.02
GRADIENT_NORM = 2.0
MOMENTUM = 0.9
SQUARE_DECAY = 0.99
NEWTON_SCHULZ = (3.4445, -4.7750, 2.0315)
NEWTON_SCHULZ_STEPS = 4


def rate_share(done: float) -> float:
    """Warm the learning rate up, then lower it in a line to zero as `done` goes from 0 to 1."""
    return min(1.0, 0.05 + done / WARM_UP) * (1 - done)


def orthogonalize(matrix: Tensor) -> Tensor:
    """Bring all of a matrix's singular values near 1, by Newton-Schulz iteration."""
    if matrix.shape[0] > matrix.shape[1]:
        return orthogonalize(matrix.T).T
    a, b, c = NEWTON_SCHULZ
    matrix = (matrix / (matrix.norm() + 1e-7)).contiguous()
    for _ in range(NEWTON_SCHULZ_STEPS):
        gram = matrix @ matrix.T
        matrix = torch.addmm(matrix, torch.addmm(gram, gram, gram, beta=b, alpha=c), matrix, beta=a)
    return matrix


class Optimizer:
    """Muon for hidden matrices, Adam for outputs and biases, and Adagrad by row for tables.

    Muon (Jordan et al.) steps along the orthogonalised momentum. Its step is scaled to the size
    of Adam's, so one learning rate serves both. `state` is all that a checkpoint needs.
    """

    def __init__(self, network: Network, settings: TrainingSettings):
        self.settings = settings
        self.weights = dict(network.named_parameters())
        self.tables = {n: m for n, m in network.named_modules() if isinstance(m, SparseTable)}
        hidden = set(network.hidden_matrices())
        self.hidden = {name for name, weight in self.weights.items() if weight in hidden}
        self.bfloat16 = network.mixed_precision
        self.state = {"steps": torch.zeros((), dtype=torch.int64)}
        for name, weight in self.weights.items():
            self.state[f"{name}.mean"] = torch.zeros_like(weight)
            if name not in self.hidden:
                self.state[f"{name}.square"] = torch.zeros_like(weight)
        for name, table in self.tables.items():
            self.state[f"{name}.square"] = torch.zeros_like(table.weight[:, 0])

    @torch.no_grad()
    def step(self, done: float) -> None:
        """Apply and clear the gradients, when a share `done` of training is over."""
        share = rate_share(done)
        rate = share * self.settings.learning_rate
        self.state["steps"] += 1
        torch.nn.utils.clip_grad_norm_(self.weights.values(), GRADIENT_NORM, foreach=False)
        for name, weight in self.weights.items():
            if weight.grad is None:
                continue
            direction = self._muon if name in self.hidden else self._adam
            if weight.dim() > 1:
                weight.mul_(1 - rate * self.settings.weight_decay)
            weight.add_(direction(name, weight.grad), alpha=-rate)
            weight.grad = None
        for name, table in self.tables.items():
            self._adagrad(name, table, share * self.settings.embedding_learning_rate)

    def _muon(self, name: str, gradient: Tensor) -> Tensor:
        mean = self.state[f"{name}.mean"].lerp_(gradient, 1 - MOMENTUM)
        ahead = gradient.lerp(mean, MOMENTUM)
        step = orthogonalize(ahead.bfloat16() if self.bfloat16 else ahead)
        return step.float().mul_(0.2 * max(gradient.shape) ** 0.5)

    def _adam(self, name: str, gradient: Tensor) -> Tensor:
        steps = int(self.state["steps"])
        mean = self.state[f"{name}.mean"].lerp_(gradient, 1 - MOMENTUM)
        square = self.state[f"{name}.square"].lerp_(gradient.square(), 1 - SQUARE_DECAY)
        spread = (square / (1 - SQUARE_DECAY**steps)).sqrt_().add_(1e-8)
        return mean.div(1 - MOMENTUM**steps).div_(spread)

    def _adagrad(self, name: str, table: SparseTable, rate: float) -> None:
        if table.read is None or table.read[1].grad is None:
            return
        rows, gradient = table.read[0], table.read[1].grad
        square = self.state[f"{name}.square"].index_add_(0, rows, gradient.square().mean(1))
        gradient *= (-rate * (square[rows] + 1e-12).rsqrt())[:, None]
        table.weight.index_add_(0, rows, gradient)
        table.read = None
