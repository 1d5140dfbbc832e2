import random
import subprocess
import sys
from dataclasses import replace
from itertools import product
from math import inf

import pytest
import torch

import hpsg_torch
from hpsg_torch.model import load_model, save_model
from hpsg_torch.parser import Parser
from hpsg_torch.scoring.dependency import shift_reduce as machine
from hpsg_torch.scoring.dependency.guides import FREE, guide_heads, vote
from hpsg_torch.scoring.dependency.spanning_tree import spanning_trees
from hpsg_torch.search.settings import GUIDES, SearchSettings
from hpsg_torch.training.guides import climb
from tests.conftest import ROOT, TINY_CONFIG
from tests.constraints.trees import (
    TELESCOPE,
    as_columns,
    as_trees,
    is_tree,
    random_projective,
    tiny_examples,
)

TREES = {n: list(filter(is_tree, product(range(-1, n), repeat=n))) for n in range(1, 6)}


def guided(parser, guide, penalty=None):
    return Parser(parser.model, replace(parser.settings, guide=guide, guide_penalty=penalty))


@pytest.mark.parametrize("ties", [False, True])
def test_spanning_trees_equal_brute_force(ties):
    generator = torch.Generator().manual_seed(0)
    lengths = torch.randint(1, 6, (150,), generator=generator)
    arcs = torch.randn(int(lengths.sum()), 6, generator=generator)
    arcs = arcs.round() if ties else arcs
    found = as_trees(spanning_trees(arcs, lengths), lengths)
    for tree, table in zip(found, arcs.split(lengths.tolist()), strict=True):
        rows = table.tolist()
        totals = {t: sum(r[h + 1] for r, h in zip(rows, t, strict=True)) for t in TREES[len(rows)]}
        assert totals[tuple(tree)] == pytest.approx(max(totals.values()))


def test_long_sentences_get_trees_whatever_their_batch():
    generator = torch.Generator().manual_seed(1)
    lengths = torch.tensor([60, 1, 33, 17])
    arcs = torch.randn(111, 61, generator=generator)
    found = as_trees(spanning_trees(arcs, lengths), lengths)
    for tree, table in zip(found, arcs.split(lengths.tolist()), strict=True):
        length = torch.tensor([len(tree)])
        assert is_tree(tree)
        assert [tree] == as_trees(spanning_trees(table[:, : len(tree) + 1], length), length)


def test_the_vote_takes_the_majority_arc_by_arc():
    trees = [[1, -1, 1, 1], [1, -1, 3, 0], [2, -1, 3, 1]]
    columns = [as_columns([tree])[0] for tree in trees]
    lengths = torch.tensor([4])
    assert as_trees(vote(columns, [1, 1, 1.125], lengths), lengths) == [[1, -1, 3, 1]]


def slow_shift_reduce(length, choose):
    """`choose(slots)` ranks the actions. An empty slot holds `length`."""
    stack, ahead, heads, left, right = [], 0, [-1] * length, {}, {}
    while ahead < length or len(stack) > 1:
        third, under, top = [length, length, length, *stack][-3:]
        slots = [third, under, top, ahead, left.get(top, length), right.get(under, length)]
        legal = [ahead < length, len(stack) > 1, len(stack) > 1]
        action = next(each for each in choose(slots) if legal[each])
        if action == machine.SHIFT:
            stack.append(ahead)
            ahead += 1
        elif action == machine.LEFT_ARC:
            heads[under], left[top] = top, stack.pop(-2)
        else:
            heads[top], right[under] = under, stack.pop()
    return heads


@torch.no_grad()
def test_shift_reduce_in_step_equals_one_sentence_at_a_time():
    torch.manual_seed(0)
    classifier = machine.Classifier.untrained(8, 16, torch.device("cpu"))
    lengths = torch.randint(1, 14, (25,))
    states = torch.randn(int(lengths.sum()), 8)
    found = as_trees(machine.shift_reduce(classifier, states, lengths), lengths)
    for tree, own in zip(found, states.split(lengths.tolist()), strict=True):

        def ranked(slots, own=own):
            scores = classifier.actions(classifier.words(own), torch.tensor([slots]))
            return scores[0].argsort(descending=True).tolist()

        assert is_tree(tree) and tree == slow_shift_reduce(len(own), ranked)


def test_the_oracle_leads_to_its_tree():
    chance = random.Random(0)
    for length in range(1, 25):
        tree = random_projective(chance, length)
        slots, actions = machine.oracle(*as_columns([tree]))
        taught = dict(zip(map(tuple, slots.tolist()), actions.tolist(), strict=True))
        replayed = slow_shift_reduce(length, lambda s, t=taught: [t.get(tuple(s), machine.SHIFT)])
        assert replayed == tree


def test_mirroring_reverses_each_sentence():
    columns, lengths = as_columns([[1, -1, 1, 2], [-1], [-1, 0]])
    mirrored = as_trees(machine.mirror_heads(columns, lengths), lengths)
    assert mirrored == [[1, 2, -1, 2], [-1], [1, -1]]


@pytest.mark.parametrize("guide", GUIDES)
def test_each_guide_learns_the_tiny_trees(parser, guide):
    model = parser.model
    examples = tiny_examples(model.grammar)
    scores = model.scorer.score([each.words for each in examples], keep_states=True)
    gold, _ = as_columns([each.heads for each in examples])
    assert (guide_heads(guide, model.guides, scores) == gold).float().mean() > 0.9


def jumbled(parser):
    chance = random.Random(0)
    examples = tiny_examples(parser.model.grammar)[:20]
    return [chance.sample(e.words, len(e.words)) for e in examples] + [e.words for e in examples]


def test_agreement_keeps_only_the_shared_arcs(parser):
    scores = parser.model.scorer.score(jumbled(parser), keep_states=True)
    one, other, both = (
        guide_heads(name, parser.model.guides, scores)
        for name in ("left-to-right", "spanning-tree", "agreement")
    )
    assert (one != other).any() and ((both == FREE) == (one != other)).all()
    assert (both == one)[both != FREE].all()


def test_a_hard_guide_is_followed_and_one_with_no_penalty_changes_nothing(parser):
    sentences = jumbled(parser)
    scores = parser.model.scorer.score(sentences, keep_states=True)
    trees = as_trees(guide_heads("right-to-left", parser.model.guides, scores), scores.lengths)
    hard = list(guided(parser, "right-to-left", inf).parse(sentences))
    spanning = [(p.heads, t) for p, t in zip(hard, trees, strict=True) if p.status == "success"]
    assert len(spanning) > 10 and all(heads == tree for heads, tree in spanning)

    def summary(parses):
        return [(parse.status, parse.score, parse.tree) for parse in parses]

    plain = summary(parser.parse(sentences))
    assert summary(guided(parser, "right-to-left", 0.0).parse(sentences)) == plain != summary(hard)


def test_given_heads_overrule_a_guide(parser):
    given = [hpsg_torch.constrain(TELESCOPE, heads={4: head}) for head in (1, 3)]
    assert [parse.heads[4] for parse in guided(parser, "vote", 30.0).parse(given)] == [1, 3]


def test_guides_and_constraints_on_the_pretend_device(parser, tiny_folder, pretend):
    given = [hpsg_torch.constrain(TELESCOPE, heads={4: 3}, spans=[(5, 7)]), "She left."]
    expected = [parse.tree for parse in guided(parser, "vote").parse(given)]
    with pretend() as gpu:
        placed = hpsg_torch.load(tiny_folder, gpu.device)
        assert [parse.tree for parse in guided(placed, "vote").parse(given)] == expected
        costs = []
        for copies in 1, 20:
            scores = placed.model.scorer.score([TELESCOPE] * copies, keep_states=True)
            before = gpu.kernels
            guide_heads("vote", placed.model.guides, scores)
            costs.append(gpu.kernels - before)
    assert costs[0] == costs[1]


@pytest.mark.parametrize(("peak", "found"), [(0, 0), (1.2, 1), (3.5, 4), (99, 8)])
def test_climbing_finds_the_peak(peak, found):
    assert climb(lambda x: -abs(x - peak), [0, 0.5, 1, 2, 4, 8], 1) == found


def test_a_model_without_guides_loads_and_says_what_it_lacks(parser, tmp_path):
    save_model(replace(parser.model, guides={}), tmp_path / "model")
    plain = Parser(load_model(tmp_path / "model"))
    assert next(plain.parse([hpsg_torch.constrain(TELESCOPE, heads={4: 3})])).heads[4] == 3
    with pytest.raises(hpsg_torch.HpsgError, match="no dependency parsers"):
        guided(plain, "vote")
    with pytest.raises(hpsg_torch.HpsgError, match="one of left-to-right"):
        SearchSettings(guide="mst")


def test_plain_parsing_imports_no_guide(tiny_folder):
    code = (
        f"import sys, hpsg_torch; list(hpsg_torch.load({str(tiny_folder)!r}).parse(['She left.']));"
        "sys.exit('hpsg_torch.scoring.dependency' in sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code], cwd=ROOT, check=True)


def test_the_experiment_has_the_papers_rows(run, tiny_folder, tmp_path):
    options = "--model", tiny_folder, "--data", TINY_CONFIG.with_suffix(""), "--output", tmp_path
    status, output, _ = run("experiment", "dependency_constraints", "--limit", 8, *options)
    rows = [line.strip("| ").split(" | ") for line in output.splitlines() if line.startswith("| ")]
    names = ["none", "left-to-right", *GUIDES, "gold", "gold"]
    assert status == 0 and [row[0] for row in rows[1:] if row[0][0] != "*"] == names * 3
    assert float(rows[-1][6]) > 90
