import random
from dataclasses import replace

import pytest
import torch

from hpsg_torch.errors import HpsgError
from hpsg_torch.grammar.replay import replay
from hpsg_torch.search.settings import SearchSettings
from tests.search import naive
from tests.search.cases import (
    EXHAUSTIVE,
    LONG,
    SENTENCES,
    Features,
    case,
    cases,
    cold_table,
    derivation,
    english,
    results,
    run,
)

NARROW = SearchSettings(beam_size=2, beam_width=2, lexical_size=2, bound=2, rounds=4)
BROKEN = ["the ) boat sank", "Ana sang ) ) to the", "to", "and and", "a boat ??? sank", "???"]
MIXED = SENTENCES + LONG + BROKEN


@pytest.mark.parametrize("features", [None, Features()])
@pytest.mark.parametrize("seed", range(3))
def test_without_beams_the_chart_equals_naive_cky(seed, features):
    batch, unique = cases(seed, SENTENCES + LONG[:1]), 0
    for each, found in zip(batch, results(run(batch, edge_scorer=features)), strict=True):
        best = naive.best(naive.parses(each, features))
        assert found.spanned
        assert found.score == best[0][0]
        if len(best) == 1:
            unique += 1
            assert derivation(found.pieces[0]) == best[0][1]
    assert unique >= 3


@pytest.mark.parametrize("seed", range(8))
def test_relations_equal_those_of_unification(seed):
    for found in results(run(cases(seed, SENTENCES + LONG))):
        expected = replay(english(), derivation(found.pieces[0]))
        assert tuple(found.types) == expected.types
        assert tuple(found.relations) == expected.relations
        assert tuple(found.roots) == expected.roots


def test_a_gap_and_a_passive():
    each = case("the boat we think Ana bought was sold", 0, spread=0)
    each.arcs = [
        [0.0 if head == gold else -9.0 for head in range(-1, 8)]
        for gold in (1, 6, 3, 1, 5, 3, -1, 6)
    ]
    (found,) = results(run([each], SearchSettings()))
    assert {(5, "ARG1", 4), (5, "ARG2", 1), (7, "ARG1", None), (7, "ARG2", 1)} <= {*found.relations}
    assert found.roots == [7]


@pytest.mark.parametrize("seed", range(4))
def test_the_bound_loses_no_parse_within_it(seed):
    for each in cases(seed, SENTENCES + LONG, spread=6):
        (exact,) = results(run([each]))
        tight = replace(EXHAUSTIVE, bound=1 / 1024 - exact.score, bound_per_word=0)
        assert results(run([each], tight)) == [exact]
        if exact.score < -1:
            assert not run([each], replace(tight, bound=-exact.score - 0.01)).spanned.any()


@pytest.mark.parametrize("settings", [EXHAUSTIVE, NARROW, replace(NARROW, global_width=3)])
def test_neither_the_batch_nor_the_table_breaks_a_tie(settings):
    batch = cases(0, MIXED, spread=1, step=1)
    expected = results(run(batch, settings))
    assert results(run(batch[::-1], settings, cold_table())) == expected[::-1]
    table, order = cold_table(), random.Random(0).sample(range(len(batch)), len(batch))
    for number in order:
        assert results(run([batch[number]], settings, table)) == [expected[number]]


def test_pairs_taken_in_lots_give_the_same_parses(monkeypatch):
    batch = cases(0, MIXED, spread=1, step=1)
    expected = results(run(batch, NARROW))
    monkeypatch.setattr("hpsg_torch.search.round.PAIRS_AT_ONCE", 40)
    assert results(run(batch, replace(NARROW, preserve=True))) == expected


def layers(outcome):
    """The merits of the items in each layer of each cell that does not span its sentence."""
    items, cells = outcome.chart.items, {}
    keys = zip(items.start.tolist(), items.width.tolist(), items.layer.tolist(), strict=True)
    for key, merit in zip(keys, (items.score + items.outlook).tolist(), strict=True):
        cells.setdefault(key, []).append(merit)
    return cells


@pytest.mark.parametrize(
    ("beam", "keep"),
    [
        ({"beam_size": 2}, lambda merits: merits[:2]),
        ({"beam_width": 1.0}, lambda merits: [m for m in merits if m >= merits[0] - 1]),
    ],
)
def test_local_beams_keep_the_best_of_a_cell(beam, keep):
    batch = cases(0, LONG)
    full, pruned = (
        layers(run(batch)),
        layers(run(batch, replace(EXHAUSTIVE, skip_penalty=None, **beam))),
    )
    whole = {len(each.words) for each in batch}
    beamed = [
        merits for (_, w, layer), merits in pruned.items() if 1 < w < min(whole) and not layer
    ]
    assert all(keep(merits) == merits for merits in beamed)
    first = [key for key in full if key[1:] == (2, 0)]
    assert any(keep(full[key]) != full[key] for key in first)
    assert all(pruned[key] == keep(full[key]) for key in first)


def test_lexical_beams():
    batch = cases(0, LONG)
    full = layers(run(batch))
    narrow = replace(EXHAUSTIVE, lexical_size=2, lexical_width=1.0, skip_penalty=None)
    pruned = layers(run(batch, narrow))
    for key in (key for key in full if key[1:] == (1, 0)):
        assert pruned[key] == [merit for merit in full[key][:2] if merit >= full[key][0] - 1]


def test_only_the_sentences_that_failed_go_round_again():
    batch = cases(1, SENTENCES + LONG)
    first = run(batch, replace(NARROW, rounds=1, skip_penalty=None))
    outcome = run(batch, NARROW)
    assert 0 < first.spanned.sum() < outcome.spanned.sum()
    later = outcome.chart.items.start[len(first.chart.items) :] // outcome.chart.regrets.stride
    assert set(later.tolist()) == set((~first.spanned).nonzero().flatten().tolist())


@pytest.mark.parametrize("seed", range(3))
def test_fragments_are_the_fewest_pieces_and_then_the_best(seed):
    batch = cases(seed, [*BROKEN[:4], "we think Ana to the boat in ) Li sang often"])
    outcome = run(batch, replace(EXHAUSTIVE, skip_penalty=None))
    for each, found in zip(batch, results(outcome), strict=True):
        assert not found.spanned
        assert (len(found.pieces), found.score) == naive.fewest_pieces(each)
        parts = [replay(english(), derivation(piece), root=False) for piece in found.pieces]
        assert found.relations == [relation for part in parts for relation in part.relations]
        assert found.roots == [part.roots[0] for part in parts]


def tokens(node):
    return [t for child in node.children for t in tokens(child)] if node.children else [node.token]


@pytest.mark.parametrize("word", ["???", ")"])
@pytest.mark.parametrize("at", range(6))
def test_a_word_that_fits_nowhere_leaves_the_other_relations_intact(word, at):
    words, heads = ["the", "old", "boat", "was", "sold"], [2, 2, 3, -1, 3]

    def moved(position):
        return position if position is None else position + (position >= at)

    def parse(words, heads):
        each = case(" ".join(words), 0, spread=0)
        each.arcs = [[-4.0 * (h != head) for h in range(-1, len(words))] for head in heads]
        return results(run([each], SearchSettings()))[0]

    clean, heads = parse(words, heads), list(map(moved, heads))
    found = parse([*words[:at], word, *words[at:]], [*heads[:at], moved(3), *heads[at:]])
    assert not found.spanned
    assert found.relations == [(moved(p), label, moved(a)) for p, label, a in clean.relations]
    assert [t for piece in found.pieces for t in tokens(piece)] == list(range(6))


def test_the_limit_on_edges_stops_only_the_sentence_that_passes_it():
    batch = cases(0, [SENTENCES[1], LONG[1], SENTENCES[2]])
    outcome = run(batch, replace(EXHAUSTIVE, max_edges=200))
    assert outcome.overflowed.tolist() == [False, True, False]
    assert outcome.chart.work.pairs <= 3 * 200
    assert results(outcome)[::2] == results(run(batch[::2]))
    assert results(outcome)[1].roots == []


def test_scores_that_are_not_numbers_spoil_only_their_sentence():
    batch = cases(0, SENTENCES[1:4])
    batch[1].arcs[0] = [float("nan")] * len(batch[1].arcs[0])
    batch[1].lexical[2] = dict.fromkeys(batch[1].lexical[2], float("nan"))
    found = results(run(batch, NARROW))
    assert found[::2] == results(run(batch[::2], NARROW))
    assert not found[1].spanned


def test_weights_scale_the_scores():
    batch = cases(0)
    doubled = results(run(batch, replace(EXHAUSTIVE, lexical_weight=2, arc_weight=2)))
    assert [each.score for each in doubled] == [2 * each.score for each in results(run(batch))]
    ignored = results(run(batch, replace(EXHAUSTIVE, lexical_weight=0, arc_weight=0)))
    assert all(each.spanned and each.score == 0 for each in ignored)


@pytest.mark.parametrize("bad", [{"beam_size": 0}, {"widening": 0.5}, {"max_length": 5000}])
def test_a_bad_setting_is_named(bad):
    with pytest.raises(HpsgError, match=next(iter(bad))):
        SearchSettings(**bad)


def test_the_same_on_the_pretend_device(pretend):
    batch = cases(0, SENTENCES[2:5] + BROKEN)
    settings = replace(NARROW, rounds=2, global_width=4, preserve=True, max_medial_width=5)
    expected = results(run(batch, settings, edge_scorer=Features()))
    with torch.no_grad(), pretend() as gpu:
        outcome = run(batch, settings, cold_table(gpu.device), edge_scorer=Features())
        assert results(outcome) == expected


@pytest.mark.skipif(not torch.cuda.is_available(), reason="no GPU")
def test_the_same_on_cuda():
    batch = cases(0, MIXED)
    assert results(run(batch, NARROW, cold_table("cuda"))) == results(run(batch, NARROW))
