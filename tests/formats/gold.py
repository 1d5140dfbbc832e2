"""Parses made from written trees, so that a test of the output needs no model."""

from functools import cache

from hpsg_torch.grammar.derivation import Leaf
from hpsg_torch.grammar.grammar import load_grammar
from hpsg_torch.grammar.replay import sign_of
from hpsg_torch.result import Node, Parse, Status
from hpsg_torch.text.sentence import Sentence
from hpsg_torch.treebank.convert import convert
from hpsg_torch.treebank.reader import parse_trees
from tests.constructions.cases import read_cases

grammar = cache(load_grammar)


def from_tree(brackets):
    """The tree's own parse, or None if it does not convert."""
    example = convert(next(parse_trees(brackets)), grammar())
    if example.failure:
        return None
    meaning, top = example.semantics, _node(example.derivation)
    analysis = example.tags, meaning.types, meaning.relations, meaning.roots
    return Parse(Sentence.from_tokens(example.words), Status.SUCCESS, 0.0, *analysis, lambda: [top])


@cache
def constructions():
    """A parse for each sentence of the construction suite, by its text."""
    parses = filter(None, (from_tree(case.tree) for case in read_cases()))
    return {parse.text: parse for parse in parses}


def _node(derivation):
    cat = grammar().label(sign_of(grammar(), derivation))
    if isinstance(derivation, Leaf):
        return Node(cat, token=derivation.position, template=str(derivation.template))
    schema = grammar().schema_named[derivation.schema]
    children = tuple(map(_node, derivation.daughters))
    return Node(cat, schema.name, schema.head, schema.sem_head, children)
