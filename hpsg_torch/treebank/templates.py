"""Read a word's template off its place in the sentence."""

from hpsg_torch.grammar.derivation import Template
from hpsg_torch.treebank.clauses import (
    SUBJECT_KINDS,
    empty_subject,
    is_open,
    is_participial,
    place,
    realised_subject,
)
from hpsg_torch.treebank.frames import frame
from hpsg_torch.treebank.reference import corefer, understood_subject
from hpsg_torch.treebank.roles import may_take_specifier
from hpsg_torch.treebank.units import NOUN_KINDS, VERBAL_KINDS, Role, Unit

_ADJUNCTS = (Role.MODIFIER, Role.LOOSE, Role.RELATIVE)
_ADJUNCT_GAPS = {Role.FILLER: "extract_adjunct", Role.POSTPONED: "postpone_adjunct"}
_MARKS = ("punct", "lparen")


def template(word: Unit) -> Template:
    if word.kind == "coord":
        return Template("coord")
    own = frame(word)
    early, late = _subject_rules(word)
    gaps = [_ADJUNCT_GAPS[u.gap] for u in word.having(*_ADJUNCTS) if u.trace and u.gap]
    free = ["free"] if word.shared(Role.FREE_CLAUSE) else []
    return Template(
        own.lexeme, (*own.voice, *early, *own.order, *gaps, *free, *late, *_function_rules(word))
    )


def is_catch_all(found: Template) -> bool:
    """Whether a word that is no punctuation is attached without saying to what."""
    loose = found.rules[-1:] in (("before_any",), ("after_any",))
    return loose and not found.lexeme.startswith(_MARKS)


def _subject_rules(word: Unit) -> tuple[list[str], list[str]]:
    """The rules for the subject: those before the complements are ordered, and those after."""
    phrase, subject, empty = word.top, realised_subject(word), empty_subject(word)
    adjunct = place(phrase).role in _ADJUNCTS and empty is not None and empty.antecedent
    predicative = word.kind not in VERBAL_KINDS and (subject or is_open(phrase) or adjunct)
    early = ["predicative"] if predicative else []
    if subject and subject.trace:
        return early, ["extract_subject"]
    if subject:
        clausal = [] if subject.head_kind in NOUN_KINDS else ["clausal_subject"]
        return early + clausal + ([] if subject.is_before else ["inverted"]), []
    lacks = predicative or word.kind in SUBJECT_KINDS
    return early, ["no_subject"] if lacks and not (is_open(phrase) or is_participial(word)) else []


def _function_rules(word: Unit) -> list[str]:
    phrase = word.top
    site = place(phrase)
    if site.role is Role.SPECIFIER:
        return ["modifier", "specifier"]
    if site.role not in _ADJUNCTS or site.parent is None:
        return []
    if phrase.is_relative or phrase.is_parenthetical:
        return []
    if is_participial(word):
        return ["participial", _position(word, site)]
    controlled = ["controlled"] if _is_controlled(word, site.parent) else []
    return ["modifier", *controlled, _position(word, site)]


def _is_controlled(word: Unit, target: Unit) -> bool:
    """Whether the modifier's missing subject, or its complement's, is the target's subject."""
    complements = word.shared(Role.COMPLEMENT)
    subject = None if realised_subject(word) else empty_subject(word)
    if word.kind in ("prep", "conj_arg12", "adv") and complements and subject is None:
        if complements[0].trace == "*":
            return word.kind == "prep"
        if not complements[0].trace and is_open(complements[0]):
            subject = empty_subject(complements[0].conjuncts()[0])
    has_subject = target.head_kind in SUBJECT_KINDS | {"adj"}
    return has_subject and corefer(subject, understood_subject(target))


def _position(word: Unit, site: Unit) -> str:
    phrase, target = word.top, site.parent
    assert target
    side = "before" if phrase.is_before else "after"
    if word.kind == "stop":
        return "after_all"
    if word.kind in _MARKS or site.role is Role.LOOSE:
        return f"{side}_any"
    if is_inside_coordinator(site):
        return f"{side}_other"
    if target.head_kind in VERBAL_KINDS:
        return f"{side}_verb"
    if target.head_kind not in NOUN_KINDS:
        return f"{side}_other"
    if side == "after":
        return "after_noun"
    return "before_noun" if site in nominal_modifiers(target) else "before_np"


def is_inside_coordinator(unit: Unit) -> bool:
    """As "as well" is in "as well as"."""
    conjuncts = unit.parent.having(Role.CONJUNCT) if unit.parent else []
    return bool(conjuncts) and conjuncts[0].position < unit.position < conjuncts[-1].position


def awaits_specifier(unit: Unit) -> bool:
    """Whether a noun, or a coordination once it has its conjuncts, still has SPR to discharge."""
    conjuncts = unit.having(Role.CONJUNCT)
    if not conjuncts:
        return unit.kind == "noun"
    if not all(map(may_take_specifier, conjuncts)):
        return False
    before = [u for u in unit.dependents if u.is_before and not is_inside_coordinator(u)]
    modified = any(
        u.role is Role.SPECIFIER or (u.role is Role.MODIFIER and u.head_kind in ("adj", "noun"))
        for u in before
    )
    return modified or passes_specifier_up(unit)


def passes_specifier_up(unit: Unit) -> bool:
    return unit.role is Role.CONJUNCT and unit.parent is not None and awaits_specifier(unit.parent)


def nominal_modifiers(noun: Unit) -> list[Unit]:
    """The modifiers between a noun and its determiner's place, nearest first."""
    found: list[Unit] = []
    if awaits_specifier(noun):
        for unit in reversed(noun.dependents):
            if unit.is_before and unit.role is not Role.CONJUNCT and not unit.trace:
                if unit.role not in (Role.MODIFIER, Role.LOOSE):
                    break
                if not is_inside_coordinator(unit):
                    found.append(unit)
    return found
