"""Connect moved phrases with their traces, so that the derivation threads a gap between them."""

from collections import defaultdict

from hpsg_torch.treebank.tables import WH_PHRASES, WH_TAGS
from hpsg_torch.treebank.units import MARKER_KINDS, NOUN_KINDS, VERBAL_KINDS, Role, Unit

MOVEMENT = ("*T*", "*ICH*", "*RNR*", "*EXP*")
_RELATIVE_KINDS = {"pronoun": "relative", "noun": "relative", "det": "relative_det"}


def thread_gaps(root: Unit) -> None:
    _find_selected_relatives(root)
    traces = defaultdict(list)
    for unit in root.units():
        if unit.trace in MOVEMENT and unit.antecedent and unit.parent:
            traces[unit.antecedent].append(unit)
    for moved, own in traces.items():
        _find_moved_dative(moved, own)
        _thread(moved, own)
    for unit in list(root.units()):
        if unit.is_relative:
            _settle_relative(unit)


def _wh_phrase(clause: Unit) -> Unit | None:
    """The first wh-phrase that the clause has, or shares with its other conjuncts."""
    fronted = (u for level in clause.levels() for u in level.dependents if u.is_before)
    return next((unit for unit in fronted if unit.label in WH_PHRASES), None)


def _find_selected_relatives(root: Unit) -> None:
    """Mark the relative clauses that are complements: of tough adjectives, and in clefts."""
    for unit in root.units():
        wh, head = _wh_phrase(unit.conjuncts()[0]), unit.parent
        if wh is None or head is None or unit.label != "SBAR":
            continue
        if unit.role is Role.COMPLEMENT and head.head_kind == "adj" and wh.trace:
            unit.is_relative = True
        cleft = any("CLF" in u.functions for u in (head, *head.ancestors()))
        before = [u for u in head.having(Role.COMPLEMENT) if u is not unit]
        if cleft and head.kind == "verb" and len(before) == 1 and not unit.is_before:
            unit.role, unit.is_relative = Role.COMPLEMENT, True


def _find_moved_dative(moved: Unit, traces: list[Unit]) -> None:
    """In "to whom she gave it", the phrase is the argument that it would be in place."""
    verbs = [t.parent for t in traces if t.parent and "DTV" in t.functions]
    frames = [[u.label for u in v.having(Role.COMPLEMENT)] for v in verbs if v.kind == "verb"]
    marked = moved.kind == "prep" and moved.word.lower() == "to" and moved.having(Role.COMPLEMENT)
    if marked and frames == [["NP"]] * len(traces):
        moved.kind = "dtv"
        for trace in traces:
            trace.role = Role.COMPLEMENT


def _thread(moved: Unit, traces: list[Unit]) -> None:
    if moved.having(Role.FREE_CLAUSE):
        inside = [t for t in traces if moved.dominates(t)]
        for trace in inside:
            trace.gap = Role.FILLER
        traces = [trace for trace in traces if trace not in inside]
    if not traces or (moved.parent is None and not moved.dominates(traces[0])):
        return
    if moved.dominates(traces[0]):
        _thread_parenthetical(moved, traces[0])
    elif not _takes_trace_place(moved, traces):
        if moved.position < traces[0].position or moved.trace:
            _thread_left(moved, traces)
        else:
            _thread_right(moved, traces)


def _thread_parenthetical(clause: Unit, trace: Unit) -> None:
    if trace.role is not Role.COMPLEMENT:
        return
    for unit in trace.ancestors():
        if unit is clause:
            return
        if unit.role in (Role.MODIFIER, Role.LOOSE) and unit.head_kind in VERBAL_KINDS:
            trace.gap, unit.is_parenthetical = Role.FILLER, True
            return


def _shares_index(head: Unit, host: Unit) -> bool:
    """Whether modifying `head` modifies `host`: only markers and coordinators are between."""
    while host is not head:
        parent = host.parent
        marked = parent and host.role is Role.COMPLEMENT and parent.kind in MARKER_KINDS
        if parent is None or not (marked or host.role is Role.CONJUNCT):
            return False
        host = parent
    return True


def _takes_trace_place(moved: Unit, traces: list[Unit]) -> bool:
    """A phrase that is already attached where its trace is needs no gap."""
    head, trace = moved.parent, traces[0]
    assert head and trace.parent
    if moved.trace or trace.trace == "*EXP*" or not all(t.parent for t in traces):
        return False
    if trace.role in (Role.MODIFIER, Role.LOOSE, Role.RELATIVE):
        local = all(t.parent and _shares_index(head, t.parent) for t in traces)
    else:
        stays = trace.role is Role.SUBJECT or not moved.is_before
        local = stays and len(traces) == 1 and trace.parent is head
    if local:
        moved.role, moved.fills = trace.role, trace
        moved.is_relative = trace.is_relative
        moved.functions |= trace.functions
        for each in traces:
            each.role = Role.SILENT
    return local


def _thread_left(moved: Unit, traces: list[Unit]) -> None:
    head = moved.parent
    if head is None or not moved.is_before or not all(map(head.dominates, traces)):
        return
    if moved.trace:
        # A null operator leaves a gap only for an argument of a relative clause. A missing
        # subject of an infinitive makes a participial modifier instead.
        argument = traces[0].role in (Role.COMPLEMENT, Role.SUBJECT)
        own_subject = traces[0].role is Role.SUBJECT and traces[0].parent is head
        if not (head.top.is_relative and argument):
            return
        if own_subject and head.kind == "infinitive":
            return
    moved.role, moved.fills = Role.FILLER, traces[0]
    for trace in traces:
        trace.gap = Role.FILLER


def _thread_right(moved: Unit, traces: list[Unit]) -> None:
    if not _raise(moved, traces) or _takes_trace_place(moved, traces):
        return
    host = traces[0].parent
    assert host
    if traces[0].trace == "*EXP*":
        if host.kind not in ("pronoun", "noun") or moved.head_kind not in VERBAL_KINDS:
            return
        host.kind, traces[0].role = "it", Role.SILENT
    elif traces[0].role not in (Role.COMPLEMENT, Role.MODIFIER, Role.RELATIVE, Role.LOOSE):
        return
    moved.role, moved.fills, moved.is_relative = Role.POSTPONED, traces[0], traces[0].is_relative
    for trace in traces:
        trace.gap = Role.POSTPONED


def _raise(moved: Unit, traces: list[Unit]) -> bool:
    """Attach a postponed phrase to a head that dominates its traces, if none stands in the way."""
    passed = []
    head = moved.parent
    while head and not all(map(head.dominates, traces)):
        passed.append(head)
        head = head.parent
    if head is None or head.position > moved.position:
        return False
    later = [
        unit
        for lower in passed
        for unit in lower.dependents
        if unit.position > moved.position and not unit.trace
    ]
    for unit in later:
        assert unit.parent
        movable = unit.kind == "punct" or _shares_index(head, unit.parent)
        if not movable or unit.role is not Role.MODIFIER:
            return False
    for unit in (moved, *later):
        head.attach(unit, unit.role if unit is not moved or not passed else Role.MODIFIER)
    return True


def _settle_relative(clause: Unit) -> None:
    """Find each relative word. A clause that has none is an ordinary modifier or complement."""
    if clause.trace:
        return
    phrases = {_wh_phrase(word) for word in clause.conjuncts()}
    words = [_relative_word(phrase) for phrase in phrases if phrase]
    if None in phrases or None in words:
        clause.is_relative = False
        if clause.role is Role.RELATIVE:
            clause.role = Role.MODIFIER
        return
    for word in words:
        if word and not word.trace:
            word.kind = _RELATIVE_KINDS.get(word.kind, "relative_adv")


def _relative_word(phrase: Unit) -> Unit | None:
    if phrase.trace:
        return phrase if phrase.role is Role.FILLER else None
    for unit in phrase.units():
        alone = unit is phrase and not unit.dependents
        if (unit.tag in WH_TAGS or alone) and not unit.having(Role.COMPLEMENT, Role.SPECIFIER):
            nominal = unit.kind in NOUN_KINDS
            return None if nominal and unit.role is Role.MODIFIER else unit
    return None
