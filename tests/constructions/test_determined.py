"""The scorer sees only templates and heads, so those must settle the relations."""

import torch

from hpsg_torch.grammar.grammar import load_grammar
from hpsg_torch.grammar.table import RuleTable
from hpsg_torch.search.analyses import Analyses
from hpsg_torch.search.lattice import Lattice
from hpsg_torch.search.settings import SearchSettings
from hpsg_torch.search.widening import search
from hpsg_torch.treebank.convert import convert
from hpsg_torch.treebank.reader import parse_trees
from tests.constructions.cases import read_cases


def test_gold_templates_and_heads_give_the_gold_relations():
    grammar = load_grammar()
    examples = [convert(next(parse_trees(case.tree)), grammar) for case in read_cases()]
    templates = [template for example in examples for template in example.templates]
    lexemes = sorted({template.lexeme for template in templates})
    chains = sorted({template.rules for template in templates})
    table = RuleTable(grammar, lexemes, chains, torch.device("cpu"))
    entries = table.entries(
        torch.tensor([lexemes.index(template.lexeme) for template in templates]),
        torch.tensor([chains.index(template.rules) for template in templates]),
    )
    lengths = torch.tensor([len(example.words) for example in examples])
    words = torch.arange(len(templates))
    arcs = torch.full((len(words), int(lengths.max()) + 1), -torch.inf)
    arcs[words, torch.tensor([head + 1 for example in examples for head in example.heads])] = 0
    lattice = Lattice(lengths, words, entries, torch.zeros(len(words)), arcs)

    outcome = search(table, lattice, SearchSettings())
    found = Analyses(outcome.chart, grammar.schemata, outcome.best(), lengths)
    wrong = [
        " ".join(example.words)
        for number, example in enumerate(examples)
        if set(found.relations(number)) != set(example.semantics.relations)
    ]
    assert wrong == []
