import pytest

from hpsg_torch.grammar.derivation import Relation
from hpsg_torch.treebank.convert import convert
from hpsg_torch.treebank.report import conversion_report
from tests.treebank.helpers import english, example, tree

PASSIVE = "(S (NP-SBJ-1 It/PRP) (VP was/VBD (VP sold/VBN (NP *-1))) ./.)"
# The grammar lets only a subject control into an adjunct.
OBJECT_CONTROL = """(S (NP-SBJ We/PRP) (VP thanked/VBD (NP-1 the/DT crew/NN)
    (PP for/IN (S-NOM (NP-SBJ *PRO*-1) (VP waiting/VBG)))) ./.)"""
TWO_GAPS = """(SBARQ (WHNP-1 Which/WDT violin/NN) (SQ is/VBZ (NP-SBJ the/DT tune/NN)
    (ADJP-PRD easy/JJ (SBAR (WHNP-2 0) (S (NP-SBJ *PRO*)
    (VP to/TO (VP play/VB (NP *T*-2) (PP on/IN (NP *T*-1)))))))) ?/.)"""
GENERATIONS = {
    "Treebank II": """( (S (NP-SBJ-1 Ana/NNP) (VP tried/VBD (S (NP-SBJ *-1) (VP to/TO
        (VP mend/VB (NP deep-sea/NN nets/NNS))))) ./.) )""",
    "MASC": """( (S <turn>/CODE (NP-SBJ-1 Ana/NNP) (VP tried/VBD (S (NP-SBJ *PRO*-1) (VP to/TO
        (VP mend/VB (NP (NML deep/JJ -/HYPH sea/NN) nets/NNS))))) ./.) )""",
    "CRAFT": """( (CAPTION (S (NP-SBJ-1 Ana/NNP) (VP tried/VBD (S (NP-SBJ-1 *PRO*) (VP to/TO
        (VP mend/VB (NP (NML deep/JJ -/HYPH sea/NN) nets/NNS))))) ./.)) )""",
}


def test_an_example_has_words_tags_templates_and_heads():
    found = example(PASSIVE)
    assert found.words == ("It", "was", "sold", ".")
    assert found.tags == ("PRP", "VBD", "VBN", ".")
    assert found.heads == (1, -1, 1, 1)
    assert [str(template) for template in found.templates] == [
        "pronoun",
        "aux(vp_pas)-finite",
        "verb_arg12(np)-passive",
        "stop-modifier-after_all",
    ]


@pytest.mark.parametrize("text", GENERATIONS.values(), ids=GENERATIONS)
def test_each_generation_gives_the_same_relations(text):
    found = example(text, join_hyphens=True)
    assert " ".join(found.words) == "Ana tried to mend deep-sea nets ."
    assert found.semantics.relations == (
        Relation(1, "ARG1", 0),
        Relation(1, "ARG2", 3),
        Relation(2, "ARG1", 3),
        Relation(3, "ARG1", 0),
        Relation(3, "ARG2", 5),
        Relation(4, "ARG1", 5),
    )


def test_a_disfluency_keeps_its_words_and_spoils_nothing():
    found = example("(S (EDITED (NP-SBJ he/PRP)) (NP-SBJ she/PRP) (VP left/VBD))")
    assert found.words == ("he", "she", "left")
    assert Relation(2, "ARG1", 1) in found.semantics.relations


def test_a_trace_with_no_antecedent_is_unexpressed():
    found = example("(S (NP-SBJ Ana/NNP) (VP bought/VBD (NP *T*-7)))")
    assert found.semantics.relations == (Relation(1, "ARG1", 0), Relation(1, "ARG2", None))


def test_a_tree_with_no_words_gives_nothing():
    assert example("( (S <turn>/CODE (NP *PRO*)) )") is None


def test_the_tree_is_left_as_it_was():
    given = tree(GENERATIONS["MASC"])
    convert(given, english(), join_hyphens=True)
    assert str(given) == str(tree(GENERATIONS["MASC"]))


def test_a_tree_whose_trace_yields_no_relation_is_not_converted():
    found = example(OBJECT_CONTROL)
    assert found.failure == "no relation for a *PRO* subject"
    assert (found.derivation, found.semantics) == (None, None)
    assert found.templates[found.words.index("waiting")] is None
    assert example(OBJECT_CONTROL.replace("*PRO*-1", "*PRO*")).failure is None


def test_the_sound_subtrees_of_a_failed_tree_keep_their_templates():
    found = example(TWO_GAPS)
    assert "SLASH" in found.failure
    templates = dict(zip(found.words, found.templates, strict=True))
    assert [word for word, template in templates.items() if template is None] == ["play", "on"]
    assert str(templates["the"]) == "det-modifier-specifier"
    assert found.heads[found.words.index("the")] == found.words.index("tune")
    assert found.heads[found.words.index("play")] is None


def test_the_report_counts_trees_traces_catch_alls_and_reasons():
    loose = "(FRAG (NP tin/NN) (ADVP maybe/RB))"
    examples = [example(text) for text in (PASSIVE, loose, OBJECT_CONTROL, OBJECT_CONTROL)]
    assert conversion_report(examples).splitlines() == [
        "converted: 50.0%, 2 of 4 trees",
        "  with a bound *PRO*: 0.0%, 0 of 2",
        "  with a bound *: 100.0%, 1 of 1",
        "catch-all templates: 16.7%, 1 of 6 words",
        "commonest reasons for the rest:",
        "       2  no relation for a *PRO* subject",
    ]


def test_the_report_of_nothing():
    assert conversion_report([]).startswith("converted: 0.0%, 0 of 0 trees")
