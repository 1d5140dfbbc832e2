"""New trees with long-distance dependencies, made by transforming a treebank's plain clauses.

Object questions, embedded gaps and right node raising are too rare in the treebanks for the
scorer to learn. The new sentences are well formed, though they seldom make sense.
"""

import random
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import islice

from hpsg_torch.text.lemmas import lemma
from hpsg_torch.treebank.cleanup import cleaned
from hpsg_torch.treebank.tables import AUXILIARIES, NOUN_TAGS, PUNCTUATION, VERB_TAGS
from hpsg_torch.treebank.tree import Tree

LONGEST_CLAUSE = 16
LONGEST_HOST = 22
ATTEMPTS = 100
NAMING_COPIES = 4
# Far above any index in a treebank, so that a clause's traces cannot meet its host's.
GAP, CLAUSE_OFFSET = 5000, 1000
_FINITE = ("VBD", "VBZ", "VBP", "MD")
_DO = {"VBD": "did", "VBZ": "does", "VBP": "do"}
_BRIDGES = {"say", "think", "believe", "know", "hope", "feel", "claim", "suggest", "expect", "fear"}
# Under S, the object is the predicate of a small clause: "What is it called?"
_OBJECT_WEIGHTS = {"VP": 3, "PP": 1, "S": 10}
_SUBJECT = frozenset({"SBJ"})


@dataclass(frozen=True)
class _Gapped:
    """A clause with a trace where `phrase` was."""

    clause: Tree
    phrase: Tree


def synthesise(trees: Iterable[Tree], count: int, seed: int = 0) -> Iterator[Tree]:
    """Up to `count` new trees. The same trees and seed give the same ones."""
    maker = _Maker([cleaned(tree) for tree in trees], random.Random(seed))
    if not maker.clauses or not maker.hosts:
        return
    makers = (maker.question, maker.relative, maker.free_relative, maker.shared_object)
    for make in maker.random.choices(makers, (7, 8, 2, 3), k=count):
        yield from islice(filter(None, (make() for _ in range(ATTEMPTS))), 1)


def _word(tag: str, word: str) -> Tree:
    return Tree(tag, word=word)


def _child(node: Tree, *labels: str) -> Tree | None:
    return next((child for child in node.children if child.label in labels), None)


def _is_plain_clause(node: Tree) -> bool:
    """A short subject and finite verb phrase, with no trace that points outside."""
    if node.label != "S" or len(node.children) < 2:
        return False
    parts = [child for child in node.children if child.label not in PUNCTUATION]
    if len(parts) != 2 or parts[0].functions != _SUBJECT or parts[1].label != "VP":
        return False
    if parts[0].label != "NP" or parts[0].is_empty or not _child(parts[1], *_FINITE):
        return False
    nodes = list(node.nodes())
    bound = {n.index for n in nodes if n.trace in (None, "0")}
    loose = any(n.reference not in bound or n.trace == "*EXP*" for n in nodes if n.reference)
    return not loose and not any(n.label == "EX" for n in nodes)


def _objects(phrase: Tree) -> list[tuple[Tree, Tree]]:
    """Each (parent, object) that can be extracted from a verb phrase, as often as it should be."""
    if _child(phrase, "CC") or (phrase.label == "SBAR" and phrase.children[0].label != "S"):
        return []
    found = []
    for child in phrase.children:
        if child.label == "NP" and child.children and child.index is None:
            if child.functions == ({"PRD"} if phrase.label == "S" else set()):
                found += [(phrase, child)] * _OBJECT_WEIGHTS.get(phrase.label, 0)
        elif phrase.label != "PP" and _is_transparent(child, phrase):
            found += _objects(child) * (2 if child.functions else 1)
    return found


def _is_transparent(child: Tree, phrase: Tree) -> bool:
    """Whether a gap can be inside the phrase. An adjunct's preposition is seldom stranded."""
    if child.label != "PP":
        return child.label in ("VP", "S", "SBAR") and child.functions <= {"CLR", "PRD"}
    before = [c for c in phrase.children[: phrase.children.index(child)] if not c.trace]
    close = len(before) == 1 and child.functions <= {"LOC"}
    return close or bool(child.functions & {"CLR", "DIR", "PRD"})


def _has_small_clause(clause: Tree) -> bool:
    return any(parent.label == "S" for parent, _ in _objects(_child(clause, "VP") or clause))


def _capitalised(tree: Tree, capital: bool) -> Tree:
    first = tree.words()[0]
    word = first.word or ""
    if capital:
        first.word = word[0].upper() + word[1:]
    elif word != "I" and word.istitle() and not first.label.startswith("NNP"):
        first.word = word.lower()
    return tree


def _base_phrase(phrase: Tree) -> Tree:
    while phrase.children[0].label == "NP" and not _child(phrase, *NOUN_TAGS):
        if not phrase.children[0].children:
            break
        phrase = phrase.children[0]
    return phrase


class _Maker:
    def __init__(self, trees: list[Tree], generator: random.Random) -> None:
        self.random = generator
        clauses = [node for tree in trees for node in tree.nodes() if _is_plain_clause(node)]
        self.clauses = [node for node in clauses if len(node.words()) <= LONGEST_CLAUSE]
        self.clauses += [node for node in self.clauses if _has_small_clause(node)] * NAMING_COPIES
        self.bridges = [node for node in clauses if self._is_bridge(node)]
        self.hosts = [t for t in trees if 3 < len(t.words()) <= LONGEST_HOST and self._sites(t)]

    @staticmethod
    def _is_bridge(clause: Tree) -> bool:
        phrase = _child(clause, "VP")
        assert phrase
        verb = phrase.children[0]
        short = len(clause.children[0].words()) <= 4 and _child(phrase, "SBAR") is not None
        return short and lemma(verb.word or "", verb.label) in _BRIDGES

    @staticmethod
    def _sites(host: Tree) -> list[Tree]:
        """The noun phrases that a new one can replace."""
        return [
            child
            for node in host.nodes()
            if node.label in ("S", "VP", "PP")
            for child in node.children
            if child.label == "NP"
            and child.functions <= {"SBJ", "PRD"}
            and child.children
            and not any(n.trace or n.label == "EX" for n in child.nodes())
        ]

    def _clause(self, source: list[Tree]) -> Tree:
        clause = self.random.choice(source).copy()
        clause.children = [child for child in clause.children if child.label not in PUNCTUATION]
        clause.functions, clause.index = frozenset(), None
        for node in clause.nodes():
            node.index = node.index and node.index + CLAUSE_OFFSET
            node.reference = node.reference and node.reference + CLAUSE_OFFSET
        return _capitalised(clause, False)

    def _gapped(self, embed: float) -> _Gapped | None:
        clause = self._clause(self.clauses)
        embedded = bool(self.bridges) and self.random.random() < embed
        sites = _objects(clause.children[1])
        if embedded and self.random.random() < 0.75:
            speaker = (clause.words()[0].word or "").lower() in ("i", "we", "you")
            sites = [] if speaker else [(clause, clause.children[0])]
        if not sites:
            return None
        parent, phrase = self.random.choice(sites)
        if any(node.trace for node in phrase.nodes()):
            return None
        trace = Tree("NP", [], None, phrase.functions, phrase.index, "*T*", GAP)
        parent.children[parent.children.index(phrase)] = trace
        if embedded:
            outer = self._clause(self.bridges)
            outer.children[0].index = None
            outer.children[1].children[1:] = [Tree("SBAR", [clause])]
            clause = outer
        return _Gapped(clause, Tree("NP", _base_phrase(phrase).children))

    def question(self) -> Tree | None:
        """As "Which boat did Ana buy?"."""
        gapped = self._gapped(embed=0.06)
        if gapped is None:
            return None
        subject, phrase = gapped.clause.children
        verb = _child(phrase, *_FINITE)
        assert verb and verb.word
        auxiliary = AUXILIARIES.get(verb.word.lower())
        if verb.label == "MD" or auxiliary == "be" or (auxiliary and _child(phrase, "VP")):
            if not verb.word.isalpha() or verb.word in ("ca", "wo"):
                return None
            rest = [c for c in phrase.children if c is not verb and c.word != "n't"]
            inverted = [verb, subject, *rest]
        else:
            inverted = [_word(verb.label, _DO[verb.label]), subject, phrase]
            verb.word, verb.label = lemma(verb.word, verb.label), "VB"
        parts = [self._wh_phrase(gapped.phrase), Tree("SQ", inverted), _word(".", "?")]
        return _capitalised(Tree("SBARQ", parts), True)

    def _wh_phrase(self, phrase: Tree) -> Tree:
        nouns = [c for c in phrase.children if c.label in ("NN", "NNS", "JJ")]
        if not nouns or nouns[-1].label == "JJ" or self.random.random() < 0.3:
            words = [_word("WP", self.random.choice(("what", "what", "who")))]
        elif nouns[-1].label == "NNS" and self.random.random() < 0.3:
            words = [Tree("WHADJP", [_word("WRB", "how"), _word("JJ", "many")]), *nouns]
        else:
            words = [_word("WDT", self.random.choice(("what", "what", "which"))), *nouns]
        return Tree("WHNP", words, index=GAP)

    def relative(self) -> Tree | None:
        """As "the boat (that) we think Ana bought"."""
        gapped = self._gapped(embed=0.3)
        if gapped is None or not _child(gapped.phrase, *NOUN_TAGS):
            return None
        word = self.random.choice(("", "", "", "that", "that", "which", "which", "who", "whom"))
        wh = Tree("WHNP", index=GAP, trace=None if word else "0")
        wh.children = [_word("WP" if word.startswith("who") else "WDT", word)] if word else []
        comma = [_word(",", ",")] if word.startswith("w") and self.random.random() < 0.4 else []
        head = _capitalised(gapped.phrase, False)
        return self._hosted("NP", [head, *comma, Tree("SBAR", [wh, gapped.clause]), *comma])

    def free_relative(self) -> Tree | None:
        """As "what she cooked"."""
        gapped = self._gapped(embed=0.3)
        wh = Tree("WHNP", [_word("WP", "what")], index=GAP)
        return self._hosted("SBAR", [wh, gapped.clause]) if gapped else None

    def _hosted(self, label: str, children: list[Tree]) -> Tree:
        host = _capitalised(self.random.choice(self.hosts).copy(), False)
        site = self.random.choice(self._sites(host))
        site.label, site.children = label, [child.copy() for child in children]
        site.functions |= {"NOM"} if label == "SBAR" else set()
        if site.children[-1].word == ",":
            words = host.words()
            after = words[words.index(site.children[-1]) + 1 :]
            if not after or after[0].label in PUNCTUATION:
                site.children.pop()
        return _capitalised(host, True)

    def shared_object(self) -> Tree | None:
        """As "She wrote, and he read, the letter" or "Ana looked at and bought the boat"."""
        one, other = self._gapped(embed=0), self._gapped(embed=0)
        if not one or not other:
            return None
        for gapped in (one, other):
            last = list(gapped.clause.nodes())[-1]
            if last.reference != GAP or len(gapped.clause.children[1].words()) > 6:
                return None
            last.trace = "*RNR*"
        other.phrase.index = GAP
        comma = [_word(",", ",")] if self.random.random() < 0.3 else []
        link = [*comma, _word("CC", self.random.choice(("and", "and", "or", "but")))]
        shared = [*(mark.copy() for mark in comma), other.phrase]
        if self.random.random() < 0.2:
            parts = [one.clause, *link, other.clause, *shared]
        else:
            phrases = [gapped.clause.children[1] for gapped in (one, other)]
            verbs = [_child(phrase, *VERB_TAGS) for phrase in phrases]
            if len({verb.label for verb in verbs if verb}) > 1:
                return None
            parts = [one.clause.children[0], Tree("VP", [phrases[0], *link, phrases[1], *shared])]
        return _capitalised(Tree("S", [*parts, _word(".", ".")]), True)
