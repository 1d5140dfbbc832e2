"""Questions about a word's subject, voice and form."""

from hpsg_torch.treebank.tables import AUXILIARIES, VERB_FORMS
from hpsg_torch.treebank.units import NOUN_KINDS, Role, Unit

SUBJECT_KINDS = frozenset({"verb", "aux", "infinitive"})


def realised_subject(word: Unit) -> Unit | None:
    """The subject that a word finds in the sentence or through a gap."""
    return next((u for u in word.shared(Role.SUBJECT) if not u.trace or u.gap), None)


def empty_subject(word: Unit) -> Unit | None:
    own = next((unit for unit in word.shared(Role.SUBJECT) if unit.trace), None)
    if own is None and word.kind == "infinitive":
        below = word.shared(Role.COMPLEMENT)[0].conjuncts()[0]
        return empty_subject(below) if below.kind == "infinitive" else None
    return own


def place(phrase: Unit) -> Unit:
    """Where a phrase is interpreted: at its trace, if a gap leads there."""
    return phrase.fills if phrase.fills and phrase.fills.gap else phrase


def is_open(phrase: Unit) -> bool:
    """Whether a phrase still lacks its subject when it combines with its parent."""
    words, site = phrase.conjuncts(), place(phrase)
    if any(realised_subject(word) for word in words) or site.parent is None:
        return False
    verbal = any(word.kind in SUBJECT_KINDS for word in words)
    if phrase.is_relative or site.role is Role.FREE_CLAUSE or site.trace == "*EXP*":
        return verbal
    if site.role is not Role.COMPLEMENT or any(word.kind == "comp" for word in words):
        return False
    if site.parent.head_kind in ("lparen", "app", "comp", "lgs", "dtv"):
        return False
    predicate = any("PRD" in u.functions or empty_subject(u) for u in (site, phrase, *words))
    return verbal or (predicate and any(word.kind not in NOUN_KINDS for word in words))


def is_participial(word: Unit) -> bool:
    """Whether a verb modifies the noun that is its subject."""
    phrase = word.top
    site = place(phrase)
    if word.kind not in SUBJECT_KINDS or realised_subject(word) or phrase.is_relative:
        return False
    if site.role is not Role.MODIFIER or site.parent is None:
        return False
    subject = empty_subject(word)
    if subject is None:
        return site.parent.head_kind not in SUBJECT_KINDS and form(word) != "finite"
    operator = subject.antecedent
    return subject.trace == "*T*" and operator is not None and operator.trace == "0"


def passive_trace(word: Unit) -> Unit | None:
    """The object that a passive has lost."""
    traces = (u for u in word.shared(Role.COMPLEMENT) if u.trace in ("*", "*PRO*"))
    return next(traces, None)


def _auxiliary(word: Unit) -> str | None:
    phrase = word.top
    if phrase.role is not Role.COMPLEMENT or phrase.parent is None:
        return None
    above = phrase.parent.conjuncts()[0]
    if above.kind == "infinitive" or above.tag == "MD":
        return "do"
    return AUXILIARIES.get(above.word.lower()) if above.kind == "aux" else None


def form(word: Unit) -> str:
    """The name of the inflection or voice. The structure overrules a doubtful tag."""
    if word.kind == "infinitive":
        return "infinitive"
    above = _auxiliary(word)
    if word.kind == "verb" and passive_trace(word):
        return "passive"
    if above == "do":
        return "base"
    if word.tag in ("VBN", "VBD") and above in ("have", "be or have"):
        return "perfect"
    if word.kind == "verb" and (word.tag == "VBN" or (word.tag == "VBD" and above)):
        return "passive" if above or not word.shared(Role.COMPLEMENT) else "perfect"
    return VERB_FORMS.get(word.tag, "finite")
