from hpsg_torch.treebank.convert import convert
from hpsg_torch.treebank.synthesis import synthesise
from tests.treebank.helpers import english, tree

SOURCES = [
    "(S (NP-SBJ Ana/NNP) (VP bought/VBD (NP a/DT red/JJ boat/NN)) ./.)",
    "(S (NP-SBJ The/DT crew/NN) (VP looked/VBD (PP-CLR at/IN (NP the/DT nets/NNS))) ./.)",
    "(S (NP-SBJ Li/NNP) (VP will/MD (VP sell/VB (NP the/DT farm/NN))) ./.)",
    """(S (NP-SBJ-1 She/PRP) (VP tried/VBD (S (NP-SBJ *PRO*-1)
        (VP to/TO (VP mend/VB (NP the/DT roof/NN))))) ./.)""",
    "(S (NP-SBJ We/PRP) (VP think/VBP (SBAR 0 (S (NP-SBJ the/DT mayor/NN) (VP left/VBD)))) ./.)",
]


def made(count, seed=0):
    return list(synthesise(map(tree, SOURCES), count, seed))


def test_the_seed_decides_the_trees():
    first, again, other = ([str(new) for new in made(20, seed)] for seed in (1, 1, 2))
    assert len(first) == 20
    assert first == again != other


def test_the_sources_are_left_as_they_were():
    sources = [tree(text) for text in SOURCES]
    list(synthesise(sources, 20))
    assert [str(source) for source in sources] == [str(tree(text)) for text in SOURCES]


def test_every_new_tree_converts_with_a_gap():
    seen = set()
    for new in made(100):
        example = convert(new, english())
        assert example.failure is None, str(new)
        rules = {rule for template in example.templates for rule in template.rules}
        assert rules & {"extract", "extract_subject", "postpone"}, str(new)
        seen |= rules
    assert seen >= {"extract", "extract_subject", "postpone", "inverted", "free"}


def test_a_treebank_with_no_clause_gives_nothing():
    assert list(synthesise([tree("(NP a/DT big/JJ red/JJ boat/NN)")], 5)) == []
