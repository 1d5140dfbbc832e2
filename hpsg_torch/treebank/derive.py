"""Binarise: choose the order in which a head takes its dependents, and the schema for each."""

from hpsg_torch.grammar.derivation import Derivation, Leaf, Phrase
from hpsg_torch.treebank.templates import (
    awaits_specifier,
    is_inside_coordinator,
    nominal_modifiers,
    passes_specifier_up,
    template,
)
from hpsg_torch.treebank.units import NOUN_KINDS, Role, Unit

# The schema for a dependent on the left, and for one on the right.
_SCHEMATA = {
    Role.SUBJECT: ("subj_head", "head_comp"),
    Role.COMPLEMENT: ("head_comp", "head_comp"),
    Role.AGENT: ("head_comp", "head_comp"),
    Role.SPECIFIER: ("spec_head", "spec_head"),
    Role.POSSESSOR: ("possessor_head", "possessor_head"),
    Role.MODIFIER: ("mod_head", "head_mod"),
    Role.LOOSE: ("mod_head", "head_mod"),
    Role.CONJUNCT: ("coord_left", "coord_right"),
    Role.RELATIVE: ("head_relative", "head_relative"),
    Role.FREE_CLAUSE: ("free_relative", "free_relative"),
    Role.FILLER: ("filler_head", "filler_head"),
    Role.POSTPONED: ("head_filler", "head_filler"),
}
_RELATIVE_SCHEMATA = {
    Role.COMPLEMENT: "head_relative_comp",
    Role.POSTPONED: "head_postponed_relative",
}


def derive(unit: Unit) -> Derivation:
    node: Derivation = Leaf(int(unit.position), template(unit))
    for step in _steps(unit):
        if isinstance(step, str):
            node = Phrase(step, (node,))
        elif step.trace:
            node = Phrase("empty_filler_head", (node,))
        elif step.is_before:
            node = Phrase(_SCHEMATA[step.role][0], (derive(step), node))
        else:
            node = Phrase(_rightward_schema(unit, step), (node, derive(step)))
    return Phrase("parenthetical", (node,)) if unit.is_parenthetical else node


def _rightward_schema(head: Unit, dependent: Unit) -> str:
    if dependent.role is Role.RELATIVE and head.head_kind not in NOUN_KINDS:
        return "head_sentential_relative"
    special = _RELATIVE_SCHEMATA.get(dependent.role) if dependent.is_relative else None
    return special or _SCHEMATA[dependent.role][1]


def _steps(unit: Unit) -> list[Unit | str]:
    """Dependents, and the names of unary schemata, in the order in which they apply.

    A head takes its right dependents first, except that a noun finds its determiner before
    its modifiers, and that a stop or a postponed phrase waits for what it must follow.
    """
    present = [u for u in unit.dependents if not u.trace or u.role is Role.FILLER]
    inner = [u for u in present if is_inside_coordinator(u) and u.role is not Role.CONJUNCT]
    inner.sort(key=lambda u: abs(u.position - unit.position))
    first = inner + unit.having(Role.CONJUNCT)[::-1] + unit.having(Role.POSSESSOR)
    left = [u for u in reversed(present) if u.is_before and u not in first]
    right = [u for u in present if not u.is_before and u not in first]
    steps: list[Unit | str] = list(first)

    def take(side: list[Unit], wanted: list[Unit]) -> None:
        while any(u in side for u in wanted):
            steps.append(side.pop(0))

    if awaits_specifier(unit):
        take(right, unit.having(Role.COMPLEMENT))
        take(left, nominal_modifiers(unit) + unit.having(Role.SPECIFIER))
        if not unit.having(Role.SPECIFIER) and not passes_specifier_up(unit):
            steps.append("empty_spec_head")
    while right:
        trace = right[0].fills
        if right[0].kind == "stop":
            take(left, left)
        elif right[0].role is Role.POSTPONED and trace:
            take(left, [u for u in left if u.dominates(trace)])
        steps.append(right.pop(0))
    return steps + left
