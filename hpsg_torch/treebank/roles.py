"""Turn a tree into units: mark each child as head, argument or modifier."""

from hpsg_torch.treebank.heads import head_child, wh_phrase, word_kind
from hpsg_torch.treebank.restructure import is_punctuation
from hpsg_torch.treebank.tables import (
    ADVERBIAL,
    AUXILIARIES,
    CLAUSES,
    COMPLEMENTISERS,
    DETERMINER_TAGS,
    NOMINAL,
    OPENERS,
    UNANALYSED,
    VERB_COMPLEMENTS,
    WH_PHRASES,
)
from hpsg_torch.treebank.tree import Shape, Tree
from hpsg_torch.treebank.units import NOUN_KINDS, VERBAL_KINDS, Role, Unit

MAX_COMPLEMENTS = 3


def to_units(tree: Tree) -> Unit:
    builder = _Builder(tree)
    root = builder.build(tree, None, None)
    for node, unit in builder.units.items():
        if node.trace and node.antecedent:
            unit.antecedent = builder.units.get(node.antecedent)
    return root


class _Builder:
    def __init__(self, tree: Tree) -> None:
        self.units: dict[Tree, Unit] = {}
        self.positions: dict[Tree, float] = {}
        self.parents = {child: node for node in tree.nodes() for child in node.children}
        count = 0
        for node in tree.nodes():
            self.positions[node] = count if node.word else count - 0.5
            count += node.word is not None

    def build(self, node: Tree, parent: Tree | None, heads: str | None) -> Unit:
        """`heads` is the label of the phrase that this node is the head of."""
        if node.trace:
            unit = Unit(self.positions[node], "empty", trace=node.trace)
        elif node.word:
            kind = word_kind(node.label, heads)
            unit = Unit(self.positions[node], kind, node.word, node.label)
        elif node.shape is Shape.COORDINATION:
            unit = self._coordination(node, parent, heads)
        elif node.shape in (Shape.BRACKET, Shape.APPOSITION):
            unit = self._aside(node)
        else:
            unit = self._phrase(node, parent, heads)
        unit.label = node.label
        unit.functions |= node.functions
        self.units[node] = unit
        return unit

    def _coordination(self, node: Tree, parent: Tree | None, heads: str | None) -> Unit:
        first, coordinator, second = node.children
        unit = self.build(coordinator, node, None)
        for inner in unit.having(Role.CONJUNCT):  # a coordinator is not itself a coordination
            inner.role = Role.LOOSE
        unit.kind = "coord"
        for conjunct in (first, second):
            unit.attach(self.build(conjunct, parent, heads), Role.CONJUNCT)
        return unit

    def _aside(self, node: Tree) -> Unit:
        unit, *parts = [self.build(child, node, None) for child in node.children]
        unit.kind = "app"
        if node.shape is Shape.BRACKET:
            unit.kind, parts[1].kind = "lparen", "rparen"
        for part in parts:
            unit.attach(part, Role.COMPLEMENT)
        return unit

    def _phrase(self, node: Tree, parent: Tree | None, heads: str | None) -> Unit:
        adjoined = node.shape is Shape.ADJUNCTION
        head = node.head if adjoined and node.head else head_child(node, parent)
        # A number that heads a noun phrase is a noun.
        inherits = adjoined or (node.label == "QP" and heads in NOMINAL)
        unit = self.build(head, parent if adjoined else node, heads if inherits else node.label)
        if head.label in WH_PHRASES and node.label == "SBAR" and head.label != "WHNP":
            for word in unit.conjuncts():
                word.kind = "conj_arg12"
        if head.label == "POS" and node.children[0] is not head and node.label in NOMINAL:
            unit.kind = "poss_noun"
        others = {c: self.build(c, node, None) for c in node.children if c is not head}
        at = node.children.index(head)
        # Nearest first, so that the nearest determiner is the specifier.
        for child in node.children[at + 1 :] + node.children[:at][::-1]:
            if not is_punctuation(child):
                unit.attach(others[child], self._role(node, head, unit, child, others[child]))
        _attach_punctuation(node, head, {**others, head: unit})
        if head.is_lexical or unit.head_kind == "conj_arg12":
            for word in unit.conjuncts():
                _refine_kind(word, node, parent)
        return unit

    def _role(self, node: Tree, head: Tree, unit: Unit, child: Tree, other: Unit) -> Role:
        after = other.position > unit.position
        if node.shape or child.shape in (Shape.BRACKET, Shape.APPOSITION):
            return Role.MODIFIER
        if child.label in ("EDITED", "X", "META"):
            return Role.LOOSE
        if "SBJ" in child.functions and unit.head_kind != "comp":
            taken = any(word.shared(Role.SUBJECT) for word in unit.conjuncts())
            return Role.LOOSE if taken else Role.SUBJECT
        if unit.kind == "poss_noun" and head.word and not after:
            return Role.POSSESSOR
        if node.label == "SBAR" and head.label in WH_PHRASES and child.label in CLAUSES | {"FRAG"}:
            return Role.FREE_CLAUSE if head.label == "WHNP" else Role.COMPLEMENT
        # An extraposed phrase has the role that it would have in its trace's place.
        source = child.antecedent if child.trace == "*ICH*" and child.antecedent else child
        if after and _is_relative(node, source):
            other.is_relative = True
            return Role.RELATIVE
        selects = after and (head.is_lexical or _takes_late_complement(node, unit, child))
        if selects and (role := _argument_role(node, unit, child, other)):
            return role
        if node.label in NOMINAL and not after and _is_specifier(unit, other):
            return Role.SPECIFIER
        return Role.LOOSE if node.label in UNANALYSED and not child.functions else Role.MODIFIER


def _takes_late_complement(node: Tree, unit: Unit, child: Tree) -> bool:
    """A preposition or an adjective in a phrase of its own, with its complement outside it."""
    bare = not any(word.shared(Role.COMPLEMENT) for word in unit.conjuncts())
    adjective = node.label == "ADJP" and unit.kind == "adj" and child.label in ("S", "SBAR")
    return bare and (adjective or (node.label == "PP" and unit.head_kind == "prep"))


def _is_relative(node: Tree, child: Tree) -> bool:
    wh = wh_phrase(child)
    if wh is None or child.label != "SBAR" or "NOM" in child.functions:
        return False
    if node.label in NOMINAL:
        return True
    # A relative clause on a whole statement: "she left, which surprised us".
    which = [(leaf.word or "").lower() for leaf in wh.words()][-1:] == ["which"]
    before = node.children[node.children.index(child) - 1] if child in node.children else child
    return which and (is_punctuation(before) or bool(child.functions & ADVERBIAL))


def _argument_role(node: Tree, unit: Unit, child: Tree, other: Unit) -> Role | None:
    kind = unit.head_kind
    taken = max(len(word.shared(Role.COMPLEMENT)) for word in unit.conjuncts())
    adverbial = bool(child.functions & ADVERBIAL)
    if kind == "verb":
        if _is_agent(child, other) and not unit.having(Role.AGENT):
            return Role.AGENT
        if "PRD" in child.functions or _is_dative(node, child, other):
            takes = True
        else:
            takes = child.label in VERB_COMPLEMENTS and not adverbial
            takes &= other.head_kind != "conj_arg12"
        return Role.COMPLEMENT if takes and taken < MAX_COMPLEMENTS else None
    if taken:
        return None
    if kind == "infinitive":
        takes = child.label == "VP"
    elif kind in ("prep", "conj_arg12"):
        later = node.children[node.children.index(child) + 1 :]
        minor = child.label in ("ADVP", "PRN", "INTJ") or child.word or "PRN" in child.functions
        takes = not (minor and any(not is_punctuation(c) and not c.trace for c in later))
    elif kind in ("adj", "adv", "noun"):
        clause = child.label in ("S", "SBAR") and other.head_kind in VERBAL_KINDS | {"empty"}
        takes = not adverbial and (clause or (kind != "noun" and child.label == "NP"))
        takes &= child.trace != "*ICH*"
    else:
        takes = False
    return Role.COMPLEMENT if takes else None


def _is_agent(child: Tree, unit: Unit) -> bool:
    words = unit.conjuncts()
    objects = [word.having(Role.COMPLEMENT) for word in words]
    marked = "LGS" in child.functions or any(o and "LGS" in o[0].functions for o in objects)
    return marked and all(objects) and all(word.word.lower() == "by" for word in words)


def _is_dative(node: Tree, child: Tree, unit: Unit) -> bool:
    has_object = any(c.label == "NP" and not c.functions for c in node.children)
    takes = unit.kind == "prep" and bool(unit.having(Role.COMPLEMENT))
    if "DTV" in child.functions and has_object and takes and unit.word.lower() == "to":
        unit.kind = "dtv"
        return True
    return False


def _is_specifier(noun: Unit, unit: Unit) -> bool:
    determiner = all(
        word.kind == "poss_noun" or (word.kind == "det" and word.tag in DETERMINER_TAGS)
        for word in unit.conjuncts()
    )
    return determiner and may_take_specifier(noun)


def may_take_specifier(unit: Unit) -> bool:
    if unit.having(Role.SPECIFIER, Role.SUBJECT, Role.FREE_CLAUSE):
        return False
    conjuncts = unit.having(Role.CONJUNCT)
    return all(map(may_take_specifier, conjuncts)) if conjuncts else unit.kind == "noun"


def _refine_kind(word: Unit, node: Tree, parent: Tree | None) -> None:
    """Settle the classes that depend on a word's complements."""
    complements = word.shared(Role.COMPLEMENT)
    lower = word.word.lower()
    if word.kind == "verb" and len(complements) == 1 and complements[0].label == "VP":
        if lower in AUXILIARIES or word.tag == "MD":
            word.kind = "aux"
    elif word.kind == "conj_arg12" and lower in COMPLEMENTISERS and complements:
        adverbial = node.functions & ADVERBIAL or (parent and parent.label in CLAUSES)
        selected = lower == "that" or "SBJ" in node.functions or not adverbial
        if selected and complements[0].head_kind not in NOUN_KINDS:
            word.kind = "comp"


def _attach_punctuation(node: Tree, head: Tree, units: dict[Tree, Unit]) -> None:
    """A mark goes with the phrase before it, unless it opens the next."""
    previous: Unit | None = None
    waiting: list[Unit] = []
    for child in node.children:
        unit = units[child]
        if child.trace:
            continue
        if child is head or not is_punctuation(child):
            for mark in waiting:
                unit.attach(mark, Role.MODIFIER)
            previous, waiting = unit, []
        elif previous and not waiting and child.label not in OPENERS:
            previous.attach(unit, Role.MODIFIER)
        else:
            waiting.append(unit)
    for mark in waiting:
        assert previous
        previous.attach(mark, Role.MODIFIER)
