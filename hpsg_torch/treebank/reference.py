"""What the treebank says that each phrase refers to."""

from hpsg_torch.treebank.clauses import empty_subject, form, is_participial, place
from hpsg_torch.treebank.units import MARKER_KINDS, Role, Unit

# A chain of references that is longer than this is a circle.
MAX_STEPS = 50


def referent(unit: Unit | None) -> Unit | None:
    """Follow traces, markers and relative words to a content word or an understood subject."""
    for _ in range(MAX_STEPS):
        if unit is None or (following := _step(unit)) is None:
            return unit
        unit = following
    return None


def _step(unit: Unit) -> Unit | None:
    if unit.trace == "0" or unit.kind == "relative":
        return _relative_head(unit)
    if unit.trace:
        if unit.antecedent or unit.parent is None:
            return unit.antecedent
        if unit.trace == "*" and unit.role is Role.COMPLEMENT:
            host = unit.parent
            stranded = host.head_kind == "prep" and host.parent
            return understood_subject(host.parent if stranded and host.parent else host)
        return None
    if unit.kind in MARKER_KINDS:
        return next(iter(unit.shared(Role.COMPLEMENT, Role.SILENT)), None)
    if unit.kind == "it":
        return next((u.antecedent for u in unit.dependents if u.trace == "*EXP*"), None)
    return None


def _relative_head(word: Unit) -> Unit | None:
    clause = next((u for u in word.ancestors() if u.is_relative), None)
    if word.trace and word.role is not Role.FILLER and word.parent:
        clause = word.parent.top if is_participial(word.parent.conjuncts()[0]) else None
    head = place(clause).parent if clause else None
    if clause is None or head is None or clause.role is not Role.COMPLEMENT:
        return head
    if head.head_kind == "adj":
        return understood_subject(head)
    return next(iter(head.having(Role.COMPLEMENT)), None)


def understood_subject(word: Unit) -> Unit | None:
    """The phrase that is a word's surface subject, or that the word is predicated of."""
    for _ in range(MAX_STEPS):
        word = word.conjuncts()[0]
        if subject := next(iter(word.shared(Role.SUBJECT)), None) or empty_subject(word):
            return subject
        site = place(word.top)
        if site.parent is None:
            return None
        if site.role is not Role.COMPLEMENT:
            modifies = is_participial(word) or word.kind == "adj"
            return site.parent if modifies and site.role is Role.MODIFIER else None
        word = site.parent
        if controller := first_object(word.conjuncts()[0], site):
            return controller
    return None


def first_object(verb: Unit, besides: Unit) -> Unit | None:
    nominal = (u for u in verb.shared(Role.COMPLEMENT) if u.label == "NP" and u is not besides)
    return next(nominal, None) if verb.kind == "verb" else None


def corefer(one: Unit | None, other: Unit | None) -> bool:
    found = referent(one)
    return found is not None and found is referent(other)


def stranded_preposition(verb: Unit) -> bool:
    """Whether a passive's subject is the object of a preposition after it."""
    prepositions = [u for u in verb.shared(Role.MODIFIER) if u.head_kind == "prep"]
    objects = [o for u in prepositions for o in u.having(Role.COMPLEMENT)]
    return form(verb) in ("passive", "perfect") and any(o.trace == "*" for o in objects)
