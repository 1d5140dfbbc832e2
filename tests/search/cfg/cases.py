"""CFGs of the search tests' small lexicon, and their slow twin: CKY over sets of symbols."""

import random
from functools import cache
from itertools import product

import torch

from hpsg_torch.grammar.approximation import approximate
from hpsg_torch.grammar.cfg import LinkedTable
from hpsg_torch.grammar.derivation import Template
from hpsg_torch.grammar.restrictor import Restrictor
from hpsg_torch.grammar.signs import UNARY_LAYERS
from tests.search.cases import CHAINS, LEXEMES, LEXICON, SENTENCES, candidates, english, warm_table

INDICES = ["INDEX", "XARG", "REFERENT", "ANTECEDENT"]
DROPS = {
    "valence": ["SLASH", "REL", "RIGHT"],
    "gaps": ["SLASH.FIRST", "RIGHT.FIRST", "COMPS.FIRST", "MOD.FIRST", "HEAD"],
    "blunt": ["NONLOCAL", "COMPS", "CONJ", "MOD"],
}
BOTH = ("valence", "gaps")
KNOWN = {template for templates in LEXICON.values() for template in templates}
TEMPLATES = [t if (t := Template(*parts)) in KNOWN else None for parts in product(LEXEMES, CHAINS)]


def restrictor(name):
    return Restrictor(english().signature, name, INDICES + DROPS[name])


@cache
def cfg(name):
    return approximate(english(), TEMPLATES, restrictor(name), 5000)


@cache
def linked(names=BOTH):
    return LinkedTable([cfg(name) for name in names], warm_table().schema_head)


def symbols(table, batch):
    return table.entries(torch.tensor([TEMPLATES.index(t) for _, _, t in candidates(batch)]))


def jumbled(seed, count=12):
    """Sentences with two neighbours swapped or a word lost. Some still parse."""
    rng, texts = random.Random(seed), []
    for text in rng.choices(SENTENCES[2:], k=count):
        words = text.split()
        at = rng.randrange(len(words) - 1)
        words[at : at + 2] = rng.choice([words[at : at + 2][::-1], [words[at]]])
        texts.append(" ".join(words))
    return texts


@cache
def _mothers(names, *daughters):
    """Each (schema, mother) that all the CFGs have. A symbol is a tuple, one for each CFG."""
    rows = []
    for name, *parts in zip(names, *daughters, strict=True):
        parts = torch.tensor(parts)[:, None]
        rows.append((cfg(name).binary(*parts) if len(parts) == 2 else cfg(name).unary[parts[0]])[0])
    found = enumerate(zip(*(row.tolist() for row in rows), strict=True))
    return [(schema, mother) for schema, mother in found if min(mother) >= 0]


@cache
def _trees(names, templates):
    """Map each top symbol over the templates to its trees, as tuples of actions."""
    layer = {}
    if len(templates) == 1:
        symbol = tuple(int(cfg(name).terminal[TEMPLATES.index(templates[0])]) for name in names)
        layer = {symbol: [("shift",)]} if min(symbol) >= 0 else {}
    for split in range(1, len(templates)):
        sides = _trees(names, templates[:split]).items(), _trees(names, templates[split:]).items()
        for (left, lefts), (right, rights) in product(*sides):
            for schema, mother in _mothers(names, left, right):
                made = [(*a, *b, schema) for a, b in product(lefts, rights)]
                layer.setdefault(mother, []).extend(made)
    found = {symbol: list(each) for symbol, each in layer.items()}
    for _ in range(UNARY_LAYERS):
        below, layer = layer, {}
        for symbol, each in below.items():
            for schema, mother in _mothers(names, symbol):
                for table in layer, found:
                    table.setdefault(mother, []).extend((*tree, schema) for tree in each)
    return found


def trees(names, templates):
    return [
        tree
        for symbol, each in _trees(names, tuple(templates)).items()
        if all(cfg(name).root[part] for name, part in zip(names, symbol, strict=True))
        for tree in each
    ]
