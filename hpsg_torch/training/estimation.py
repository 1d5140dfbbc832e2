"""Estimating the log-linear model on packed forests, by L-BFGS with a Gaussian prior."""

import tempfile
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

import torch
from torch import Tensor

from hpsg_torch.errors import HpsgError
from hpsg_torch.ragged import marked, take
from hpsg_torch.scoring.loglinear import Weights
from hpsg_torch.scoring.templates import EstimationSettings
from hpsg_torch.search.lattice import QUANTA
from hpsg_torch.training.likelihood import FEATURES, PRELIMINARY, UNKNOWN, Likelihood

HISTORY = 10
MOST_QUANTA = torch.iinfo(torch.int16).max


@dataclass(frozen=True)
class Estimate:
    """Times are in CPU seconds. `loss` is by sentence, and includes the prior."""

    weights: Weights
    sentences: int
    edges: int
    features: int
    passes: int
    loss: float
    pass_seconds: float
    seconds: float

    def __str__(self) -> str:
        return (
            f"{self.features:,} features on {self.sentences:,} forests of {self.edges:,} edges: "
            f"loss {self.loss:.3f} after {self.passes} passes, "
            f"at {self.edges / self.pass_seconds / 1e6:.1f} million edges a CPU second"
        )


def minimise(
    loss: Callable[[Tensor], tuple[Tensor, Tensor]], start: Tensor, scale: Tensor, iterations: int
) -> tuple[Tensor, list[float]]:
    """Run L-BFGS on a loss that gives its own gradient. Returns each evaluation's value too.

    It works on steps from `start` in units of `scale`. Features' counts differ by orders of
    magnitude, and evening out their curvature saves most of the passes. A scale of 0 holds a
    parameter still.
    """
    steps, values = torch.zeros_like(start), []
    optimizer = torch.optim.LBFGS(
        [steps], max_iter=iterations, history_size=HISTORY, line_search_fn="strong_wolfe"
    )

    def closure() -> float:
        value, gradient = loss(start + steps * scale)
        steps.grad = gradient * scale
        values.append(float(value))
        return values[-1]

    optimizer.step(closure)
    return start + steps * scale, values


def estimate(
    shards: Sequence[Path], settings: EstimationSettings, device: torch.device
) -> Estimate:
    if not shards:
        raise HpsgError("no training sentence has a forest; raise estimation.max_length")
    began, variance = time.process_time(), settings.prior_variance
    with tempfile.TemporaryDirectory(dir=shards[0].parent) as scratch:
        likelihood = Likelihood(shards, settings, Path(scratch), device)
        # The prior is centred here. Filtering and the product leave the preliminary model out.
        start = torch.zeros(likelihood.size, device=device)
        start[PRELIMINARY].fill_(float(settings.method in ("reference", "feature")))
        scale = (likelihood.curvature(start) + 1 / variance).rsqrt()
        scale[UNKNOWN].zero_()
        if settings.method != "feature":
            scale[PRELIMINARY].zero_()

        def posterior(parameters: Tensor) -> tuple[Tensor, Tensor]:
            loss, gradient = likelihood.loss(parameters)
            away = parameters - start
            return loss + away.double().square().sum() / (2 * variance), gradient + away / variance

        prepared = time.process_time()
        found, values = minimise(posterior, start, scale, settings.iterations)
    ended = time.process_time()
    if settings.method == "product":
        found[PRELIMINARY].fill_(1.0)
    return Estimate(
        _rounded(likelihood, found),
        likelihood.sentences,
        likelihood.edges,
        likelihood.keys.shape[0],
        len(values),
        min(values) / likelihood.sentences,
        (ended - prepared) / len(values),
        ended - began,
    )


def _rounded(likelihood: Likelihood, parameters: Tensor) -> Weights:
    quanta = (parameters[FEATURES] * QUANTA).round().clamp(-MOST_QUANTA, MOST_QUANTA).short()
    kept = marked(quanta)
    return Weights(
        take(likelihood.keys, kept).int().cpu(),
        take(quanta, kept).cpu(),
        torch.tensor(likelihood.slots),
        parameters[PRELIMINARY].clamp(min=0).cpu(),
    )
