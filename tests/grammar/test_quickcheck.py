import random

import pytest

from hpsg_torch.grammar.derivation import Leaf, Template
from hpsg_torch.grammar.quickcheck_paths import choose_paths, default_paths, measure_paths
from hpsg_torch.grammar.replay import sign_of
from hpsg_torch.tfs.operations import paths
from tests.grammar.samples import FOLDERS, grammar_named, joined, random_derivations


def random_pairs(name, seed, size):
    rng, signs = random.Random(seed), [sign for _, sign in random_derivations(name)]
    return [(rng.choice(signs), rng.choice(signs)) for _ in range(size)]


@pytest.mark.parametrize("name", FOLDERS)
def test_no_path_rejects_a_pair_that_unifies(name):
    grammar, pairs = grammar_named(name), random_pairs(name, 0, 1500)
    every = {path for _, right in pairs for path, _ in paths(grammar.signature, right.structure)}
    triples = [(each, *pair) for pair in pairs for each in grammar.schemata if each.arity == 2]
    unifiable = sum(grammar.apply(*triple) is not None for triple in triples)
    counts = measure_paths(grammar, sorted(every), pairs)
    assert counts.unified == unifiable > 50
    assert counts.left_rejected + counts.row_rejected + counts.failed == len(triples) - unifiable


@pytest.mark.parametrize("name", FOLDERS)
def test_most_failures_are_rejected_by_default_and_by_chosen_paths(name):
    grammar, training, held_out = (
        grammar_named(name),
        *(random_pairs(name, s, 1000) for s in (1, 2)),
    )
    guessed = default_paths(grammar, [left for left, _ in training])
    assert measure_paths(grammar, guessed, held_out).rejected_share > 0.9
    assert measure_paths(grammar, choose_paths(grammar, training), held_out).rejected_share > 0.95


def test_chosen_paths_beat_as_many_guessed_ones():
    grammar, pairs = grammar_named("english"), random_pairs("english", 1, 1000)
    guessed = default_paths(grammar, [left for left, _ in pairs], width=6)
    chosen = choose_paths(grammar, pairs, width=6)
    assert len(chosen) == 6
    assert (
        measure_paths(grammar, chosen, pairs).failed < measure_paths(grammar, guessed, pairs).failed
    )


def test_two_filled_indices_are_rejected_without_unifying():
    grammar, name = grammar_named("toy"), Leaf(0, Template("name"))
    phrase = joined("head_comp", Leaf(0, Template("reflexive(object)")), name)
    pairs = [(sign_of(grammar, name), sign_of(grammar, phrase))]
    others = [("VAL", "MOD"), ("SLASH",)]
    assert measure_paths(grammar, others, pairs).failed == 1
    assert measure_paths(grammar, [*others, ("VAL", "SUBJ", "FIRST", "INDEX")], pairs).failed == 0
