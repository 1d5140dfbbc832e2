"""Choose each phrase's head child, and each word's class."""

from hpsg_torch.treebank.restructure import is_punctuation
from hpsg_torch.treebank.tables import (
    ADVERBIAL,
    CLAUSES,
    DEFAULT_HEAD_RULE,
    DETERMINER_TAGS,
    HEAD_RULES,
    NOMINAL,
    NOUN_TAGS,
    PRONOUN_TAGS,
    PUNCTUATION,
    VERB_TAGS,
    WH_PHRASES,
)
from hpsg_torch.treebank.tree import Shape, Tree

_KIND_BY_TAG = {
    **dict.fromkeys(NOUN_TAGS | {"FW", "ADD", "SYM", "$", "XX", "GW", "LS"}, "noun"),
    **dict.fromkeys(("JJ", "JJR", "JJS", "CD", "AFX"), "adj"),
    **dict.fromkeys(DETERMINER_TAGS | {"PDT"}, "det"),
    **dict.fromkeys(VERB_TAGS, "verb"),
    **dict.fromkeys(PUNCTUATION, "punct"),
    "PRP": "pronoun", "EX": "there", "CC": "conj",
}  # fmt: skip
_KIND_BY_PHRASE = {
    **dict.fromkeys(NOMINAL, "noun"),
    **dict.fromkeys(("ADJP", "WHADJP", "QP"), "adj"),
    **dict.fromkeys(("ADVP", "WHADVP", "PRT", "INTJ", "CONJP"), "adv"),
    **dict.fromkeys(("PP", "WHPP"), "prep"),
    "VP": "verb", "SBAR": "conj_arg12",
}  # fmt: skip


def word_kind(tag: str, phrase: str | None = None) -> str:
    """A word's class. The phrase that it heads, if any, overrules its tag."""
    kind = _KIND_BY_PHRASE.get(phrase or "") or _KIND_BY_TAG.get(tag, "adv")
    if kind == "noun" and tag in PRONOUN_TAGS:
        return "there" if tag == "EX" else "pronoun"
    return "infinitive" if kind == "verb" and tag == "TO" else kind


def wh_phrase(node: Tree) -> Tree | None:
    """The fronted wh-phrase of a clause, or of its first conjunct."""
    if node.label not in ("SBAR", "SBARQ") or len(node.children) == 0:
        return None
    found = next((child for child in node.children if child.label in WH_PHRASES), None)
    if found or any(child.label in ("IN", "S") for child in node.children):
        return found
    return next((wh_phrase(child) for child in node.children if child.label == "SBAR"), None)


def head_child(node: Tree, parent: Tree | None) -> Tree:
    overt = [child for child in node.children if not child.trace]
    solid = [child for child in overt if not is_punctuation(child)] or overt
    able = [c for c in solid if not _is_aside(c)] or solid
    if node.label == "SBAR" and (head := _subordinator(node, parent, able)):
        return head
    if node.label in ("PP", "WHPP") and (head := _preposition(able)):
        return head
    moved = {n.antecedent for n in node.nodes() if n.trace in ("*T*", "*ICH*", "*RNR*", "*EXP*")}
    able = [c for c in able if c not in moved and "SBJ" not in c.functions] or able
    if node.label in CLAUSES and not any(c.label in VERB_TAGS or c.label == "VP" for c in able):
        able = [child for child in able if "PRD" in child.functions] or able
    able = [child for child in able if not child.functions & ADVERBIAL] or able
    leads = node.label in NOMINAL and able[0].label == "NP" and not _is_possessive(able[0])
    if leads and (len(able) == 1 or not (able[1].word or able[1].label == "NML")):
        return able[0]
    for side, labels in HEAD_RULES.get(node.label, DEFAULT_HEAD_RULE):
        for child in able if side == "left" else reversed(able):
            if child.label in labels and not (len(able) > 1 and _is_possessive(child)):
                return child
    return able[-1] if node.label in NOMINAL and able[-1].word else able[0]


def _is_aside(node: Tree) -> bool:
    return node.label in ("PRN", "EDITED", "LST") or "PRN" in node.functions


def _is_possessive(node: Tree) -> bool:
    if node.shape is Shape.COORDINATION:
        return _is_possessive(node.children[0])
    return bool(node.children) and node.children[-1].label == "POS"


def _preposition(able: list[Tree]) -> Tree | None:
    """In "because of" and "such as", the last word takes the object."""
    found = None
    for child in able:
        if child.is_lexical and child.label in ("IN", "TO"):
            found = child
        elif found and not child.is_lexical:
            break
    return found


def _subordinator(node: Tree, parent: Tree | None, able: list[Tree]) -> Tree | None:
    clauses = [i for i, c in enumerate(able) if c.label in CLAUSES or c.label == "FRAG"]
    lead = able[: clauses[0]] if clauses else able
    wh = next((child for child in lead if child.label in WH_PHRASES), None)
    if wh is None:
        words = [child for child in lead if child.is_lexical and child.label != "CC"]
        if len(words) > 1 and (words[-1].word or "").lower() == "that":
            words.pop()  # "so that", "now that"
        prepositions = [word for word in words if word.label == "IN"]
        return (prepositions or words)[-1] if words else None
    traces = [n for n in node.nodes() if n.antecedent is wh and n.trace == "*T*"]
    if wh.label == "WHNP":
        return wh if "NOM" in node.functions and traces and clauses else None
    adverbial = node.functions & (ADVERBIAL | {"PRD"}) or (parent and parent.label == "S")
    adjunct = not any("PRD" in trace.functions for trace in traces)
    free = parent is None or parent.label not in NOMINAL
    subordinates = adverbial and adjunct and free and not node.functions & {"SBJ", "NOM"}
    return wh if wh.label == "WHADVP" and subordinates and clauses else None
