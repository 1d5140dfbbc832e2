import pickle
import random
import subprocess
import sys

import pytest

from hpsg_torch.errors import HpsgError
from hpsg_torch.grammar.derivation import Leaf, Phrase, Template
from hpsg_torch.grammar.grammar import load_grammar
from hpsg_torch.grammar.replay import ReplayError, replay, sign_of
from tests.grammar.samples import (
    FOLDERS,
    TOY,
    full_unification,
    grammar_named,
    joined,
    random_derivations,
)


def word(lexeme, *rules):
    return Leaf(0, Template(lexeme, rules))


NAME, TRANSITIVE = word("name"), word("transitive(object)")
GAPPED = joined("gap", TRANSITIVE)


@pytest.fixture
def toy():
    return grammar_named("toy")


def test_control_and_a_gap_are_resolved_by_sharing(toy):
    # Boats Ana tried-to fix
    clause = joined("subj_head", NAME, joined("head_comp", word("control(wanted)"), GAPPED))
    semantics = replay(toy, joined("filler_head", NAME, clause))
    assert semantics.types == ("noun_arg0", "noun_arg0", "verb_arg12", "verb_arg12")
    assert semantics.relations == ((2, "ARG1", 1), (2, "ARG2", 3), (3, "ARG1", 1), (3, "ARG2", 0))
    assert semantics.roots == (2,)


def test_a_lexical_rule_can_leave_a_slot_unexpressed(toy):
    passive = joined("head_mod", word("transitive(object)", "passive"), word("modifier"))
    semantics = replay(toy, joined("subj_head", NAME, passive))
    assert semantics.types[2] == "adj_mod_arg0"
    assert semantics.relations == ((1, "ARG1", None), (1, "ARG2", 0), (2, "MOD", 1))


@pytest.mark.parametrize(
    ("node", "reason"),
    [
        (word("nothing"), "unknown type nothing"),
        (word("transitive(object"), "malformed lexeme"),
        (word("np"), "np: not a lexical entry"),
        (word("intransitive(object)"), "intransitive: clash at ARG-ST"),
        (word("name", "nothing"), "unknown lexical rule nothing"),
        (word("name", "passive"), "passive: clash at SIGN.VAL.COMPS"),
        (joined("nothing", NAME), "unknown schema nothing"),
        (joined("head_comp", TRANSITIVE), "head_comp: takes 2 daughters"),
        (joined("head_comp", TRANSITIVE, word("modifier")), "head_comp: clash at LOCAL.HEAD"),
        (joined("coordination", GAPPED, GAPPED), "coordination: clash at SLASH"),
        (
            joined("subj_head", NAME, joined("head_comp", word("reflexive(object)"), NAME)),
            "subj_head: two filled indices meet",
        ),
        (
            joined("same", joined("same", joined("same", word("modifier")))),
            "same: too many unary schemata in a row",
        ),
    ],
)
def test_the_lowest_failure_is_reported(toy, node, reason):
    with pytest.raises(ReplayError) as caught:
        replay(toy, Phrase("head_mod", (node, word("modifier"))))
    assert (caught.value.node, caught.value.reason) == (node, reason)
    assert pickle.loads(pickle.dumps(caught.value)).reason == reason


def test_only_a_whole_parse_must_be_a_root(toy):
    phrase = Phrase("head_comp", (Leaf(4, TRANSITIVE.template), Leaf(5, NAME.template)))
    assert replay(toy, phrase, root=False).relations == ((4, "ARG1", None), (4, "ARG2", 5))
    with pytest.raises(ReplayError, match="not a root"):
        replay(toy, phrase)


def test_a_very_deep_derivation_replays(toy):
    tree = Leaf(0, Template("intransitive"))
    for position in range(1, 2000):
        tree = Phrase("head_mod", (tree, Leaf(position, Template("modifier"))))
    assert replay(toy, tree, root=False).relations[-1] == (1999, "MOD", 0)


@pytest.mark.parametrize("name", FOLDERS)
def test_equations_give_the_relations_of_full_unification(name):
    grammar, derivations = grammar_named(name), random_derivations(name)
    assert sum(isinstance(tree, Phrase) for tree, _ in derivations) > 100
    for tree, _ in derivations:
        assert replay(grammar, tree, root=False) == full_unification(grammar, tree)


@pytest.mark.parametrize("name", FOLDERS)
def test_restricted_signs_fail_where_full_ones_do(name):
    grammar, rng = grammar_named(name), random.Random(1)
    for _ in range(1000):
        schema = rng.choice(grammar.schemata)
        trees, signs = zip(*rng.choices(random_derivations(name), k=schema.arity), strict=True)
        full = full_unification(grammar, joined(schema.name, *trees))
        assert (grammar.apply(schema, *signs) is None) == (full is None)


def test_the_first_label_that_subsumes_a_sign_names_it(toy):
    trees = [NAME, TRANSITIVE, joined("subj_head", NAME, GAPPED), word("modifier")]
    signs = [sign_of(toy, tree) for tree in trees]
    assert [toy.label(sign) for sign in signs] == ["NP", "VP", "S", "X"]
    assert [toy.is_fragment(sign) for sign in signs] == [True, False, False, True]


@pytest.mark.parametrize(
    ("status", "body", "message"),
    [
        ("rule", "sign", "a rule needs ARGS"),
        ("rule", "schema & [ ARGS < sign, ... > ]", "closed list of one or two"),
        ("rule", "schema & [ ARGS < sign > ]", "HEAD-DTR must share a tag"),
        ("rule", "headed & [ ARGS < #h >, HEAD-DTR #h, APPEND < sign > ]", "needs FRONT"),
        ("lex-rule", "sign", "needs INPUT"),
        ("rules", "sign", "status must be one of"),
    ],
)
def test_a_malformed_rule_names_its_line(tmp_path, status, body, message):
    first = f":begin :instance :status {status}.\nbad := {body}.\n:end :instance.\n"
    (tmp_path / "grammar.tdl").write_text(first + (TOY / "grammar.tdl").read_text())
    with pytest.raises(HpsgError, match=rf"grammar\.tdl:2: bad: .*{message}"):
        load_grammar(tmp_path)


def test_replay_does_not_import_torch():
    code = "import sys, hpsg_torch.grammar.replay; sys.exit('torch' in sys.modules)"
    subprocess.run([sys.executable, "-c", code], check=True, cwd=TOY.parents[2])
