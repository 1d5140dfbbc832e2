"""Short ambiguous sentences with random scores, and ways to put them through the search."""

import random
from dataclasses import dataclass
from functools import cache
from math import inf

import torch

from hpsg_torch.grammar.derivation import Leaf, Phrase, Template
from hpsg_torch.grammar.grammar import load_grammar
from hpsg_torch.grammar.table import RuleTable
from hpsg_torch.search.analyses import Analyses
from hpsg_torch.search.lattice import Lattice
from hpsg_torch.search.settings import SearchSettings
from hpsg_torch.search.widening import search

INVALID = "noun-passive"
KINDS = {
    "Ana Li we": "noun pronoun noun-modifier-before_noun",
    "boat map Oslo": "noun noun-modifier-before_noun",
    "the a": "det-modifier-specifier",
    "old": "adj-modifier-before_noun adj-modifier-before_any",
    "often": "adv-modifier-before_verb adv-modifier-after_verb",
    "in": "prep(np)-modifier-after_noun prep(np)-modifier-after_verb",
    "and": "coord",
    "to": "infinitive(vp_bse)",
    "which": "relative",
    "sank sang": "verb_arg1-finite verb_arg12(np)-finite",
    "bought": "verb_arg12(np)-finite verb_arg12(np)-finite-extract verb_arg12(np)-finite-postpone",
    "think": "verb_arg12(s)-finite verb_arg1-finite",
    "tried": "verb_arg12_subject(vp_inf)-finite verb_arg12(vp_inf)-finite",
    "urged": "verb_arg123_object(np,vp_inf)-finite verb_arg123_subject(np,vp_inf)-finite",
    "sell sing": "verb_arg12(np)-base verb_arg1-base verb_arg12(np)-base-extract",
    "was": f"aux(vp_pas)-finite {INVALID}",
    "sold": "verb_arg12(np)-passive verb_arg12(np)-finite",
    ")": "rparen",
    "???": INVALID,
}
CONTROL, RELATIVE = "we urged Li to sing in Oslo", "the boat we think Ana bought sank"
COORDINATED = "Ana and Li sang and sank"
SENTENCES = [
    "Ana",
    "Ana sang",
    "the old boat was sold",
    "Ana often sang in Oslo",
    "we tried to sell a boat",
    "the boat which Ana bought sank",
    "Ana bought and Li bought Oslo",
    "we think Ana often sang",
    "old boat and map sank",
    CONTROL,
    RELATIVE,
    COORDINATED,
]
LONG = [
    "we think the old boat which Ana bought in Oslo was sold",
    "Ana and Li often tried to sell the old map in the boat in Oslo",
]
EXHAUSTIVE = SearchSettings(lexical_size=None, lexical_width=None).without_beams()


def template(name):
    lexeme, *rules = name.split("-")
    return Template(lexeme, tuple(rules))


LEXICON = {
    w: [template(t) for t in kinds.split()] for ws, kinds in KINDS.items() for w in ws.split()
}
LEXEMES = sorted({t.lexeme for templates in LEXICON.values() for t in templates})
CHAINS = sorted({t.rules for templates in LEXICON.values() for t in templates})
english = cache(load_grammar)


def cold_table(device="cpu"):
    return RuleTable(english(), LEXEMES, CHAINS, device)


warm_table = cache(cold_table)


@dataclass
class Case:
    """Each word's best valid template and best head score 0, so scores are already regrets."""

    words: list
    lexical: list  # [word]{template: score}
    arcs: list  # [word][head + 1]


def case(text, seed, spread=3.0, step=1 / 1024):
    """A coarse `step` makes many ties."""
    rng, words = random.Random(f"{text}{seed}"), text.split()

    def regrets(keys, usable):
        scores = {key: -step * rng.randint(0, int(spread / step)) for key in keys}
        best = max((scores[key] for key in keys if usable(key)), default=0)
        return {key: score - best for key, score in scores.items()}

    arcs = []
    for position in range(len(words)):
        row = regrets([h for h in range(-1, len(words)) if h != position], lambda _: True)
        arcs.append([row.get(head, -inf) for head in range(-1, len(words))])
    return Case(words, [regrets(LEXICON[word], english().entry) for word in words], arcs)


def cases(seed, texts=SENTENCES, **options):
    return [case(text, seed, **options) for text in texts]


def candidates(batch):
    """For each leaf: (sentence, position, template)."""
    return [
        (number, position, template)
        for number, each in enumerate(batch)
        for position, scores in enumerate(each.lexical)
        for template in scores
    ]


def lattice(table, batch):
    words = [scores for each in batch for scores in each.lexical]
    rows = [(word, t, score) for word, scores in enumerate(words) for t, score in scores.items()]
    columns = max(len(each.words) for each in batch) + 1

    def placed(values):
        return torch.tensor(values).to(table.device)

    lexemes = placed([LEXEMES.index(t.lexeme) for _, t, _ in rows])
    return Lattice(
        lengths=placed([len(each.words) for each in batch]),
        word=placed([word for word, _, _ in rows]),
        entry=table.entries(lexemes, placed([CHAINS.index(t.rules) for _, t, _ in rows])),
        score=placed([score - 1.5 for _, _, score in rows]),
        arcs=placed([row + [-inf] * (columns - len(row)) for e in batch for row in e.arcs]) - 0.5,
    )


def run(batch, settings=EXHAUSTIVE, table=None, **options):
    table = warm_table() if table is None else table
    return search(table, lattice(table, batch), settings, **options)


def analyses(outcome, derivations, sentence=...):
    lengths = outcome.chart.lattice.lengths[sentence].expand_as(derivations.score)
    return Analyses(outcome.chart, english().schemata, derivations, lengths)


@dataclass
class Result:
    spanned: bool
    score: float
    types: list
    relations: list
    roots: list
    pieces: list


def results(outcome):
    found = analyses(outcome, outcome.best())
    lengths, spanned = outcome.chart.lattice.lengths.tolist(), outcome.spanned.tolist()
    return [
        Result(
            spanned[number],
            found.scores[number],
            found.types(number),
            found.relations(number),
            found.roots(number),
            found.trees.pieces(number, length),
        )
        for number, length in enumerate(lengths)
    ]


def derivation(node):
    if not node.children:
        return Leaf(node.token, template(node.template))
    return Phrase(node.schema, tuple(map(derivation, node.children)))


class Features:
    """An edge scorer that reads something of every kind, for tensors and for plain numbers."""

    def binary(self, schema, left, right):
        return ((schema * 7 + left.start * 3 + left.end * 5 + right.end) % 11 - 4) / 8

    def unary(self, schema, daughter):
        return ((schema + daughter.start * 2 + daughter.end) % 5 - 2) / 8

    def root(self, top):
        return top.end / 16
