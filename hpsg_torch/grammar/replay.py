"""Check a derivation with the unifier, and read its relations from the equations."""

from dataclasses import dataclass

from hpsg_torch.errors import HpsgError
from hpsg_torch.grammar.derivation import Derivation, Leaf, Phrase, Relation, Semantics
from hpsg_torch.grammar.grammar import Grammar
from hpsg_torch.grammar.signs import NO_SLOT, SLOT_LABELS, UNARY_LAYERS, Entry, Failure, Sign

_Variable = tuple[int, int]
"""A class of indices: the number of the node where it ends, and its number there."""


class ReplayError(HpsgError):
    """`node` is the lowest one that the grammar does not license, `signs` its daughters' signs."""

    def __init__(self, node: Derivation, reason: str, signs: tuple[Sign, ...] = ()):
        super().__init__(reason)
        self.args = (node, reason, signs)
        self.node, self.reason, self.signs = node, reason, signs


@dataclass(slots=True)
class _Built:
    sign: Sign
    sem_word: int
    entry: Entry | None = None
    daughters: tuple["_Built", ...] = ()
    links: tuple[tuple[int, ...], ...] = ()
    layer: int = 0


def replay(grammar: Grammar, derivation: Derivation, *, root: bool = True) -> Semantics:
    """The derivation's semantics. With `root`, its sign must also meet a root condition."""
    top = _build(grammar, derivation)
    if root and not grammar.is_root(top.sign):
        raise ReplayError(derivation, "not a root", (top.sign,))
    words = _hand_down(top)
    owners = {names[entry.own]: position for position, entry, names in words if entry.own >= 0}
    relations = [
        Relation(position, label, owners.get(names[slot]) if slot >= 0 else None)
        for position, entry, names in words
        for label, slot in zip(SLOT_LABELS, entry.slots, strict=True)
        if slot != NO_SLOT
    ]
    head = owners.get((0, grammar.index_variable(top.sign)), top.sem_word)
    return Semantics(tuple(entry.pred_type for _, entry, _ in words), tuple(relations), (head,))


def sign_of(grammar: Grammar, derivation: Derivation) -> Sign:
    """The sign at the top of a derivation. Raises ReplayError as `replay` does."""
    return _build(grammar, derivation).sign


def _build(grammar: Grammar, derivation: Derivation) -> _Built:
    """Unify bottom up and left to right; without recursion, since a derivation may be deep."""
    order, agenda = [], [derivation]
    while agenda:
        order.append(node := agenda.pop())
        if isinstance(node, Phrase):
            agenda.extend(node.daughters)
    stack: list[_Built] = []
    for node in reversed(order):
        if isinstance(node, Leaf):
            entry = grammar.lookup(node.template)
            if isinstance(entry, Failure):
                raise ReplayError(node, entry.reason)
            stack.append(_Built(entry.sign, node.position, entry))
        else:
            start = len(stack) - len(node.daughters)
            stack[start:] = [_phrase(grammar, node, tuple(stack[start:]))]
    return stack[0]


def _phrase(grammar: Grammar, node: Phrase, daughters: tuple[_Built, ...]) -> _Built:
    schema = grammar.schema_named.get(node.schema)
    if schema is None:
        raise ReplayError(node, f"unknown schema {node.schema}")
    signs = tuple([daughter.sign for daughter in daughters])
    rule = grammar.combine(schema, *signs)
    if isinstance(rule, Failure):
        raise ReplayError(node, f"{schema.name}: {rule.reason}", signs)
    layer = daughters[0].layer + 1 if schema.arity == 1 else 0
    if layer > UNARY_LAYERS:
        raise ReplayError(node, f"{schema.name}: too many unary schemata in a row", signs)
    sem_word = daughters[schema.sem_head].sem_word
    return _Built(rule.mother, sem_word, None, daughters, rule.links, layer)


def _hand_down(top: _Built) -> list[tuple[int, Entry, list[_Variable]]]:
    """Each word in order, with the class that each of its variables ends up in."""
    words = []
    agenda = [(top, [(0, variable) for variable in range(len(top.sign.variables))])]
    number = 0
    while agenda:
        built, names = agenda.pop()
        number += 1
        if built.entry is not None:
            words.append((built.sem_word, built.entry, names))
        for daughter, links in zip(built.daughters, built.links, strict=True):
            passed = [names[link] if link < len(names) else (number, link) for link in links]
            agenda.append((daughter, passed))
    return words[::-1]
