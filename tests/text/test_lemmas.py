import pytest

from hpsg_torch.text.lemmas import base_tag, lemma

CASES = {
    "VBD": "signed:sign hoped:hope hopped:hop tried:try agreed:agree Was:be bought:buy "
    "visited:visit decided:decide opened:open changed:change rendered:render labelled:label "
    "called:call added:add shed:shed re-used:re-use died:die 'd:have",
    "VBG": "making:make running:run seeing:see lying:lie singing:sing being:be gon:go",
    "VBZ": "'s:be has:have tries:try passes:pass uses:use watches:watch goes:go",
    "VBP": "'re:be 've:have ai:be need:need",
    "NNS": "boats:boat mice:mouse cities:city boxes:box analyses:analysis houses:house "
    "women:woman species:species larvae:larva knives:knife 1990s:1990",
    "JJR": "bigger:big later:late happier:happy better:good younger:young",
    "MD": "ca:can wo:will 'll:will 'd:would",
    "RB": "n't:not",
    "POS": "'s:'s",
    "NNP": "Paris:paris",
    "NN": "building:building",
}


@pytest.mark.parametrize("tag", CASES)
def test_lemmas(tag):
    expected = dict(pair.split(":") for pair in CASES[tag].split())
    assert {word: lemma(word, tag) for word in expected} == expected


@pytest.mark.parametrize("tag", CASES)
def test_a_bare_suffix_is_not_stripped_to_nothing(tag):
    assert all(lemma(word, tag) for word in ("s", "ed", "ing", "er", "-", "'s", "es"))


def test_base_tags():
    assert [base_tag(tag) for tag in ("VBD", "NNPS", "JJR", "PRP$")] == ["VB", "NNP", "JJ", "PRP$"]
