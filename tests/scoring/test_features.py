import random
from dataclasses import replace
from pathlib import Path

import pytest
import torch

from hpsg_torch.config import load_config, parse_config
from hpsg_torch.errors import HpsgError
from hpsg_torch.model import load_model
from hpsg_torch.scoring.atoms import ATOM_RANGE, SIZES, Atoms, Symbols, name_code
from hpsg_torch.scoring.keys import KEY_RANGE, Hasher, KeyTable, first_in_slot, slots_for
from hpsg_torch.scoring.loglinear import LogLinear, Weights
from hpsg_torch.scoring.templates import ATOMS, EstimationSettings, atoms_of
from hpsg_torch.search.items import Constituents
from hpsg_torch.search.lattice import QUANTA

CPU = torch.device("cpu")
FULL = load_config(Path(__file__).parents[2] / "configs" / "features-full.yaml").estimation
SENTENCES = [
    ["Dogs", ",", "cats", ",", "and", "birds", "sleep", ",", "she", "said", "."],
    [",", "The", "dog", "saw", "the", "cat", ","],
]


def test_a_name_with_no_side_means_both_daughters():
    assert atoms_of("binary", "WORD_R SYM RULE") == ("RULE", "SYM_L", "SYM_R", "WORD_R")


def test_taking_an_atom_out_merges_and_drops_templates():
    settings = EstimationSettings(binary=("RULE WORD_L", "RULE", "WORD"), root=("WORD POS",))
    cut = settings.without(["WORD"])
    assert cut.templates("binary") == [("RULE",)]
    assert cut.templates("root") == [("POS",)]


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("root: [RULE SYM]", "root template has no feature 'RULE'"),
        ("unary: [RULE SYM_L]", "unary template has no feature 'SYM_L'"),
        ("method: products", "unknown method"),
    ],
)
def test_a_bad_setting_names_its_place(line, message):
    with pytest.raises(HpsgError, match=f"my.yaml:2: .*{message}"):
        parse_config(f"estimation:\n  {line}\n", Path("my.yaml"))


def test_atoms_equal_those_read_off_the_words(tiny_folder):
    model = load_model(tiny_folder)
    table, scores, chance = model.table, model.scorer.score(SENTENCES), random.Random(0)
    places = [(s, p) for s, words in enumerate(SENTENCES) for p in range(len(words))]
    leaves = [places[word] for word in scores.word.tolist()]

    def size_class(size):
        return sum(size >= least for least in SIZES)

    def item(sentence, start, end):
        inside = [n for n, (s, p) in enumerate(leaves) if s == sentence and start <= p < end]
        return sentence, start, end, chance.randrange(len(table.sign_label)), chance.choice(inside)

    def daughter(sentence, start, end, sign, leaf):
        entry = int(scores.lexeme[leaf]) * len(table.chains) + int(scores.chain[leaf])
        word = name_code(SENTENCES[sentence][leaves[leaf][1]])
        symbol = name_code(table.sign_label[sign])
        return [size_class(end - start), symbol, word, int(scores.tag[leaf]), entry]

    lefts, rights, expected = [], [], []
    for _ in range(300):
        words = SENTENCES[sentence := chance.randrange(2)]
        start, seam, end = sorted(chance.sample(range(len(words) + 1), 3))
        left, right = item(sentence, start, seam), item(sentence, seam, end)
        parts = words[start : seam - 1], words[seam - 1 : seam + 1], words[seam + 1 : end]
        comma = sum(2**bit for bit, part in enumerate(parts) if "," in part)
        distance = size_class(leaves[right[-1]][1] - leaves[left[-1]][1])
        expected.append([7, distance, comma, *daughter(*left), *daughter(*right)])
        lefts.append(left)
        rights.append(right)

    atoms, schema = Atoms(SENTENCES, scores, table, Symbols()), torch.full((300,), 7)
    left, right = (Constituents(*torch.tensor(side).T) for side in (lefts, rights))
    assert atoms.binary(schema, left, right).T.tolist() == expected
    assert atoms.unary(schema, left).T.tolist() == [[7, *row[3:8]] for row in expected]
    assert atoms.root(right).T.tolist() == [row[8:] for row in expected]


def test_symbols_follow_a_table_that_starts_again(tiny_folder):
    table, symbols = load_model(tiny_folder).table, Symbols()
    symbols.of(table, torch.arange(3))
    table.clear()
    for lexeme in reversed(range(len(table.lexemes))):
        table.entries(torch.tensor([lexeme]), torch.tensor([0]))
        found = symbols.of(table, torch.arange(len(table.sign_label)))
        assert found.tolist() == list(map(name_code, table.sign_label))


def random_atoms(kind, edges):
    """Few values for each atom, so that features recur, and large ones where atoms can be."""
    torch.manual_seed(0)
    large = torch.tensor([atom.startswith(("SYM", "WORD", "LE")) for atom in ATOMS[kind]])
    values = torch.randint(3, (len(large), edges))
    return torch.where(large[:, None], ATOM_RANGE - 1 - values * 4096, values)


def features_of(kind, atoms):
    """[templates][edges] features, spelt out."""
    edges = [dict(zip(ATOMS[kind], edge, strict=True)) for edge in atoms.T.tolist()]
    return [[tuple((a, edge[a]) for a in each) for edge in edges] for each in FULL.templates(kind)]


@pytest.mark.parametrize("kind", ATOMS)
def test_keys_are_equal_just_when_features_are(kind):
    atoms = random_atoms(kind, 200)
    keys = Hasher(FULL, CPU).keys(kind, atoms).flatten().tolist()
    features = [feature for row in features_of(kind, atoms) for feature in row]
    assert len(set(keys)) == len(set(features)) == len(set(zip(keys, features, strict=True)))


def test_a_key_table_equals_a_dictionary():
    torch.manual_seed(0)
    slots, drawn = slots_for(5000), torch.randint(KEY_RANGE, (5000,))
    keys = first_in_slot(drawn, slots)
    assert 0.9 * len(drawn) < len(keys) < len(drawn)
    values = torch.randint(slots, keys.shape)
    known = dict(zip(keys.tolist(), values.tolist(), strict=True))
    asked = torch.cat([drawn, keys ^ slots, torch.arange(2 * slots)])
    found = KeyTable(keys, values, slots).get(asked)
    assert found.tolist() == [known.get(key, 0) for key in asked.tolist()]


def test_an_edge_scores_the_sum_of_its_known_features():
    atoms = random_atoms("binary", 100)
    all_keys = Hasher(FULL, CPU).keys("binary", atoms)
    keys = first_in_slot(all_keys.unique()[::2], slots_for(0))
    quanta = torch.randint(-32767, 32768, keys.shape).short()
    weights = Weights(keys.int(), quanta, torch.tensor(slots_for(0)), torch.ones(2))
    known = dict(zip(keys.tolist(), quanta.tolist(), strict=True))
    expected = [sum(known.get(key, 0) for key in edge) / QUANTA for edge in all_keys.T.tolist()]
    assert LogLinear(FULL, weights, CPU).score("binary", atoms).tolist() == expected
    nothing = LogLinear(replace(FULL, binary=()), weights, CPU)
    assert nothing.score("binary", atoms).tolist() == [0] * 100
