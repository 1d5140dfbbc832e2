from dataclasses import replace
from itertools import product

import pytest
import torch

from hpsg_torch.search.cfg.sequences import Enumerator, Sequences
from tests.search.cases import EXHAUSTIVE, SENTENCES, candidates, cases, lattice, run, warm_table
from tests.search.cfg.cases import BOTH, jumbled, linked, symbols, trees

SHORT = [text for text in SENTENCES if len(text.split()) <= 6]


def enumerator(batch, **settings):
    given = replace(lattice(warm_table(), batch), entry=symbols(linked(), batch))
    return Enumerator(linked(), given, replace(EXHAUSTIVE, **settings))


def brute_force(case, beta, theta):
    words = [[t for t, score in each.items() if score >= -beta] for each in case.lexical]
    found = {
        templates: sum(each[t] for each, t in zip(case.lexical, templates, strict=True))
        for templates in product(*words)
        if trees(BOTH, templates)
    }
    return {t: score for t, score in found.items() if score >= max(found.values()) - theta}


@pytest.mark.parametrize(("beta", "theta", "step"), [(9, 99, 1 / 64), (2, 1.5, 1 / 64), (9, 2, 1)])
def test_enumeration_equals_brute_force(beta, theta, step):
    batch = cases(beta, [*SHORT, *jumbled(beta, 6), "Ana ??? sang"], step=step)
    source = enumerator(
        batch, sequence_lexical_width=beta, sequence_width=theta, sequence_arc_weight=0
    )
    best = source.best()
    wanted = torch.zeros(len(batch), dtype=torch.bool).index_fill(0, best.sentence, True)
    every = Sequences.join([best, source.later(wanted, 1, 3), source.later(wanted, 3, 200)])
    leaves, found = candidates(batch), [[] for _ in batch]
    for sentence, rank, score, leaf in zip(*(c.tolist() for c in every.columns()), strict=True):
        assert rank == len(found[sentence])
        found[sentence].append((tuple(leaves[n][2] for n in leaf if n >= 0), score))
    for case, listed in zip(batch, found, strict=True):
        expected = brute_force(case, beta, theta)
        assert dict(listed) == expected
        assert [score for _, score in listed] == sorted(expected.values(), reverse=True)
    assert max(map(len, found)) > 3


def test_with_arcs_the_best_sequence_scores_at_least_as_the_best_parse():
    batch = cases(1, SHORT)
    bound = enumerator(batch, sequence_arc_weight=1).best().score
    best = run(batch).best().score
    assert (bound >= best).all()
    assert (bound == best).float().mean() > 0.5
