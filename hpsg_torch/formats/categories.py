"""A derivation in Enju's terms: the attributes of its `cons` and `tok` elements."""

from collections.abc import Sequence

from hpsg_torch.phrases import PASSIVES, Phrase, Phrases
from hpsg_torch.result import Token

# The nearest of Enju's schemata, for each that it lacks.
SCHEMATA = {
    "possessor_head": "spec_head",
    "head_relative_comp": "head_comp",
    "head_postponed_relative": "head_relative",
    "head_sentential_relative": "head_relative",
    "head_filler": "filler_head",
    "parenthetical": "empty_filler_head",
}
# For a word that the grammar does not name, by the start of its tag.
TAG_CATEGORIES = {
    "CC": "CONJP", "CD": "ADJP", "DT": "DP", "IN": "PX", "JJ": "ADJP", "MD": "VX", "PD": "DP",
    "RB": "ADVP", "TO": "PX", "VB": "VX", "WR": "ADVP", "HY": "PN", "NF": "PN",
}  # fmt: skip
WORD_CATEGORIES = {"S": "V", "PN": "PN", "PRT": "PRT", "COOD": "CONJ"}
WH_TAGS = {"WDT", "WP", "WP$", "WRB"}
TENSES = {"VBD": "past", "VBP": "present", "VBZ": "present", "MD": "present"}
MODIFIER_TYPES = {"N": "noun_mod", "V": "verb_mod", "ADJ": "adj_mod", "P": "prep_mod"}

# What a lexical rule starts, and what a schema ends, in its head daughter or in the other.
STARTS = {
    "extract": "SLASH", "extract_subject": "SLASH", "extract_adjunct": "SLASH",
    "postpone": "RIGHT", "postpone_adjunct": "RIGHT", "free": "FREL",
}  # fmt: skip
ENDS_IN_HEAD = {
    "filler_head": {"SLASH"},
    "empty_filler_head": {"SLASH"},
    "parenthetical": {"SLASH"},
    "free_relative": {"FREL"},
    "head_filler": {"RIGHT"},
    "head_postponed_relative": {"RIGHT"},
}
ENDS_IN_OTHER = {
    "free_relative": {"SLASH"},
    "head_relative": {"REL"},
    "head_relative_comp": {"REL"},
    "head_postponed_relative": {"REL"},
}


class Categories:
    def __init__(self, phrases: Phrases, tokens: Sequence[Token]):
        self.phrases, self.tokens = phrases, tokens
        self._open: dict[Phrase, set[str]] = {}
        for phrase in reversed(phrases.all):
            self._open[phrase] = self._inherited(phrase) if phrase.children else self._own(phrase)

    def _own(self, leaf: Phrase) -> set[str]:
        word, family = leaf.word, self.phrases.families[leaf.word]
        found = {STARTS[rule] for rule in self.phrases.rules[word] if rule in STARTS}
        if family == "relative":
            found.add("REL")
        elif self.tokens[word].pos in WH_TAGS and family != "conj" and "FREL" not in found:
            found.add("WH")
        return found

    def _inherited(self, phrase: Phrase) -> set[str]:
        schema = phrase.node.schema or ""
        found = {"REL"} if schema == "empty_filler_head" else set()
        for number, child in enumerate(phrase.children):
            is_head = number == phrase.node.head
            ended = (ENDS_IN_HEAD if is_head else ENDS_IN_OTHER).get(schema, set())
            if not is_head and child.node.cat in ("S", "CP") and schema != "coord_left":
                ended = ended | {"WH"}
            found |= self._open[child] - ended
        return found

    def cat(self, phrase: Phrase) -> str:
        tag = self.tokens[phrase.word].pos
        if tag == "RP" and phrase.node.cat == "ADVP":
            return "PRT"
        if phrase.node.cat != "X":
            return phrase.node.cat
        return TAG_CATEGORIES.get(tag[:2], "NX" if tag[:1].isalpha() else "PN")

    def xcat(self, phrase: Phrase) -> str:
        found = {"TRACE" if each in ("SLASH", "RIGHT") else each for each in self._open[phrase]}
        rules = self.phrases.rules[phrase.word]
        if phrase.node.schema == "coord_left":
            found.add("COOD")
        if phrase.node.cat == "S" and "inverted" in rules:
            found.add("Q" if self._asks(phrase.word) else "INV")
        if phrase.node.cat == "S" and {"base", "no_subject"} <= rules and "modifier" not in rules:
            found.add("IMP")
        return " ".join(sorted(found))

    def _asks(self, verb: int) -> bool:
        stop = next((token.form for token in self.tokens[verb:] if token.pos == "."), "?")
        is_aux = self.phrases.families[verb] == "aux" or self.tokens[verb].lemma in ("be", "have")
        return is_aux and "?" in stop

    def schema(self, phrase: Phrase) -> str:
        name = phrase.node.schema or ""
        if name == "skip":
            return "mod_head" if phrase.node.head else "head_mod"
        return SCHEMATA.get(name, name)

    def word_cat(self, word: int) -> str:
        cat = self.cat(self.phrases.leaves[word])
        return WORD_CATEGORIES.get(cat, cat[:-1])

    def verb_features(self, word: int) -> dict[str, str]:
        if self.word_cat(word) != "V":
            return {}
        phrases, lemma = self.phrases, self.tokens[word].lemma
        if phrases.families[word] == "aux":
            return {"aux": lemma if lemma in ("be", "have", "do") else "modal"}
        helpers = phrases.auxiliaries(word)
        first = helpers[0] if helpers else word
        aspects = {
            "perfect": any(self.tokens[aux].lemma == "have" for aux in helpers),
            "progressive": any("vp_prp" in phrases.lexemes[aux] for aux in helpers),
        }
        tense = TENSES.get(self.tokens[first].pos, "present")
        return {
            "tense": tense if "finite" in phrases.rules[first] else "untensed",
            "aspect": "-".join(name for name, holds in aspects.items() if holds) or "none",
            "voice": "passive" if phrases.rules[word] & PASSIVES else "active",
            "aux": "copular" if lemma == "be" else "minus",
        }

    def word_type(self, word: int) -> str | None:
        """None for an argument, the head of a sentence, or punctuation."""
        rules = self.phrases.rules[word]
        if "predicative" in rules:
            return "pred_mod" if "modifier" in rules else "pred"
        if not rules & {"modifier", "participial"} or self.word_cat(word) == "PN":
            return None
        if rules & {"specifier", "before_noun", "before_np", "after_noun"}:
            return "noun_mod"
        if rules & {"before_verb", "after_verb"}:
            return "verb_mod"
        slots = self.phrases.slots[word]
        target = slots.get("MOD", slots.get("ARG1"))
        return MODIFIER_TYPES.get("" if target is None else self.word_cat(target), "other_mod")
