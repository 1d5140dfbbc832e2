import itertools
import random

import pytest

from hpsg_torch.evaluation.metrics import Counts, total
from hpsg_torch.evaluation.significance import shuffle_test


def exact_p_value(first, second, measure):
    def gap(pairs):
        a, b = (getattr(total(system), measure) for system in zip(*pairs, strict=True))
        return abs(a - b)

    pairs = list(zip(first, second, strict=True))
    gaps = [gap(swapped) for swapped in itertools.product(*[(pair, pair[::-1]) for pair in pairs])]
    return sum(each >= gap(pairs) - 1e-9 for each in gaps) / len(gaps)


@pytest.mark.parametrize("seed", range(5))
def test_shuffling_approaches_the_exact_test(seed):
    draw = random.Random(seed).randint
    first, second = ([Counts(draw(0, 5), draw(5, 9), 7) for _ in range(7)] for _ in range(2))
    for measure, p_value in shuffle_test(first, second)._asdict().items():
        assert p_value == pytest.approx(exact_p_value(first, second, measure), abs=0.02)


def test_a_system_does_not_differ_from_itself():
    assert shuffle_test([Counts(1, 2, 3)], [Counts(1, 2, 3)]) == (1, 1, 1)
