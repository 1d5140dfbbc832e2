"""The slow twin of the chart: CKY over one sentence, unifying signs, with no table or beam."""

from collections import defaultdict
from typing import NamedTuple

from hpsg_torch.grammar.derivation import Leaf, Phrase
from hpsg_torch.grammar.signs import UNARY_LAYERS
from tests.search.cases import english


class Span(NamedTuple):
    start: int
    end: int


def cky(case, features=None, every=False, allowed=lambda start, end: True):
    """Map each span to {(sign, head word, layer): [(score, derivation)]}.

    Unless `every`, an item keeps only its best score, with up to two derivations that tie.
    """
    grammar, size, chart = english(), len(case.words), {}
    schemata = list(enumerate(grammar.schemata))

    def binaries(start, split, end, cell):
        for (left, left_head, _), lefts in chart[start, split].items():
            for (right, right_head, _), rights in chart[split, end].items():
                for number, schema in schemata:
                    if schema.arity == 2 and (mother := grammar.apply(schema, left, right)):
                        heads = left_head, right_head
                        head, dependent = heads[schema.head], heads[1 - schema.head]
                        own = case.arcs[dependent][head + 1]
                        if features:
                            own += features.binary(number, Span(start, split), Span(split, end))
                        cell[mother, head, 0] += [
                            (a + b + own, Phrase(schema.name, (first, second)))
                            for a, first in lefts
                            for b, second in rights
                        ]

    def unaries(span, layer, cell):
        for (sign, head, at), found in list(cell.items()):
            for number, schema in schemata:
                if at == layer and schema.arity == 1 and (mother := grammar.apply(schema, sign)):
                    own = features.unary(number, span) if features else 0
                    cell[mother, head, layer + 1] += [
                        (score + own, Phrase(schema.name, (below,))) for score, below in found
                    ]

    for width in range(1, size + 1):
        for start in range(size - width + 1):
            end, cell = start + width, defaultdict(list)
            for template, score in case.lexical[start].items():
                if width == 1 and (entry := grammar.entry(template)):
                    cell[entry.sign, start, 0].append((score, Leaf(start, template)))
            for split in range(start + 1, end) if allowed(start, end) else ():
                binaries(start, split, end, cell)
            for layer in range(UNARY_LAYERS):
                unaries(Span(start, end), layer, cell)
            chart[start, end] = {k: found if every else best(found) for k, found in cell.items()}
    return chart


def best(found):
    top = max((score for score, _ in found), default=None)
    return [each for each in found if each[0] == top][:2]


def parses(case, features=None, **options):
    """Spanning parses as (score, derivation), best first."""
    size = len(case.words)
    extra = features.root(Span(0, size)) if features else 0
    found = [
        (score + case.arcs[head][0] + extra, derivation)
        for (sign, head, _), derivations in cky(case, features, **options)[0, size].items()
        if english().is_root(sign)
        for score, derivation in derivations
    ]
    return sorted(found, key=lambda each: -each[0])


def fewest_pieces(case):
    """The (count, score) of the best cover. A piece's head takes its best arc outside it."""
    chart, size, grammar = cky(case), len(case.words), english()
    covers = [(0, 0.0)]
    for end in range(1, size + 1):
        options = []
        for start in range(end):
            for (sign, head, _), found in chart[start, end].items():
                if end - start == 1 or grammar.is_fragment(sign) or grammar.is_root(sign):
                    outside = case.arcs[head][: start + 1] + case.arcs[head][end + 1 :]
                    count, score = covers[start]
                    options.append((count + 1, score + found[0][0] + max(outside)))
        covers.append(min(options, key=lambda each: (each[0], -each[1])))
    return covers[-1]
