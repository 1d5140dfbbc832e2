from dataclasses import replace

import pytest
import torch

from hpsg_torch.grammar.replay import replay
from hpsg_torch.search.cfg.features import ATOMS, Atoms
from hpsg_torch.search.cfg.guide import FINISH, FIRST_SCHEMA, SHIFT, Guide
from hpsg_torch.search.cfg.perceptron import Perceptron
from hpsg_torch.search.cfg.recognition import CfgWork
from hpsg_torch.search.cfg.shift_reduce import shift_reduce
from hpsg_torch.search.cfg.stacks import Phrases
from hpsg_torch.search.chart import Chart
from hpsg_torch.search.forest import UNIT
from tests.search.cases import (
    EXHAUSTIVE,
    LEXICON,
    SENTENCES,
    case,
    cases,
    derivation,
    english,
    lattice,
    results,
    run,
    template,
    warm_table,
)
from tests.search.cfg.cases import BOTH, TEMPLATES, jumbled, linked, symbols, trees


def phrases_of(batch, settings=EXHAUSTIVE):
    table = warm_table()
    return Phrases(Chart(table, lattice(table, batch), settings, None, None, None, False))


def first_legal(choices, step):
    return choices.legal.int().argmax(1)


def parse(batch, policy=first_legal, names=BOTH, **settings):
    phrases, work = phrases_of(batch, replace(EXHAUSTIVE, **settings)), CfgWork()
    outcome = shift_reduce(phrases, linked(names), symbols(linked(names), batch), policy, work)
    return results(outcome), work


def allowed_paths(templates):
    """Every sequence of actions that the guide allows. Each path needs a guide of its own."""
    entries = linked().entries(torch.tensor([TEMPLATES.index(t) for t in templates]))
    guide = Guide(linked(), torch.cat([entries, torch.tensor([-1])])[None], EXHAUSTIVE)

    def walk(stack, queue, path, expected):
        guide._expected = expected
        made = guide.actions(*torch.tensor([UNIT, *stack][-2:])[:, None])[0].tolist()
        assert any(made), "a dead end"
        for action in (action for action, item in enumerate(made) if item != UNIT):
            if action == FINISH:
                yield path
            elif action == SHIFT:
                guide._expected = expected.clone()
                guide.shift_after(torch.tensor(stack[-1:]))
                yield from walk([*stack, queue[0]], queue[1:], (*path, "shift"), guide._expected)
            else:
                schema = action - FIRST_SCHEMA
                rest = stack[: -english().schemata[schema].arity]
                yield from walk([*rest, made[action]], queue, (*path, schema), expected)

    first, *queue = guide.words[0].tolist()
    return list(walk([first], queue, ("shift",), guide._expected))


@pytest.mark.parametrize("text", ["the old boat in Oslo sank", "Ana and Li often sang"])
def test_the_guide_allows_exactly_the_trees_of_the_cfg(text):
    templates = [LEXICON[word][0] for word in text.split()]
    found = allowed_paths(templates)
    assert len(found) == len(set(found)) > 1
    assert set(found) == set(trees(BOTH, templates))


@pytest.mark.parametrize("seed", range(2))
def test_whatever_it_chooses_the_grammar_licenses(seed):
    generator = torch.Generator().manual_seed(seed)

    def at_random(choices, step):
        return torch.multinomial(choices.legal.float(), 1, generator=generator)[:, 0]

    batch = cases(seed, SENTENCES + jumbled(seed))
    found, _ = parse(batch, at_random)
    assert sum(each.spanned for each in found[: len(SENTENCES)]) >= len(SENTENCES) - 1
    for ours, best in zip(found, results(run(batch)), strict=True):
        pieces = [replay(english(), derivation(p), root=ours.spanned) for p in ours.pieces]
        assert ours.relations == [relation for each in pieces for relation in each.relations]
        assert not ours.spanned or (best.spanned and ours.score <= best.score)


def test_a_sequence_that_fails_gives_way_to_the_next_and_then_to_fragments():
    # This CFG knows no complements, so it lets the transitive verb through.
    stuck = case("we sang", 0)
    stuck.lexical = [
        {template("pronoun"): 0.0},
        dict(zip(LEXICON["sang"], [-1.0, 0.0], strict=True)),
    ]
    (found,), work = parse([stuck], names=("blunt",))
    assert found.spanned and found.types[1] == "verb_arg1"
    assert work.ranks == {2: 1}
    for limit in {"max_sequences": 1}, {"sequence_width": 0.5}, {"sequence_lexical_width": 0.5}:
        (found,), work = parse([stuck], names=("blunt",), **limit)
        assert not found.spanned and found.types[1] == "verb_arg12"
        assert not work.ranks


@pytest.mark.parametrize("texts", [["the boat ??? the map", "???"], ["???"]])
def test_a_word_with_no_template_is_left_out(texts):
    found, _ = parse(cases(0, texts))
    for text, each in zip(texts, found, strict=True):
        assert not each.spanned
        assert [t == "unknown" for t in each.types] == [word == "???" for word in text.split()]
    assert len(found[0].pieces) == (3 if len(texts) > 1 else 1)


def test_atoms_do_not_depend_on_the_batch():
    def seen(batch):
        phrases, rows = phrases_of(batch), []
        entries = symbols(linked(), batch)
        atoms = Atoms(phrases, [word for each in batch for word in each.words], entries, entries)

        def policy(choices, step):
            place = phrases.chart.items.start[choices.stack[:, 0]]
            rows.append(atoms(choices)[place // phrases.chart.regrets.stride == len(batch) - 1])
            return first_legal(choices, step)

        shift_reduce(phrases, linked(), entries, policy, CfgWork())
        return torch.cat(rows)

    batch = cases(0, [SENTENCES[-3], "Ana and Li often sang"])
    alone = seen(batch[1:])
    assert len(alone) and alone.shape[1] == len(ATOMS)
    assert torch.equal(alone, seen(batch))


def test_the_perceptron_learns_what_only_a_conjunction_tells():
    atoms = torch.randint(2, (2000, len(ATOMS)), generator=torch.Generator().manual_seed(0))
    told = [ATOMS.index("s0.template"), ATOMS.index("distance")]
    atoms[:, [n for n in range(len(ATOMS)) if n not in told]] = 0
    gold = atoms[:, told[0]] ^ atoms[:, told[1]]
    legal = torch.ones((len(gold), 2), dtype=torch.bool)
    perceptron = Perceptron.untrained(2, atoms.device)
    perceptron.learn(atoms[:1800], legal[:1800], gold[:1800], epochs=20, seed=0)
    assert (perceptron.choose(atoms[1800:], legal[1800:]) == gold[1800:]).float().mean() > 0.9
    legal[:, 0] = False
    assert perceptron.choose(atoms, legal).all()
