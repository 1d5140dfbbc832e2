import math
from collections import Counter
from dataclasses import replace

import pytest
import torch

from hpsg_torch.grammar.derivation import leaves
from hpsg_torch.grammar.replay import replay
from hpsg_torch.grammar.signs import NO_SLOT
from hpsg_torch.ragged import positions
from hpsg_torch.search.constraints import Brackets, gold_nodes
from hpsg_torch.search.forest import UNIT, pack_forest
from hpsg_torch.search.items import ROOT
from hpsg_torch.search.kbest import Interpreter, k_best
from hpsg_torch.search.sampling import Sampler, confidence
from hpsg_torch.search.semirings import inside_outside, viterbi
from hpsg_torch.search.settings import SearchSettings
from tests.search import naive
from tests.search.cases import (
    CONTROL,
    COORDINATED,
    EXHAUSTIVE,
    LONG,
    RELATIVE,
    SENTENCES,
    Features,
    analyses,
    candidates,
    cases,
    cold_table,
    derivation,
    english,
    results,
    run,
)

NARROW = SearchSettings(beam_size=2, beam_width=2, lexical_size=2, bound=2, rounds=4)


def forest_of(batch, settings=EXHAUSTIVE, **options):
    outcome = run(batch, settings, keep_edges=True, **options)
    return outcome, pack_forest(outcome)


def enumerate_goals(forest):
    """Each goal's derivations, as tuples of edges."""
    found = {UNIT: [()]}
    columns = forest.edges.mother, forest.edges.left, forest.edges.right
    for edge, (mother, left, right) in enumerate(zip(*(c.tolist() for c in columns), strict=True)):
        found.setdefault(mother, []).extend(
            (edge, *a, *b) for a in found[left] for b in found[right]
        )
    return [found[goal] for goal in range(len(forest.items))[forest.goals]]


def random_weights(forest, seed):
    generator = torch.Generator().manual_seed(seed)
    return torch.randn(len(forest.edges), generator=generator, dtype=torch.float64)


@pytest.mark.parametrize("features", [None, Features()])
def test_the_forest_holds_each_derivation_once_and_nothing_else(features):
    batch = cases(0)
    _, forest = forest_of(batch, edge_scorer=features)
    score, goals = forest.edges.score.tolist(), enumerate_goals(forest)
    for each, found in zip(batch, goals, strict=True):
        expected = [score for score, _ in naive.parses(each, features, every=True)]
        assert sorted((sum(score[e] for e in edges) for edges in found), reverse=True) == expected
    assert {edge for found in goals for edges in found for edge in edges} == set(range(len(score)))


@pytest.mark.parametrize("seed", range(3))
def test_the_semirings_equal_enumeration(seed):
    _, forest = forest_of(
        cases(seed, [*SENTENCES, "Ana sang ) ) to the"]), NARROW if seed else EXHAUSTIVE
    )
    weights = (random_weights(forest, seed) * 10**seed).requires_grad_()
    totals = [
        torch.stack([weights[list(d)].sum() for d in goal]) for goal in enumerate_goals(forest)
    ]
    log_partition = torch.stack([total.logsumexp(0) for total in totals])
    log_partition.sum().backward()
    gradient, weights = weights.grad, weights.detach()

    found = inside_outside(forest, weights)
    assert torch.allclose(found.log_partition, log_partition)
    assert torch.allclose(found.marginal, gradient)
    assert torch.allclose(
        viterbi(forest, weights)[forest.goals], torch.stack([t.max() for t in totals])
    )
    best, goal = k_best(forest, weights, 7)
    for number, total in enumerate(totals):
        assert torch.allclose(best.score[goal == number], total.sort(descending=True).values[:7])


def test_an_edge_of_no_weight_is_removed():
    _, forest = forest_of(cases(0))
    weights = random_weights(forest, 0)
    weights[::9] = -math.inf
    found = inside_outside(forest, weights)
    expected = [torch.stack([weights[list(d)].sum() for d in g]) for g in enumerate_goals(forest)]
    assert torch.allclose(
        found.log_partition, torch.stack([each.logsumexp(0) for each in expected])
    )
    assert found.marginal.isfinite().all()
    assert not found.marginal[::9].any()


def test_the_viterbi_semiring_agrees_with_the_chart_over_rounds_and_fragments():
    batch = cases(1, [*SENTENCES, *LONG, "the ) boat sank", "???", "to the"])
    outcome, forest = forest_of(batch, NARROW, edge_scorer=Features())
    best = viterbi(forest, forest.edges.score)[forest.goals]
    total = torch.zeros(len(batch)).index_add_(0, forest.items.sentence[forest.goals], best)
    assert total.tolist() == [each.score for each in results(outcome)]


def test_a_batch_with_no_parse_has_an_empty_forest():
    _, forest = forest_of(cases(0, ["???"]), table=cold_table())
    assert inside_outside(forest, forest.edges.score).log_partition.tolist() == []


def test_the_gold_derivation_survives_every_beam():
    batch = cases(0)
    worst = [naive.parses(each, every=True)[-1] for each in batch]
    number = {key: leaf for leaf, key in enumerate(candidates(batch))}
    gold = gold_nodes(
        [tree for _, tree in worst],
        [[number[s, *vars(leaf).values()] for leaf in leaves(t)] for s, (_, t) in enumerate(worst)],
        [schema.name for schema in english().schemata],
    )
    settings = SearchSettings(
        lexical_size=1, beam_size=1, bound=0.1, global_width=0.1, max_medial_width=1, rounds=1
    )
    everywhere = positions(torch.zeros(len(batch)))
    brackets = Brackets(everywhere[1:], everywhere[1:] * 0, everywhere[1:] * 0 + 2)
    for each in settings, EXHAUSTIVE:
        outcome, forest = forest_of(batch, each, gold=gold, brackets=brackets)
        assert outcome.spanned.all()
        only_gold = forest.edges.score.masked_fill(~forest.edges.gold, -math.inf)
        best, goal = k_best(forest, only_gold, 2)
        found = analyses(outcome, best)
        assert goal.tolist() == everywhere.tolist()
        assert forest.edges.gold.sum() == len(gold) + len(batch)
        assert (forest.edges.gold & (forest.edges.schema == ROOT)).sum() == len(batch)
        for at, (score, tree) in enumerate(worst):
            assert derivation(found.trees.pieces(at, len(batch[at].words))[0]) == tree
            assert found.scores[at] == score


def by_relations(each):
    """The scores of a sentence's derivations, best first, under the relations that they give."""
    found = {}
    for score, tree in naive.parses(each, every=True):
        found.setdefault(replay(english(), tree).relations, []).append(score)
    return found


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("k", [2, 6])
def test_n_best_with_distinct_relations_equals_enumeration(seed, k):
    batch = cases(seed)
    outcome, forest = forest_of(batch)
    interpreter = Interpreter(forest, outcome.chart.table, outcome.chart.lattice.entry)
    best, goal = k_best(forest, forest.edges.score, k, interpreter)
    found = analyses(outcome, best, goal)
    for number, each in enumerate(batch):
        expected = {relations: scores[0] for relations, scores in by_relations(each).items()}
        own = (goal == number).nonzero().flatten().tolist()
        assert [found.scores[at] for at in own] == list(expected.values())[:k]
        assert len({tuple(found.relations(at)) for at in own}) == len(own)
        assert all(expected[tuple(found.relations(at))] == found.scores[at] for at in own)


def test_samples_follow_the_distribution():
    (each,) = batch = cases(0, [CONTROL], spread=1)
    outcome, forest = forest_of(batch)
    drawn = analyses(outcome, Sampler(forest, forest.edges.score, 0).draw(range(4000), 1))
    trees = [derivation(drawn.trees.pieces(at, len(each.words))[0]) for at in range(4000)]
    scores = {tree: score for score, tree in naive.parses(each, every=True)}
    assert drawn.scores == [scores[tree] for tree in trees]
    counts, total = Counter(trees), sum(map(math.exp, scores.values()))
    for tree, score in scores.items():
        assert counts[tree] / 4000 == pytest.approx(math.exp(score) / total, abs=0.025)


def confidences(batch, settings, table=None):
    outcome, forest = forest_of(batch, settings, table=table)
    found = analyses(outcome, outcome.best())
    arguments = found.readings.arguments
    shares = confidence(outcome, forest, arguments, positions(arguments)).cpu()
    shares = [
        row[slots != NO_SLOT].tolist() for row, slots in zip(shares, arguments.cpu(), strict=True)
    ]
    return [dict(zip(found.relations(at), each, strict=True)) for at, each in enumerate(shares)]


@pytest.mark.parametrize("text", [CONTROL, RELATIVE, COORDINATED])
def test_confidence_equals_enumeration(text):
    batch = [each for seed in range(3) for each in cases(seed, [text], spread=1)]
    found = confidences(batch, replace(EXHAUSTIVE, samples=1005))
    for each, shares in zip(batch, found, strict=True):
        mass = {key: sum(map(math.exp, scores)) for key, scores in by_relations(each).items()}
        for relation, share in shares.items():
            exact = sum(p for relations, p in mass.items() if relation in relations)
            assert share == pytest.approx(exact / sum(mass.values()), abs=0.05)
    assert any(0.1 < share < 0.9 for shares in found for share in shares.values())


def test_confidence_depends_on_the_seed_and_not_on_the_batch():
    batch = cases(0, [CONTROL, "Ana sang ) ) to the", *LONG], spread=1)
    settings = SearchSettings(samples=20)
    together = confidences(batch, settings)
    assert together == [confidences([each], settings, cold_table())[0] for each in batch]
    assert together != confidences(batch, replace(settings, seed=1))


def everything(batch, table):
    outcome, forest = forest_of(batch, replace(NARROW, rounds=2, samples=2), table=table)
    interpreter = Interpreter(forest, table, outcome.chart.lattice.entry)
    best, goal = k_best(forest, forest.edges.score, 3, interpreter)
    sentence = forest.items.sentence[forest.goals][goal]
    return [
        results(outcome),
        inside_outside(forest, forest.edges.score).marginal.tolist(),
        confidence(
            outcome, forest, analyses(outcome, best, sentence).readings.arguments, sentence
        ).tolist(),
    ]


def test_on_the_pretend_device_kernels_and_waits_do_not_grow_with_the_batch(pretend):
    texts = [*SENTENCES[1:4], "the ) boat sank"]
    large = [each for seed in range(128) for each in cases(seed, texts)]
    expected, costs = everything(large, cold_table()), []
    with torch.no_grad(), pretend() as gpu:
        table = cold_table(gpu.device)
        assert everything(large, table) == expected
        for batch in large[:32], large:
            before = gpu.kernels, gpu.syncs.total()
            everything(batch, table)
            costs.append((gpu.kernels - before[0], gpu.syncs.total() - before[1]))
    assert all(many <= 2 * few for few, many in zip(*costs, strict=True))
