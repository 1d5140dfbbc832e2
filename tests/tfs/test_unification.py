import random
from itertools import combinations, product

import pytest
from nltk.featstruct import FeatStruct

from hpsg_torch.tfs.operations import nodes, paths, restrict, subsumes, unify
from hpsg_torch.tfs.printer import show
from hpsg_torch.tfs.workspace import CycleError, Workspace
from tests.tfs.helpers import compile_tdl

TYPES = """
value := *top*. x := value. y := value. xz := value. yz := value. z1 := xz & yz. z2 := xz & yz.
f := *top* & [ F *top* ].
g := *top* & [ G *top*, V value ].
fg1 := f & g & [ F #same, G #same ].
fg2 := f & g & [ V xz ].
h := *top* & [ H *top* ].
gh := g & h & [ H f, V yz ].
"""
UNTYPED = "x := *top*. y := *top*. node := *top* & [ A *top*, B *top*, C *top* ]."


def random_structure(signature, rng, names):
    """Give random nodes random types and random partners, keeping each step that succeeds."""
    structure = (0,)
    for _ in range(rng.randint(1, 6)):
        space, found = Workspace(signature, structure), list(nodes(signature, structure))
        if rng.random() < 0.3:
            works = space.unify(rng.choice(found), rng.choice(found))
        else:
            works = space.constrain(rng.choice(found), signature.hierarchy.ids[rng.choice(names)])
        try:
            structure = space.extract(0)[0] if works else structure
        except CycleError:
            continue
    return structure


@pytest.fixture(params=range(3))
def sample(request, tmp_path):
    signature, _ = compile_tdl(tmp_path, TYPES)
    rng = random.Random(request.param)
    names = ["f", "g", "h"] * 4 + ["x", "y", "xz", "yz", "z1", "fg1", "fg2"]
    return signature, [random_structure(signature, rng, names) for _ in range(30)]


def test_unification_is_idempotent_and_commutative(sample):
    signature, structures = sample
    for first, second in product(structures, repeat=2):
        assert unify(signature, first, first) == first
        assert unify(signature, first, second) == unify(signature, second, first)


def test_unification_is_associative(sample):
    signature, structures = sample
    successes = 0
    for a, b, c in combinations(structures, 3):
        ab, bc = unify(signature, a, b), unify(signature, b, c)
        result = ab and unify(signature, ab, c)
        assert result == (bc and unify(signature, a, bc))
        successes += result is not None
    assert 100 < successes < 4000


def test_results_are_well_formed(sample):
    signature, structures = sample
    for first, second in combinations(structures, 2):
        result = unify(signature, first, second) or first
        for node in nodes(signature, result):
            part = Workspace(signature, result).extract(node)[0]
            assert subsumes(signature, signature.constraints[part[0]], part)


def test_subsumption_is_unification_that_adds_nothing(sample):
    signature, structures = sample
    for first, second in product(structures, repeat=2):
        both = unify(signature, first, second)
        assert subsumes(signature, first, second) == (both == second)
        assert both is None or subsumes(signature, first, both)


def test_restriction_only_forgets(sample):
    signature, structures = sample
    for structure in structures:
        restricted = restrict(signature, structure, {"F", "V"})
        assert subsumes(signature, restricted, structure)
        assert restrict(signature, restricted, {"F", "V"}) == restricted
        assert restrict(signature, structure, ()) == structure


def test_restriction_keeps_what_the_type_demands(tmp_path):
    signature, made = compile_tdl(
        tmp_path, TYPES, full="gh & [ H.F x, V z1, G y ]", cut="gh & [ G y ]"
    )
    assert restrict(signature, made["full"], {"H", "V"}) == made["cut"]


def to_nltk(signature, structure):
    """Types become a feature, KIND, which an unconstrained node lacks."""
    made = {}
    for path, node in paths(signature, structure):
        name = signature.hierarchy.names[structure[node]]
        if node not in made or signature.atomic[structure[node]]:
            made[node] = FeatStruct() if name == "*top*" else FeatStruct(KIND=name)
        if path:
            made[0][path] = made[node]
    return made[0]


def described(root):
    """The kind at each path, and the sets of paths that share a node other than an atom."""
    kinds, sharing, agenda = {}, {}, [((), root)]
    while agenda:
        path, node = agenda.pop()
        kinds[path] = node.get("KIND")
        if kinds[path] in (None, "node"):
            sharing.setdefault(id(node), set()).add(path)
        agenda += [((*path, name), node[name]) for name in node if name != "KIND"]
    return kinds, {frozenset(each) for each in sharing.values()}


def is_cyclic(node, above=()):
    return any(node is each for each in above) or any(
        is_cyclic(node[name], (*above, node)) for name in node if name != "KIND"
    )


def test_agrees_with_nltk_on_untyped_structures(tmp_path):
    signature, _ = compile_tdl(tmp_path, UNTYPED)
    rng, node = random.Random(0), signature.hierarchy.ids["node"]
    drawn = [random_structure(signature, rng, ["node", "node", "x", "y"]) for _ in range(120)]
    outcomes = set()
    for first, second in combinations([each for each in drawn if each[0] == node], 2):
        ours = unify(signature, first, second)
        theirs = to_nltk(signature, first).unify(to_nltk(signature, second))
        outcome = "clash" if theirs is None else "cycle" if is_cyclic(theirs) else "unified"
        outcomes.add(outcome)
        if outcome == "unified":
            assert described(to_nltk(signature, ours)) == described(theirs)
        else:
            assert ours is None
    assert outcomes == {"clash", "cycle", "unified"}


def test_a_new_type_brings_its_constraint(tmp_path):
    signature, made = compile_tdl(tmp_path, TYPES, g="g", h="h", gh="gh", gx="[ V x ]")
    assert unify(signature, made["g"], made["h"]) == made["gh"]
    assert unify(signature, made["gx"], made["h"]) is None


def test_sharing_matters_for_individuals_but_not_for_atoms(tmp_path):
    _, made = compile_tdl(
        tmp_path,
        TYPES,
        identities=["y"],
        one_x="[ F #1 & x, G #1 ]",
        two_x="[ F x, G x ]",
        one_y="[ F #1 & y, G #1 ]",
        two_y="[ F y, G y ]",
    )
    assert made["one_x"] == made["two_x"]
    assert made["one_y"] != made["two_y"]


def test_a_clash_names_its_path_and_types(tmp_path):
    signature, made = compile_tdl(
        tmp_path, TYPES, a="[ F < x, [ V x ] > ]", b="[ F < x, [ V y ] > ]"
    )
    space = Workspace(signature, made["a"])
    assert not space.unify(0, space.add(made["b"]))
    assert space.clash == (("F", "REST", "FIRST", "V"), "x", "y")


def test_a_cycle_outside_the_extracted_part_is_found(tmp_path):
    signature, made = compile_tdl(tmp_path, UNTYPED, a="[ A x, B node ]")
    space = Workspace(signature, made["a"])
    assert space.unify(space.follow(0, ("B",)), space.follow(0, ("B", "C")))
    with pytest.raises(CycleError):
        space.extract(space.value(0, "A"), within=0)


def test_what_is_printed_reads_back_the_same(tmp_path):
    signature, _ = compile_tdl(tmp_path, UNTYPED)
    rng = random.Random(0)
    drawn = {f"s{n}": random_structure(signature, rng, ["node", "node", "x"]) for n in range(40)}
    printed = {name: show(signature, structure) for name, structure in drawn.items()}
    assert any("#1" in text for text in printed.values())
    assert compile_tdl(tmp_path, UNTYPED, **printed)[1] == drawn
