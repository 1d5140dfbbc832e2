import random

import pytest
import torch

from hpsg_torch.grammar.storage import KEY_BITS, VALUE_BITS, Column, TensorMap, pack, unpack

CPU = torch.device("cpu")


@pytest.mark.parametrize("seed", range(3))
def test_the_map_behaves_as_a_dict(seed):
    rng, plain = random.Random(seed), {}
    universe = [*range(100), *(rng.randrange((1 << KEY_BITS) - 1) for _ in range(400))]
    table = TensorMap(CPU, cache_bits=4, small_limit=20)

    def compute(keys):
        assert keys.tolist() == sorted(set(keys.tolist()) - set(plain))
        plain.update({key: rng.choice([0, 1, (1 << VALUE_BITS) - 1]) for key in keys.tolist()})
        return torch.tensor([plain[key] for key in keys.tolist()])

    for step in range(100):
        keys = rng.choices(universe, k=rng.randrange(30))
        found = table.get_or_add(torch.tensor(keys, dtype=torch.int64), compute)
        assert found.tolist() == [plain[key] for key in keys]
        assert len(table) == len(plain)
        if step % 30 == 10:
            table.forget_below(1)
            for key in [key for key, value in plain.items() if value == 0]:
                del plain[key]
        if step % 30 == 20:
            state, table = table.state("map"), TensorMap(CPU, cache_bits=4, small_limit=20)
            table.restore("map", state)


@pytest.mark.parametrize("values", [[], [0], [-2, -1, 253], [254], [5, 1 << 16, 1 << 41]])
def test_packing_round_trips(values):
    assert unpack(pack(torch.tensor(values, dtype=torch.int64))).tolist() == values


def test_a_column_is_seldom_copied_as_it_grows():
    column, views = Column(CPU, 2), []
    for number in range(1000):
        column.extend([(number, -number)])
        views.append(column.values)
    assert column.values.tolist() == [[number, -number] for number in range(1000)]
    assert len({view.data_ptr() for view in views}) < 15
