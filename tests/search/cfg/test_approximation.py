import random
import shutil

import pytest
import torch

from hpsg_torch.errors import HpsgError
from hpsg_torch.grammar.approximation import approximate
from hpsg_torch.grammar.cfg import Cfg
from hpsg_torch.grammar.grammar import ENGLISH, load_grammar
from hpsg_torch.grammar.restrictor import Restrictor
from hpsg_torch.tfs.operations import restrict, subsumes
from tests.search.cases import english, template
from tests.search.cfg.cases import DROPS, INDICES, TEMPLATES, cfg, restrictor


@pytest.mark.parametrize("name", DROPS)
def test_a_cfg_has_a_rule_for_every_step_of_the_grammar(name):
    """Grow random derivations. By induction, the CFG then accepts whatever the grammar does."""
    grammar, rules, rng = english(), cfg(name), random.Random(name)
    entries = [(each and grammar.entry(each), n) for n, each in enumerate(TEMPLATES)]
    words = [(entry.sign, int(rules.terminal[n])) for entry, n in entries if entry]
    made, used = list(words), set()
    for _ in range(1500):
        (left, a), (right, b) = (rng.choice(rng.choice([words, made])) for _ in range(2))
        mothers = rules.binary(torch.tensor([a]), torch.tensor([b]))[0].maximum(rules.unary[a])
        for schema, symbol in zip(grammar.schemata, mothers.tolist(), strict=True):
            if sign := grammar.apply(schema, *(left, right)[: schema.arity]):
                assert symbol >= 0, schema.name
                assert rules.root[symbol] or not grammar.is_root(sign)
                used.add(schema.name)
                if (sign, symbol) not in made:
                    made.append((sign, symbol))
    assert {"filler_head", "head_filler", "coord_left", "head_relative"} <= used


def test_a_restrictor_forgets_features_and_paths():
    grammar = english()
    signature = grammar.signature
    transitive, clausal, intransitive = (
        grammar.entry(template(f"{name}-finite")).sign.structure
        for name in ("verb_arg12(np)", "verb_arg12(s)", "verb_arg1")
    )
    assert Restrictor(signature, "", INDICES)(clausal) == restrict(signature, clausal, INDICES)
    forget = restrictor("gaps")
    assert forget(transitive) == forget(clausal) != forget(intransitive)
    assert subsumes(signature, forget(clausal), clausal)


def test_a_restrictor_that_does_not_converge_is_told_what_grows(tmp_path):
    folder = shutil.copytree(ENGLISH, tmp_path / "grammar")
    with (folder / "schemata.tdl").open("a") as file:
        file.write(
            "endless := passes_local & [ ARGS < #head >, HEAD-DTR #head & [ COMPS #rest ], "
            "MOTHER.COMPS < np . #rest > ]."
        )
    grammar, noun = load_grammar(folder), [template("pronoun")]
    drop = [*INDICES, "NONLOCAL", "MOD", "SUBJ", "SPR"]
    with pytest.raises(HpsgError, match=r"'loose' leaves more than 9 .* growing: COMPS\.REST"):
        approximate(grammar, noun, Restrictor(grammar.signature, "loose", drop), 9)
    assert len(approximate(grammar, noun, Restrictor(grammar.signature, "", [*drop, "COMPS"]), 9))


def test_a_misspelt_feature_is_named():
    with pytest.raises(HpsgError, match="'SLSH', which is no feature"):
        Restrictor(english().signature, "gaps", ["SLSH.FIRST"])


def test_a_cfg_survives_storage_and_counts_its_rules():
    rules = cfg("blunt")
    again = Cfg.restore("a", rules.state("a"), torch.device("cpu"))
    assert all(map(torch.equal, vars(rules).values(), vars(again).values()))
    every = torch.arange(len(rules))
    mothers = torch.cat([rules.binary(*torch.cartesian_prod(every, every).T), rules.unary])
    assert rules.count_rules() == (mothers >= 0).sum()
