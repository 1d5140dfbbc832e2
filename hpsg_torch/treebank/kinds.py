"""Settle the word classes that depend on the finished structure."""

from hpsg_torch.treebank.units import Role, Unit

# What a word is when the complement that its class needs is missing.
_INTRANSITIVE = {
    "prep": "adv", "conj_arg12": "adv", "comp": "adv", "dtv": "adv",
    "infinitive": "verb", "aux": "verb",
}  # fmt: skip
_CLOSING = ("''", "-RRB-")


def settle_kinds(root: Unit) -> None:
    for unit in list(root.units())[::-1]:
        complements = unit.shared(Role.COMPLEMENT)
        if not complements:
            unit.kind = _INTRANSITIVE.get(unit.kind, unit.kind)
        if unit.top.role is Role.AGENT and unit.kind == "prep":
            unit.kind = "lgs"
        elif unit.kind == "comp" and _lacks_subject(complements[0]):
            unit.kind = "infinitive"
        elif unit.kind == "poss_noun":
            if not unit.having(Role.POSSESSOR):
                unit.kind = "noun"
            elif unit.top.role in (Role.SPECIFIER, Role.MODIFIER):
                unit.kind = "poss"
    _find_stop(root)


def _lacks_subject(clause: Unit) -> bool:
    """As after "whether" in "whether to go"."""
    words = clause.conjuncts()
    subjects = [subject for word in words for subject in word.shared(Role.SUBJECT)]
    return all(w.kind == "infinitive" for w in words) and all(
        subject.trace and not subject.gap for subject in subjects
    )


def _find_stop(root: Unit) -> None:
    """The marks that end the sentence belong to all of it."""
    words = sorted((unit for unit in root.units() if not unit.trace), key=lambda u: u.position)
    ending = []
    while words and words[-1].kind == "punct" and words[-1].tag in (".", *_CLOSING):
        if words[-1].role is not Role.MODIFIER or words[-1].dependents or words[-1].is_before:
            break
        ending.append(words.pop())
    while ending and ending[-1].tag != ".":
        ending.pop()
    for mark in ending:
        root.attach(mark, Role.MODIFIER)
        if mark.tag == ".":
            mark.kind = "stop"
