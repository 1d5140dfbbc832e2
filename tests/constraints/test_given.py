import random
from dataclasses import replace

import pytest

from hpsg_torch import HpsgError, constrain
from hpsg_torch.parser import Parser
from tests.constraints.trees import TELESCOPE, is_tree, random_projective, tiny_examples


def spans(node):
    """The spans of a tree's nodes, its own first."""
    if not node.children:
        return [(node.token, node.token + 1)]
    below = [spans(child) for child in node.children]
    return [(below[0][0][0], below[-1][0][1]), *(span for each in below for span in each)]


@pytest.fixture(scope="module")
def cases(parser):
    """Sentences, each with a few heads of a random tree."""
    chance, cases = random.Random(0), []
    for example in tiny_examples(parser.model.grammar) * 3:
        tree = random_projective(chance, len(example.words))
        words = chance.sample(range(len(tree)), chance.randint(1, 2))
        cases.append((example.words, {word: tree[word] for word in words}))
    return cases


def test_surface_dependencies_are_the_treebanks(parser):
    examples = tiny_examples(parser.model.grammar)
    given = [constrain(each.words, heads=each.heads) for each in examples]
    assert [tuple(parse.heads) for parse in parser.parse(given)] == [e.heads for e in examples]


@pytest.mark.parametrize("hard", [True, False])
def test_either_reading_on_request(parser, hard):
    given = [constrain(TELESCOPE, heads={4: head}, hard=hard) for head in (1, 3)]
    seeing, man = parser.parse(given)
    assert seeing.status == man.status == "success"
    assert {(4, "ARG1", 1), (4, "ARG2", 6)} <= set(seeing.relations)
    assert {(4, "ARG1", 3), (4, "ARG2", 6)} <= set(man.relations)


def test_either_reading_by_spans_of_tokens_or_characters(parser):
    text = " ".join(TELESCOPE)
    given = [
        constrain(TELESCOPE, spans=[(2, 7)]),
        constrain(text, spans=[(text.index("he man"), len(text))]),
        constrain(text, spans=[(text.index("saw"), text.index("with"))]),
    ]
    assert [parse.heads[4] for parse in parser.parse(given)] == [3, 3, 1]


def test_every_spanning_parse_meets_its_hard_constraints(parser, cases):
    parses = parser.parse([constrain(words, heads=heads) for words, heads in cases], nbest=3)
    plain = parser.parse([words for words, _ in cases])
    changed = 0
    for best, free, (_, heads) in zip(parses, plain, cases, strict=True):
        if best.status == "success":
            changed += best.heads != free.heads
            for parse in best, *best.alternatives:
                assert is_tree(parse.heads) and all(parse.heads[w] == h for w, h in heads.items())
        else:
            assert best.status == "fragmental parse"
    assert changed > 5


def test_every_spanning_parse_has_its_spans(parser, cases):
    chance = random.Random(1)
    wanted = [tuple(sorted(chance.sample(range(len(words) + 1), 2))) for words, _ in cases]
    given = [constrain(w, spans=[span]) for (w, _), span in zip(cases, wanted, strict=True)]
    found = [(p, s) for p, s in zip(parser.parse(given), wanted, strict=True) if p.roots]
    met = [span in spans(parse.tree) for parse, span in found if parse.status == "success"]
    assert len(met) > 50 and all(met)


def test_constraints_get_two_further_rounds(parser, cases, monkeypatch):
    def spanned(rounds):
        narrow = replace(parser.settings, bound=2.0, widening=3.0, rounds=rounds)
        given = [constrain(words, heads=heads) for words, heads in cases]
        return [parse.status == "success" for parse in Parser(parser.model, narrow).parse(given)]

    found = spanned(1)
    monkeypatch.setattr("hpsg_torch.guidance.FURTHER_ROUNDS", 0)
    assert found == spanned(3) != spanned(1)


def test_a_penalty_of_zero_changes_nothing(parser, cases):
    lenient = Parser(parser.model, replace(parser.settings, soft_penalty=0.0))
    found = lenient.parse([constrain(words, heads=heads, hard=False) for words, heads in cases])
    for parse, plain in zip(found, parser.parse([words for words, _ in cases]), strict=True):
        assert (parse.status, parse.score, parse.tree) == (plain.status, plain.score, plain.tree)


def test_soft_constraints_cost_no_spanning_parse(parser, cases, caplog):
    chance = random.Random(2)
    given = [constrain(w, heads=random_projective(chance, len(w)), hard=False) for w, _ in cases]
    assert {parse.status for parse in parser.parse(given[:40])} == {"success"}
    assert not caplog.messages


def test_impossible_constraints_give_fragments_and_a_warning(parser, caplog):
    crossing = constrain(TELESCOPE, spans=[(0, 4), (2, 7)])
    two_roots = constrain("She left .", heads=[-1, -1, None])
    found = [parse.status for parse in parser.parse([crossing, "She left .", two_roots])]
    assert found == ["fragmental parse", "success", "fragmental parse"]
    assert len(caplog.messages) == 2
    assert "She left" in caplog.messages[0] and "I saw the man" in caplog.messages[1]


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"heads": [1, -1]}, "2 heads for 3 tokens"),
        ({"heads": {0: 3}}, "token 0 has the head 3"),
        ({"heads": {3: 0}}, "no token 3"),
        ({"heads": [1, 2, 1]}, "from token 1 lead back"),
        ({"heads": {2: 2}}, "from token 2 lead back"),
        ({"heads": ["1", None, None]}, "integer"),
        ({"spans": [(2, 2)]}, "must hold a token"),
        ({"spans": [(1, 4)]}, "lie within"),
        ({"spans": (0, 2)}, "bad constraints"),
        ({"tags": ["PRP"]}, "1 tags for 3 tokens"),
    ],
)
def test_bad_constraints_are_named(given, message):
    with pytest.raises(HpsgError, match=message):
        constrain(["She", "left", "."], **given)
