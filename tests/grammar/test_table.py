import random
from itertools import count

import pytest
import torch
from safetensors.torch import load, save

from hpsg_torch.errors import HpsgError
from hpsg_torch.grammar.derivation import Leaf, Relation, Template
from hpsg_torch.grammar.grammar import load_grammar
from hpsg_torch.grammar.signs import NO_SLOT, SLOT_LABELS, Failure
from hpsg_torch.grammar.table import RuleTable
from tests.grammar.samples import (
    FOLDERS,
    TOY,
    full_unification,
    grammar_named,
    random_derivations,
    random_templates,
)


def new_table(name, grammar=None, **options):
    templates = random_templates(name)
    lexemes = sorted({each.lexeme for each in templates})
    chains = sorted({each.rules for each in templates})
    return RuleTable(grammar or grammar_named(name), lexemes, chains, **options)


def tensor(table, values):
    return torch.tensor(values, dtype=torch.int64).to(table.device)


def entries_of(table, templates):
    lexemes = [table.lexemes.index(each.lexeme) for each in templates]
    chains = [table.chains.index(each.rules) for each in templates]
    return table.entries(tensor(table, lexemes), tensor(table, chains))


def explore(table, name, seed=0, size=400):
    """Combine random signs for three rounds. What is returned holds no sign or rule numbers."""
    rng, record = random.Random(seed), []
    entries = entries_of(table, rng.choices(random_templates(name), k=40))
    record += [table.entry_self[entries].tolist(), table.entry_slots[entries].tolist()]
    record += [(table.entry_type[n], table.entry_template[n]) for n in entries.tolist()]
    pool = table.entry_sign[entries].tolist()
    for _ in range(3):
        left, right = (tensor(table, rng.choices(pool, k=size)) for _ in range(2))
        for source, rule in (table.binary(left, right), table.unary(left[:40])):
            mother = table.rule_mother[rule]
            signs = (table.sign_key, table.sign_root, table.sign_fragment, table.sign_index)
            columns = [source, table.rule_schema[rule], table.rule_links[rule]]
            record += [each.tolist() for each in columns + [each[mother] for each in signs]]
            record += [(table.sign_label[n], table.sign(n)) for n in mother.tolist()]
            pool += mother.tolist()
    return record


@pytest.mark.parametrize("name", FOLDERS)
def test_matches_are_those_of_trying_every_schema(name):
    table, rng = new_table(name), random.Random(0)
    explore(table, name)
    signs = range(len(table.sign_key))
    for look_up, arity in ((table.binary, 2), (table.unary, 1)):
        inputs = [rng.choices(signs, k=arity) for _ in range(500)]
        expected = [
            (position, number, rule.mother)
            for position, daughters in enumerate(inputs)
            for number, schema in enumerate(table.grammar.schemata)
            for rule in [table.grammar.combine(schema, *map(table.sign, daughters))]
            if not isinstance(rule, Failure)
        ]
        source, rule = look_up(*tensor(table, inputs).T)
        mothers = map(table.sign, table.rule_mother[rule].tolist())
        found = zip(source.tolist(), table.rule_schema[rule].tolist(), mothers, strict=True)
        assert list(found) == expected != []


def relations_from_table(table, derivation):
    """Find each node's rule going up, then hand index numbers down through the links."""
    fresh, words = count(), []

    def up(node):
        if isinstance(node, Leaf):
            entry = entries_of(table, [node.template])
            return table.entry_sign[entry], int(entry), []
        daughters = [up(each) for each in node.daughters]
        look_up = table.unary if len(daughters) == 1 else table.binary
        rules = look_up(*(each[0] for each in daughters)).rule
        schema = list(table.grammar.schema_named).index(node.schema)
        rule = rules[table.rule_schema[rules] == schema]
        return table.rule_mother[rule], int(rule), daughters

    def down(built, ids):
        _, number, daughters = built
        if not daughters:
            words.append((number, ids))
        classes = ids + [next(fresh) for _ in range(2 * table.variables)]
        for side, daughter in enumerate(daughters):
            down(daughter, [classes[link] for link in table.rule_links[number, side].tolist()])

    down(up(derivation), [next(fresh) for _ in range(table.variables)])
    selves = [int(table.entry_self[entry]) for entry, _ in words]
    owners = {words[n][1][own]: n for n, own in enumerate(selves) if own >= 0}
    return tuple(
        Relation(position, label, owners.get(ids[slot]) if slot >= 0 else None)
        for position, (entry, ids) in enumerate(words)
        for label, slot in zip(SLOT_LABELS, table.entry_slots[entry].tolist(), strict=True)
        if slot != NO_SLOT
    )


@pytest.mark.parametrize("name", FOLDERS)
def test_links_give_the_relations_of_full_unification(name):
    table = new_table(name)
    for tree, _ in random_derivations(name)[-100:]:
        assert relations_from_table(table, tree) == full_unification(table.grammar, tree).relations


@pytest.mark.parametrize("name", FOLDERS)
def test_cold_warm_tuned_and_restored_tables_agree(name):
    expected = explore(new_table(name), name)
    warm, restored = new_table(name), new_table(name)
    explore(warm, name, seed=1)
    warm.tune_quick_check()
    restored.restore(load(save(warm.state())))
    assert restored.paths == warm.paths
    assert explore(warm, name) == expected
    assert explore(restored, name) == expected


def test_a_restored_table_unifies_nothing_again():
    warm, restored = new_table("english"), new_table("english")
    expected = explore(warm, "english")
    restored.restore(warm.state())
    assert 0 < len(restored) == len(warm)
    assert explore(restored, "english") == expected
    assert restored.counts.unified == restored.counts.failed == 0 < warm.counts.unified


def test_an_empty_table_round_trips_and_takes_empty_input():
    table = new_table("toy")
    table.restore(table.state())
    nothing = tensor(table, [])
    assert len(table.entries(nothing, nothing)) == 0
    assert len(table.binary(nothing, nothing).rule) == len(table.unary(nothing).rule) == 0
    assert explore(table, "toy") == explore(new_table("toy"), "toy")


def test_an_invalid_template_has_no_entry():
    table = new_table("toy")
    found = entries_of(table, [Template("name", ("passive",)), Template("name")])
    assert found.tolist() == [-1, 0]


@pytest.mark.parametrize(
    ("old", "new", "warm"),
    [("; A small", "; One small", True), ("SLASH short", "SLASH list", False)],
)
def test_a_state_is_dropped_when_the_grammar_changes_its_meaning(tmp_path, old, new, warm):
    (tmp_path / "grammar.tdl").write_text((TOY / "grammar.tdl").read_text().replace(old, new))
    table, edited = new_table("toy"), new_table("toy", load_grammar(tmp_path))
    explore(table, "toy")
    edited.restore(table.state())
    assert (len(edited) > 0) == warm


def test_a_damaged_state_is_our_error():
    table = new_table("toy")
    explore(table, "toy")
    state = table.state()
    for name, packed in state.items():
        with pytest.raises(HpsgError, match="damaged"):
            table.restore(state | {name: packed[:-3]})


@pytest.mark.parametrize("max_pairs", [10, 1000, 20_000])
def test_the_cap_holds_and_changes_no_result(max_pairs):
    capped, free = new_table("english", max_pairs=max_pairs), new_table("english")
    explore(free, "english", size=50)
    capped.restore(free.state())
    for seed in range(4):
        assert explore(capped, "english", seed) == explore(free, "english", seed)
        capped.trim()
        assert len(capped) <= max_pairs
        assert len(capped.rule_mother) + len(capped.sign_key) <= max_pairs / 4
    assert len(capped) < len(free)


def test_the_table_runs_on_a_second_device(pretend):
    expected = [explore(new_table("english"), "english", seed) for seed in range(2)]
    with pretend() as gpu:
        table = new_table("english", device=gpu.device)
        assert explore(table, "english") == expected[0]
        table.tune_quick_check()
        table.restore(table.state())
        assert explore(table, "english", 1) == expected[1]
        table.max_pairs = len(table) - 1
        table.trim()
        assert explore(table, "english") == expected[0]
