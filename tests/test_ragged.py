import math
import random
from dataclasses import dataclass

import pytest
import torch

from hpsg_torch import ragged

SEGMENTS = 6


@pytest.fixture(params=[0, 1, 7, 60])
def data(request):
    """Values with ties and infinities, in unsorted segments of which some are empty."""
    rng = random.Random(request.param)
    values = [rng.choice([-math.inf, -1.0, 0.0, 2.0, 2.5]) for _ in range(request.param)]
    segment = [rng.choice([0, 2, 3, 4]) for _ in values]
    members = [[at for at, s in enumerate(segment) if s == each] for each in range(SEGMENTS)]
    return torch.tensor(values), torch.tensor(segment, dtype=torch.int64), members


def test_reductions_equal_loops(data):
    values, segment, members = data
    groups = [values[each].tolist() for each in members]
    tops = [max(group, default=-math.inf) for group in groups]
    assert ragged.segment_count(segment, SEGMENTS).tolist() == list(map(len, groups))
    assert ragged.segment_max(values, segment, SEGMENTS).tolist() == tops
    assert ragged.segment_argmax(values, segment, SEGMENTS).tolist() == [
        each[group.index(top)] if top > -math.inf else -1
        for each, group, top in zip(members, groups, tops, strict=True)
    ]
    sums = ragged.segment_logsumexp(values + 1000, segment, SEGMENTS).double() - 1000
    assert sums.exp().tolist() == pytest.approx([sum(map(math.exp, g)) for g in groups], rel=1e-3)


@pytest.mark.parametrize("k", [1, 3])
def test_topk_equals_a_stable_sort(data, k):
    values, segment, members = data
    expected = [
        (at, rank)
        for each in members
        for rank, at in enumerate(sorted(each, key=lambda at: -values[at].item())[:k])
    ]
    at, rank = ragged.segment_topk(values, segment, k)
    assert list(zip(at.tolist(), rank.tolist(), strict=True)) == expected


def test_expanding_ranges(data):
    counts = data[1]
    first = counts.flip(0) * 10
    owner, member = ragged.expand_ranges(first, counts)
    expected = [
        (n, int(first[n]) + step) for n, count in enumerate(counts) for step in range(count)
    ]
    assert list(zip(owner.tolist(), member.tolist(), strict=True)) == expected


def test_expanding_products(data):
    counts = data[1]
    first, other_counts = counts.flip(0) * 10, counts.roll(1)
    found = ragged.expand_products(first, counts, -first, other_counts)
    expected = [
        (n, int(first[n]) + step, other - int(first[n]))
        for n, count in enumerate(counts)
        for step in range(count)
        for other in range(other_counts[n])
    ]
    assert list(zip(*(each.tolist() for each in found), strict=True)) == expected


@pytest.mark.parametrize("lots", [1, 2, 7])
def test_lots_hold_every_row_once(data, lots):
    numbers, negatives = zip(*ragged.in_lots(lots, data[1], -data[1]), strict=True)
    assert len(numbers) == lots and max(map(len, numbers)) - min(map(len, numbers)) <= 1
    assert torch.cat(numbers).tolist() == data[1].tolist() == (-torch.cat(negatives)).tolist()


def test_first_occurrences_and_runs(data):
    keys = data[1].tolist()
    assert ragged.first_equal(data[1]).tolist() == list(map(keys.index, keys))
    assert ragged.is_first(data[1]).tolist() == [keys.index(k) == n for n, k in enumerate(keys)]
    starts = []
    for at, key in enumerate(keys):
        starts.append(starts[-1] if at and keys[at - 1] == key else at)
    assert ragged.run_starts(data[1]).tolist() == starts


def test_finding_keys():
    at, found = ragged.find(torch.tensor([2, 5, 9]), torch.tensor([9, 1, 5, 6, 10]))
    assert found.tolist() == [True, False, True, False, False]
    assert at[found].tolist() == [2, 1]


def test_a_table_keeps_its_rows_as_it_grows():
    @dataclass(frozen=True)
    class Pair(ragged.Rows):
        number: torch.Tensor
        row: torch.Tensor

    parts = [Pair(torch.arange(size), torch.rand(size, 2)) for size in (0, 1, 2, 0, 700, 3, 2000)]
    table = ragged.Table(parts[0])
    for count, part in enumerate(parts[1:], 2):
        table.append(part)
        expected = Pair.join(parts[:count])
        for found in table.rows, table.room.between(0, table.size):
            assert all(map(torch.equal, found.columns(), expected.columns()))
