import random
from collections import Counter
from dataclasses import replace
from math import inf

import pytest
import torch

from hpsg_torch.search.beams import within_global_beam
from hpsg_torch.search.constraints import Brackets
from hpsg_torch.search.forest import pack_forest
from hpsg_torch.search.settings import SearchSettings
from tests.search import naive
from tests.search.cases import EXHAUSTIVE, LONG, SENTENCES, Features, cases, results, run

NARROW = SearchSettings(
    beam_size=1, beam_width=1, lexical_size=2, bound=2, rounds=5, widening=2, size_widening=2
)


class Spy(Features):
    """Notes all that it is told of each edge."""

    def __init__(self):
        self.seen = []

    def binary(self, schema, left, right):
        columns = schema, *left.columns(), *right.columns()
        self.seen += zip(*(column.tolist() for column in columns), strict=True)
        return super().binary(schema, left, right)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("global_width", [None, 1.0])
def test_preserved_parsing_equals_restarting_and_saves_work(seed, global_width):
    batch = cases(seed, [*SENTENCES, *LONG, "the ) old boat was sold"])
    settings = replace(NARROW, global_width=global_width)
    fresh, kept = (
        run(batch, replace(settings, preserve=preserve), edge_scorer=Features(), keep_edges=True)
        for preserve in (False, True)
    )
    assert results(kept) == results(fresh)
    edges = pack_forest(kept).edges
    assert all(map(torch.equal, edges.columns(), pack_forest(fresh).edges.columns()))
    named = torch.stack([edges.mother, edges.left, edges.right, edges.rule], 1)
    assert len(named.unique(dim=0)) == len(named)

    before, after = fresh.chart.work, kept.chart.work
    assert min(after.recalled, after.reused) > 0
    assert after.looked_up + after.recalled == before.looked_up
    assert after.featurised + after.reused == before.featurised


def test_preserved_parsing_featurises_no_pair_twice():
    """Items in two unary layers may look alike, so count against one exhaustive pass."""
    batch, once, fresh, kept = cases(0, SENTENCES + LONG), Spy(), Spy(), Spy()
    run(batch, edge_scorer=once)
    run(batch, replace(NARROW, skip_penalty=None), edge_scorer=fresh)
    run(batch, replace(NARROW, skip_penalty=None, preserve=True), edge_scorer=kept)
    assert set(kept.seen) == set(fresh.seen)
    assert Counter(kept.seen) <= Counter(once.seen)
    assert not Counter(fresh.seen) <= Counter(once.seen)


def test_a_later_round_equals_starting_with_its_beam():
    batch = cases(0, SENTENCES + LONG)
    first = replace(NARROW, rounds=1, skip_penalty=None)
    wider = replace(
        first,
        lexical_size=4,
        lexical_width=12,
        beam_size=2,
        beam_width=2,
        bound=4,
        bound_per_word=2 * first.bound_per_word,
    )
    both = results(run(batch, replace(first, rounds=2, preserve=True)))
    rounds = zip(results(run(batch, first)), results(run(batch, wider)), both, strict=True)
    later = [(second, found) for one, second, found in rounds if second.spanned > one.spanned]
    assert later
    assert all(second == found for second, found in later)


def test_global_thresholding_equals_the_papers_loops():
    batch = cases(0, LONG)
    chart = run(batch, edge_scorer=Features()).chart
    items = chart.items.select((chart.items.width <= 3).nonzero().flatten())
    rows = list(zip(items.start.tolist(), items.width.tolist(), items.score.tolist(), strict=True))
    stride = chart.regrets.stride
    forward = {number * stride: 0.0 for number in range(len(batch))}
    backward = {number * stride + len(each.words): 0.0 for number, each in enumerate(batch)}
    for start, width, score in sorted(rows):
        forward[start + width] = max(forward.get(start + width, -inf), forward[start] + score)
    for start, width, score in sorted(rows, reverse=True):
        backward[start] = max(backward.get(start, -inf), backward[start + width] + score)
    expected = [
        forward[start] + score + backward[start + width] >= backward[start - start % stride] - 2
        for start, width, score in rows
    ]
    assert set(expected) == {True, False}
    assert within_global_beam(items, chart.regrets, 2).tolist() == expected


def test_global_thresholding_prunes_only_when_narrow():
    batch = cases(0, LONG)
    free, wide, narrow = (
        run(batch, replace(EXHAUSTIVE, global_width=width, skip_penalty=None))
        for width in (None, 100, 3)
    )
    assert results(wide) == results(free)
    assert narrow.chart.work.edges < wide.chart.work.edges == free.chart.work.edges


def spans_built(outcome, sentence):
    found = outcome.chart.constituents(torch.arange(len(outcome.chart.items)))
    rows = torch.stack([found.start, found.end], 1)[found.sentence == sentence]
    return set(map(tuple, rows.tolist()))


def spans_allowed(each, allowed):
    return {span for span, cell in naive.cky(each, allowed=allowed).items() if cell}


def test_large_medial_constituents_are_inhibited():
    batch = cases(0, SENTENCES + LONG)
    outcome = run(batch, replace(EXHAUSTIVE, max_medial_width=2, skip_penalty=None))
    for number, each in enumerate(batch):

        def allowed(start, end, size=len(each.words)):  # noqa: B008
            return end - start <= 2 or start == 0 or end == size

        assert spans_built(outcome, number) == spans_allowed(each, allowed)


@pytest.mark.parametrize("seed", range(3))
def test_brackets_bar_exactly_the_spans_that_cross_them(seed):
    batch, rng = cases(seed, SENTENCES + LONG), random.Random(seed)
    rows = [
        (number, *sorted(rng.sample(range(len(each.words) + 1), 2)))
        for number, each in enumerate(batch)
        for _ in range(2)
    ]
    brackets = Brackets(*torch.tensor(rows).T)
    outcome = run(batch, replace(EXHAUSTIVE, skip_penalty=None), brackets=brackets)
    for number, each in enumerate(batch):

        def allowed(start, end, own=rows[2 * number : 2 * number + 2]):
            return not any(start < a < end < b or a < start < b < end for _, a, b in own)

        assert spans_built(outcome, number) == spans_allowed(each, allowed)
