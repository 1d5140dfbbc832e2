"""Base forms of words and tags: suffix rules, and a table for the words that break them."""

import re
from collections.abc import Callable
from functools import cache, lru_cache
from importlib.resources import files

LONGEST_INFLECTED = 40

BASE_TAGS = {
    "NNS": "NN", "NNPS": "NNP", "JJR": "JJ", "JJS": "JJ", "RBR": "RB", "RBS": "RB",
    "VBD": "VB", "VBG": "VB", "VBN": "VB", "VBP": "VB", "VBZ": "VB",
}  # fmt: skip

CONSONANT = "(?:[^aeiou]|qu)"
PREFIX = "(?:re|un|mis|out|over|under|pre|up|down)"
# The ends of stems that lost a final e before -ed, -ing, -er or -est.
E_DROPPED = [
    rf"^(?:{PREFIX}?(?:[^aeiou]|qu)+)?[aeiouy][^aeiouwxy](?<!e[nr])",  # hoped
    r"[cuv]|[^tz]z|[^s]s",  # solved, used
    r"[^gn]g|(?:cha|[rt]a|e|[^o]u|lou|[rh]i|spo)ng",  # judged, changed
    r"[^aeiouylrw]l|[hcp]al|sol",  # settled, inhaled
    r"[^aeo]at|(?:[dp]e?l|mp|cr)et|(?:[xen]c|v|un|gn|wr|ped)it|[tw]ast",  # stated, deleted
    r"[ao]th",  # breathed
    rf"{CONSONANT}(?:[aiou][bdk]|[aiu][mr]|[iu][lnp]|[ou]t|ap|if|ed)|uid|uad",  # decided, assumed
    r"(?:c|gn|pl|st|ad)or|(?:ad|co)her|rfer",  # ignored, adhered
    r"com|(?:ph|p|cl)on|(?:n|r|tra)ven|scop|typ",  # welcomed, postponed
]
SILENT_E = re.compile(f"(?:{'|'.join(E_DROPPED)})$")
DOUBLED = re.compile(
    rf"{CONSONANT}[aeiou]([bdgkmnprtv])\1$"  # stopped
    r"|(?:[aeiou][^aeiou]{1,2}(?<!sp|sm|sw|.s)e|[na]tro|nu|(?:gn|ir|ot|qu|di)a)ll$"  # labelled
)
PLURAL_RULES = [
    (re.compile(ending), base)
    for ending, base in [
        (r"(?<=ss)$|(?<=[^eo]us)$|(?<=sis)$", ""),
        (r"(?<=.)['’]s$", ""),
        (r"(?<=\w\w)ies$", "y"),
        (r"(?:(?<=ss)|(?<=[cs]h)|(?<=x)|(?<=[tz]z)|(?<=[^aeiou][^aeiouhbfc]us))es$", ""),
        (r"(?:(?<=ly)|(?<=the)|(?<=gno))ses$", "sis"),
        (r"(?<=wi)ves$|(?<=kni)ves$", "fe"),
        (r"(?<=el)ves$", "f"),
        (r"(?<=.)s$", ""),
        (r"(?<!^[ao])men$", "man"),
        (r"(?<=..)ae$", "a"),
    ]
]
VERB_RULES = [rule for rule in PLURAL_RULES if rule[1] in ("", "y")]


def base_tag(tag: str) -> str:
    """The tag uninflected: VB for VBD, NN for NNS."""
    return BASE_TAGS.get(tag, tag)


def lemma(word: str, tag: str) -> str:
    """The lower-case base form of a word in the training spelling, given its Penn tag."""
    return _lemma(word, tag) if len(word) <= LONGEST_INFLECTED else word.lower()


@lru_cache(maxsize=1 << 16)
def _lemma(word: str, tag: str) -> str:
    prefix, hyphen, last = word.lower().rpartition("-")
    base = _exceptions().get((last, tag))
    if base is None:
        base = STEMMERS[tag](last) if tag in STEMMERS else last
    return prefix + hyphen + base


@cache
def _exceptions() -> dict[tuple[str, str], str]:
    table = {}
    tags: list[str] = []
    for line in files(__package__).joinpath("irregular.txt").read_text("utf-8").splitlines():
        if line.startswith("["):
            tags = line.strip("[]").split()
        elif not line.startswith("#"):
            for entry in line.split():
                base, _, forms = entry.partition(":")
                for form in (forms or base).split(","):
                    table.update({(form, tag): base for tag in tags})
    return table


def _by_rules(rules: list[tuple[re.Pattern[str], str]]) -> Callable[[str], str]:
    def stem(word: str) -> str:
        for ending, base in rules:
            if match := ending.search(word):
                return word[: match.start()] + base
        return word

    return stem


def _without(*suffixes: str) -> Callable[[str], str]:
    """Strip a suffix that starts with a vowel, and undo the change of spelling that it made."""

    def stem(word: str) -> str:
        suffix = next((suffix for suffix in suffixes if word.endswith(suffix)), "")
        rest = word.removesuffix(suffix)
        if not suffix or not re.search("[aeiouy]", rest):
            return word
        if suffix.startswith("e") and rest[-1] in "ie":
            return rest[:-1] + "y" if rest[-1] == "i" else rest + "e"
        if DOUBLED.search(rest):
            return rest[:-1]
        return rest + "e" if SILENT_E.search(rest) else rest

    return stem


STEMMERS = {
    "NNS": _by_rules(PLURAL_RULES),
    "NNPS": _by_rules(PLURAL_RULES),
    "VBZ": _by_rules(VERB_RULES),
    "VBD": _without("ed"),
    "VBN": _without("ed"),
    "VBG": _without("ing", "in'", "in"),
    "JJR": _without("er"),
    "RBR": _without("er"),
    "JJS": _without("est"),
    "RBS": _without("est"),
}
