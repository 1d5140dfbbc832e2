import random

import pytest

from hpsg_torch.batching import TYPICAL_COST, batches_by_cost, cost


def test_long_sentences_go_in_small_batches():
    lengths = dict(enumerate([60] * 3 + [5] * 9 + [900]))
    assert list(batches_by_cost(lengths, 8)) == [[12], [1, 2], [*range(5, 12), 0], [3, 4]]


@pytest.mark.parametrize("padded", [False, True])
@pytest.mark.parametrize("seed", range(3))
def test_each_sentence_is_in_one_batch_within_the_limits(seed, padded):
    chance = random.Random(seed)
    lengths = {number: 1 + int(chance.expovariate(1 / 30)) for number in range(300)}
    batches = list(batches_by_cost(lengths, 16, padded))
    assert sorted(number for batch in batches for number in batch) == list(lengths)
    for batch in batches:
        sizes = [lengths[number] for number in batch]
        total = sum(cost(size, max(sizes), padded) for size in sizes)
        assert len(batch) <= 16 and (len(batch) == 1 or total <= 16 * TYPICAL_COST)


def test_padding_keeps_short_sentences_from_a_long_one():
    lengths = dict(enumerate([100] + [3] * 50))
    assert len(list(batches_by_cost(lengths, 64))) == 1
    assert len(next(batches_by_cost(lengths, 64, padded=True))) < 5
