import random
import re
from dataclasses import replace
from itertools import combinations
from xml.etree import ElementTree

from hpsg_torch.drawing.arcs import draw_arcs
from hpsg_torch.drawing.matrix import draw_matrix
from hpsg_torch.drawing.tree import draw_tree
from hpsg_torch.grammar.derivation import Relation
from hpsg_torch.grammar.grammar import load_grammar
from hpsg_torch.result import Node, Parse, Status
from hpsg_torch.text.sentence import Sentence

SVG = "{http://www.w3.org/2000/svg}"
LABELS = ["ARG1", "ARG2", "MOD"]


def random_parse(chance, words):
    nodes = [Node("N", token=number, template="noun") for number in range(len(words))]
    while len(nodes) > 1:
        at, arity = chance.randrange(len(nodes) - 1), chance.choice([1, 2, 2])
        schema = chance.choice(["head_mod", "empty_filler_head"])
        nodes[at : at + arity] = [Node("VP", schema, 0, 0, tuple(nodes[at : at + arity]))]
    relations = [
        Relation(word, label, chance.choice([None, *range(len(words))]))
        for word in range(len(words))
        for label in chance.sample(LABELS, chance.randrange(3))
    ]
    analysis = ["NN"] * len(words), ["noun_arg0"] * len(words), relations, [0]
    return Parse(Sentence.from_tokens(words), Status.SUCCESS, 0.0, *analysis, lambda: nodes)


def random_parses():
    chance = random.Random(1)
    for _ in range(60):
        words = chance.choices(["a", "boat", "WWWWWWWWWW", "."], k=chance.randint(1, 12))
        yield random_parse(chance, words)


def shown_words(picture):
    return [each for each in picture.iter(f"{SVG}text") if each.get("font-size") == "16"]


def test_the_arcs_read_back_as_the_relations():
    for parse in random_parses():
        picture = ElementTree.fromstring(draw_arcs(parse))
        centres = [float(word.get("x")) for word in shown_words(picture)]

        def word_at(x, centres=centres):
            return min((abs(centre - float(x)), at) for at, centre in enumerate(centres))[1]

        texts = list(picture.iter(f"{SVG}text"))
        ends = [re.search(r"M(\d+).*H.*Q(\d+)", p.get("d")) for p in picture.iter(f"{SVG}path")]
        labels = [each.text for each in texts if each.text in LABELS]
        found = [(word_at(e[1]), name, word_at(e[2])) for e, name in zip(ends, labels, strict=True)]
        found += [(word_at(t.get("x")), t.text[:-2], None) for t in texts if t.text.endswith(" ?")]
        assert sorted(found, key=str) == sorted(map(tuple, parse.relations), key=str)


def test_no_label_or_node_hides_another_or_leaves_the_picture():
    for parse in random_parses():
        sure = replace(parse, confidences=[0.5] * len(parse.relations))
        for drawn in draw_arcs(parse), draw_arcs(sure), draw_tree(parse):
            (_, _, width, height), *boxes = [
                [float(box.get(name)) for name in ("x", "y", "width", "height")]
                for box in ElementTree.fromstring(drawn).iter(f"{SVG}rect")
            ]
            assert all(0 <= x <= width - w and 0 <= y <= height - h for x, y, w, h in boxes)
            for (x, y, w, h), (u, v, p, q) in combinations(boxes, 2):
                assert x + w <= u or u + p <= x or y + h <= v or v + q <= y


def test_any_word_stays_text():
    parse = random_parse(random.Random(0), ['"><b>', "&amp;", "a\0b", "\ud800", "船🙂"])
    for draw in draw_arcs, draw_tree:
        shown = shown_words(ElementTree.fromstring(draw(parse).encode()))
        assert [word.text for word in shown] == ['"><b>', "&amp;", "a\ufffdb", "\ufffd", "船🙂"]


def test_a_very_deep_tree_is_drawn():
    tree = Node("N", token=0)
    for _ in range(3000):
        tree = Node("NP", "unary", 0, 0, (tree,))
    parse = replace(random_parse(random.Random(0), ["a"]), pieces=lambda: [tree])
    assert draw_tree(parse).count("data-node") == 3001


def test_a_notebook_shows_each_alternative_or_the_refusal():
    parse = random_parse(random.Random(0), ["<b>", "sank"])
    shown = ElementTree.fromstring(replace(parse, alternatives=[parse])._repr_html_())
    assert len(list(shown.iter(f"{SVG}svg"))) == 4
    assert [each.text for each in shown.iter("b")] == ["<b> sank"]
    refused = Parse(parse.sentence, Status.TOO_LONG)._repr_html_()
    assert "length limit" in refused
    assert "<svg" not in refused


def test_a_matrix_tags_what_is_shared_and_brackets_lists(tmp_path):
    (tmp_path / "grammar.tdl").write_text("""
        :begin :type.
        string := *top*.  list := *top*.  null := list.
        cons := list & [ FIRST *top*, REST list ].
        index := *top*.  filled := index.
        sign := *top* & [ A *top*, B list, C list, D list ].
        :end :type.
        :begin :instance :status root.
        it := sign & [ A #i & index, B < #i, "<b>" . #rest >, C #rest, D < > ].
        :end :instance.
    """)
    grammar = load_grammar(tmp_path)
    matrix = ElementTree.fromstring(draw_matrix(grammar.signature, grammar.roots[0]))
    rows = ["".join(row.itertext()) for row in matrix]
    assert rows == ["sign", "A1index", 'B⟨1,"<b>"|2list⟩', "C2", "D⟨ ⟩"]
