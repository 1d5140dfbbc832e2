import random
from itertools import product

import pytest

from hpsg_torch.tfs.hierarchy import BOTTOM, TOP_NAME, Hierarchy


def test_a_bound_is_added_where_two_types_share_several_subtypes():
    hierarchy = Hierarchy({"a": [TOP_NAME], "b": [TOP_NAME], "c": ["a", "b"], "d": ["a", "b"]})
    a, b, c, d = (hierarchy.ids[name] for name in "abcd")
    bound = hierarchy.meet(a, b)
    assert hierarchy.names[bound] == "glb1"
    assert hierarchy.below("a") == {a, bound, c, d}
    assert hierarchy.meet(c, d) == BOTTOM


@pytest.mark.parametrize("seed", range(10))
def test_the_meet_is_the_greatest_common_subtype(seed):
    rng = random.Random(seed)
    parents, ancestors = {}, {TOP_NAME: {TOP_NAME}}
    for name in "abcdefghijklmn":
        parents[name] = rng.choices(list(ancestors), k=rng.randint(1, 3))
        ancestors[name] = {name}.union(*(ancestors[parent] for parent in parents[name]))
    hierarchy = Hierarchy(parents)
    for general, specific in product(ancestors, repeat=2):
        found = hierarchy.subsumes(hierarchy.ids[general], hierarchy.ids[specific])
        assert found == (general in ancestors[specific])
    types = range(len(hierarchy))
    below = [{other for other in types if hierarchy.subsumes(each, other)} for each in types]
    for first, second in product(types, repeat=2):
        meet = hierarchy.meet(first, second)
        assert below[first] & below[second] == (set() if meet == BOTTOM else below[meet])
