from hpsg_torch.drawing.tree import places
from hpsg_torch.result import FRAGMENTS, Node
from hpsg_torch.server.view import signs


def test_each_node_gets_the_sign_that_the_chart_labelled(parser):
    grammar = parser.model.grammar
    sentences = ["The boat we think Ana bought was sold.", "Ana sang and danced."]
    for parse in parser.parse(sentences):
        found = signs(grammar, parse.tree)
        assert list(map(grammar.label, found)) == [each.node.cat for each in places(parse.tree)]
        assert grammar.is_root(found[0])


def test_a_skipped_word_has_no_sign_and_leaves_its_neighbours_unchanged(parser):
    grammar, tree = parser.model.grammar, next(parser.parse(["Ana's boat sank."])).tree
    skip = Node("S", "skip", 1, 1, (Node("X", token=0), tree))
    inner = signs(grammar, tree)
    assert signs(grammar, Node(FRAGMENTS, children=(skip,))) == [None, inner[0], None, *inner]
