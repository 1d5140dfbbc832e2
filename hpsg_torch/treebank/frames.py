"""A word's lexeme, and the lexical rules that realise its complements."""

from dataclasses import dataclass

from hpsg_torch.text.lemmas import lemma
from hpsg_torch.treebank.clauses import (
    SUBJECT_KINDS,
    empty_subject,
    form,
    is_open,
    passive_trace,
    realised_subject,
)
from hpsg_torch.treebank.reference import (
    corefer,
    referent,
    stranded_preposition,
    understood_subject,
)
from hpsg_torch.treebank.tables import CLAUSES, FORM_SLOTS, WITHOUT_CONTROL
from hpsg_torch.treebank.units import NOUN_KINDS, VERBAL_KINDS, Role, Unit

_SWAPS = ("swap_first", "swap_second")
_REMOVALS = {Role.FILLER: "extract", Role.POSTPONED: "postpone", None: "omit"}
_SLOT_BY_KIND = {"lgs": "pp_by", "dtv": "pp_to", "rparen": "closer"}
_TRANSITIVE = {"noun": "noun_arg2", "adj": "adj_arg12", "adv": "adv_arg12"}


@dataclass(frozen=True)
class Frame:
    """`voice` makes the surface subject; `order` then puts the complements in their places."""

    lexeme: str
    voice: tuple[str, ...]
    order: tuple[str, ...]


def frame(word: Unit) -> Frame:
    arguments = word.shared(Role.COMPLEMENT)
    if word.kind == "verb":
        arguments = _label_order(word, arguments)
    name, slots = _lexeme_type(word, arguments), [slot(unit) for unit in arguments]
    pending = list(arguments)
    voice: list[str] = []
    if word.kind == "verb" and not passive_trace(word) and stranded_preposition(word):
        voice.append("prepositional_passive")
    elif word.kind == "verb" and form(word) == "passive":
        if lost := passive_trace(word):
            voice += _move_to_front(pending, [lost])
            pending.pop(0)
        elif len(slots) < 3:  # the annotation leaves the object implicit
            slots.insert(0, "np")
            name = _lexeme_type(word, [Unit(word.position, "empty"), *arguments])
        voice.append("passive")
    elif word.kind in ("verb", "aux"):
        voice.append(form(word))
    elif word.kind == "prep" and arguments[0].trace == "*":
        voice.append("stranded")
        pending = []
    if agents := word.shared(Role.AGENT):
        voice.append("agent")
        pending.append(agents[0])
    subject = realised_subject(word)
    if subject and not subject.trace and not subject.is_before:
        pending.insert(0, subject)
    lexeme = f"{name}({','.join(slots)})" if slots else name
    return Frame(lexeme, tuple(voice), tuple(_order_rules(pending)))


def _label_order(verb: Unit, arguments: list[Unit]) -> list[Unit]:
    """A recipient comes first, and a clause or a predicate last, wherever they stand."""

    def rank(unit: Unit) -> int:
        found = slot(unit)
        return 0 if found == "pp_to" else 1 if found == "np" else 2

    return sorted(arguments, key=rank)


def _order_rules(pending: list[Unit]) -> list[str]:
    missing = [unit for unit in pending if unit.trace]
    present = sorted((unit for unit in pending if not unit.trace), key=lambda u: u.position)
    rules = _move_to_front(pending, missing + present)
    return rules + [_REMOVALS[unit.gap] for unit in missing]


def _move_to_front(pending: list[Unit], wanted: list[Unit]) -> list[str]:
    """Reorder `pending` in place, and name the swaps that do it."""
    rules = []
    for goal, unit in enumerate(wanted):
        for at in range(pending.index(unit) - 1, goal - 1, -1):
            pending[at], pending[at + 1] = pending[at + 1], pending[at]
            rules.append(_SWAPS[min(at, len(_SWAPS) - 1)])
    return rules


def _content(unit: Unit) -> Unit:
    """A complement, or the phrase that fills its gap."""
    filler = unit.antecedent
    return filler if unit.gap and filler and filler.fills and not filler.trace else unit


def slot(complement: Unit) -> str:
    """The category that a head asks for."""
    phrase = _content(complement)
    if phrase.trace:
        clausal = phrase.label in CLAUSES | {"SBAR", "FRAG"} and phrase.trace != "*"
        free = phrase.antecedent is not None and phrase.antecedent.trace == "0"
        return "s" if clausal and not free else "np"
    first = phrase.conjuncts()[0]
    if first.kind in _SLOT_BY_KIND:
        return _SLOT_BY_KIND[first.kind]
    if complement.parent and complement.parent.kind == "lparen":
        return "any"
    if phrase.is_relative:
        return "rel"
    if is_open(phrase):
        return FORM_SLOTS[_slot_form(first)] if first.kind in SUBJECT_KINDS else "prd"
    return "s" if first.kind in VERBAL_KINDS else "np" if first.kind in NOUN_KINDS else "xp"


def _slot_form(word: Unit) -> str:
    return "passive" if word.kind == "verb" and stranded_preposition(word) else form(word)


def _lexeme_type(word: Unit, arguments: list[Unit]) -> str:
    if word.kind == "verb":
        name = "verb_arg" + "1234"[: len(arguments) + 1]
    else:
        name = _TRANSITIVE.get(word.kind, word.kind) if arguments else word.kind
    if word.kind not in ("verb", "adj") or not arguments:
        return name
    last = _content(arguments[-1])
    if last.is_relative:
        return f"{name}_{'cleft' if word.kind == 'verb' else 'tough'}"
    if last.kind == "empty" or not is_open(last):
        return name
    subject = empty_subject(last.conjuncts()[0])
    first = arguments[0] if len(arguments) > 1 else None
    if first and (subject is None or corefer(subject, first) or not first.label):
        return f"{name}_object"
    if subject is None or corefer(subject, understood_subject(word)):
        return f"{name}_subject"
    return f"{name}_subject" if not first and _controls_by_default(word, last, subject) else name


def _controls_by_default(word: Unit, clause: Unit, subject: Unit) -> bool:
    """The treebanks often leave the index off in "able to go" and "avoid going"."""
    found = referent(subject)
    if (found and not found.trace) or "PRD" in clause.functions or form(word) == "passive":
        return False
    return lemma(word.word, word.tag) not in WITHOUT_CONTROL
