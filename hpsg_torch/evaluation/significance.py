"""Is one system really better than another? Stratified shuffling (Cohen 1995)."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hpsg_torch.errors import HpsgError
from hpsg_torch.evaluation.metrics import Counts, total
from hpsg_torch.evaluation.report import Report

ROUNDS, SHUFFLES_A_ROUND = 100, 100
ROUNDING_ERROR = 1e-12


def compare(first: Report, second: Report) -> str:
    """Set the labelled scores of two runs over the same sentences side by side, with p-values."""
    if [each.words for each in first.outcomes] != [each.words for each in second.outcomes]:
        raise HpsgError("two systems can be compared only on the same sentences")
    ours, theirs = ([each.counts() for each in report.outcomes] for report in (first, second))
    lines = [f"{'labelled':9}  {'first':>6}  {'second':>6}  difference  p-value"]
    for name, p_value in shuffle_test(ours, theirs)._asdict().items():
        a, b = getattr(total(ours), name), getattr(total(theirs), name)
        lines.append(f"{name:9}  {a:6.2f}  {b:6.2f}  {b - a:+10.2f}  {p_value:7.4f}")
    return "\n".join(lines)


class PValues(NamedTuple):
    precision: float
    recall: float
    f1: float


def shuffle_test(first: Sequence[Counts], second: Sequence[Counts], seed: int = 0) -> PValues:
    """How often chance gives as large a difference, in either direction.

    Each shuffle swaps the two systems' results for each sentence with probability one half.
    """
    a, b = (np.array(counts, dtype=np.float64).reshape(-1, 3) for counts in (first, second))
    total_a, total_b = a.sum(0), b.sum(0)  # [right, found, gold]
    observed = abs(_scores(total_a) - _scores(total_b))  # [measures]
    changes = (b - a)[(a != b).any(1)]  # [sentences that differ, 3]
    random = np.random.default_rng(seed)
    as_large = np.zeros(3)
    for _ in range(ROUNDS):
        moved = random.integers(0, 2, (SHUFFLES_A_ROUND, len(changes))) @ changes  # [shuffles, 3]
        shuffled = abs(_scores(total_a + moved) - _scores(total_b - moved))  # [shuffles, measures]
        as_large += (shuffled >= observed - ROUNDING_ERROR).sum(0)
    return PValues(*((as_large + 1) / (ROUNDS * SHUFFLES_A_ROUND + 1)).tolist())


def _scores(counts: NDArray[np.float64]) -> NDArray[np.float64]:
    right, found, gold = counts.T
    wholes = np.maximum([found, gold, (found + gold) / 2], 0.5)  # [measures, ...]
    return np.transpose(right / wholes)
