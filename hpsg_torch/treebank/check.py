"""Hold a derivation's relations against the traces of the tree that it came from."""

from collections import defaultdict

from hpsg_torch.grammar.derivation import Semantics
from hpsg_torch.treebank.clauses import form
from hpsg_torch.treebank.reference import referent, stranded_preposition
from hpsg_torch.treebank.units import MARKER_KINDS, NOUN_KINDS, Role, Unit


def bound_traces(root: Unit) -> list[Unit]:
    """The traces whose chain of antecedents ends in a word."""
    traces = [unit for unit in root.units() if unit.trace not in (None, "0") and unit.parent]
    return [t for t in traces if (found := referent(t)) is not None and not found.trace]


def unyielded(root: Unit, semantics: Semantics) -> list[Unit]:
    """The bound traces that give no relation between their antecedent and their head."""
    arguments = defaultdict(set)
    for relation in semantics.relations:
        arguments[relation.predicate].add(relation.argument)

    def related(one: Unit, other: Unit) -> bool:
        ends = [{int(u.position) for u in (*x.levels(), *x.conjuncts())} for x in (one, other)]
        return any(arguments[word] & ends[1 - side] for side in (0, 1) for word in ends[side])

    return [
        trace
        for trace in bound_traces(root)
        if not all(
            any(related(host, filler) for filler in _fillers(trace)) for host in _hosts(trace)
        )
    ]


def _fillers(trace: Unit) -> list[Unit]:
    """The antecedent's content word, and the words that may carry its relation for it."""
    found = referent(trace)
    assert found
    phrase = trace.antecedent
    if phrase is None or trace.role in (Role.COMPLEMENT, Role.SUBJECT):
        return [found]
    # A relative clause holds its noun in a relative word or a gap, anywhere inside it.
    whole = phrase.is_relative or phrase.head_kind in MARKER_KINDS | {"verb"}
    return [found, *(u for u in (phrase.units() if whole else [phrase]) if not u.trace)]


def _hosts(trace: Unit) -> list[Unit]:
    """The words that must be related to the antecedent."""
    head = trace.parent
    assert head
    role = trace.antecedent.role if trace.role is Role.SILENT and trace.antecedent else trace.role
    if role is Role.SUBJECT:
        return _predicates(head)
    if role is Role.COMPLEMENT or trace.trace == "*EXP*":
        return head.conjuncts()
    found = referent(head)
    return [found] if found and not found.trace else []


def _predicates(phrase: Unit) -> list[Unit]:
    """The words below a subject that have a slot for it. A noun has none."""
    found = []
    for word in phrase.conjuncts():
        if word.kind in MARKER_KINDS:
            found += [p for below in word.shared(Role.COMPLEMENT) for p in _predicates(below)]
        elif word.kind == "verb" and form(word) == "passive" and stranded_preposition(word):
            continue  # the preposition's own trace is checked
        elif word.kind not in NOUN_KINDS and not word.trace:
            found.append(word)
    return found
