from itertools import combinations

import pytest
import torch

from hpsg_torch.search.lattice import WIDEST_MARGIN, Regrets
from tests.search.cases import EXHAUSTIVE, LONG, cases, lattice, warm_table

# Their lengths lie on both sides of the edges between sizes of square.
TEXTS = [" ".join(["Ana"] * length) for length in (8, 1, 16, 7, 12, 2)] + LONG


def outlook(arcs, head, start, end):
    """The head's best way out, and what the words that it strands must lose."""
    total = max(arcs[head][: start + 1] + arcs[head][end + 1 :])
    for word, row in enumerate(arcs):
        favourite = row.index(max(row)) - 1
        if not start <= word < end and start <= favourite < end and favourite != head:
            total += max(sorted(row)[-2], -WIDEST_MARGIN)
    return total


@pytest.mark.parametrize("seed", range(2))
def test_the_tables_equal_loops(seed):
    batch = cases(seed, TEXTS, spread=40)
    regrets = Regrets(lattice(warm_table(), batch), EXHAUSTIVE)
    for number, each in enumerate(batch):
        place = torch.arange(len(each.words)) + number * regrets.stride
        assert regrets.root(place).tolist() == [row[0] for row in each.arcs]
        arcs = regrets.arc(*torch.cartesian_prod(place, place).T).view(len(place), -1)
        assert arcs.tolist() == [row[1:] for row in each.arcs]
        for start, end in combinations(range(len(place) + 1), 2):
            found = regrets.outlook(place[start:end], place[start].repeat(end - start), end - start)
            assert found.tolist() == [outlook(each.arcs, h, start, end) for h in range(start, end)]
