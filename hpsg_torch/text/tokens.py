"""Split a sentence into tokens as the newer Penn treebanks do.

One pattern is tried at each position, and the first rule that matches wins. Whatever a rule scans
is either consumed by some rule or bounded in length, so the time is linear in the line.
"""

import re

from hpsg_torch.text.unseen import Span, find_in_seen


def any_of(words: str) -> str:
    return "(?:" + "|".join(words.split()) + ")"


ABBREVIATIONS = any_of("""
    Mr Mrs Ms Messrs Dr Drs Prof Rev Hon Jr Sr Esq Sen Sens Rep Reps Gov Gen Adm Col Capt Lt Sgt Maj
    MR MRS DR ESQ St Mt Ft Ave Blvd Rd Inc Corp Co Cos Ltd Bros Dept Univ Assn Fig Figs Eq Eqs Ch
    Jan Feb Mar Apr Jun Jul Aug Sep Sept Oct Nov Dec Calif Fla Conn Ariz Colo Mich Minn Tenn Ph
    al etc vs cf viz approx ca pp [Ii]bid [Vv]ols? [Tt]el [Rr]efs? Ph\\.D
""")
# The treebanks split every hyphen but those after a prefix or before a suffix.
PREFIXES = any_of("""
    e(?=-(?:mail|com|book)) x(?=-ray) t(?=-shirt)
    agro ante anti arch auto be bi bio co counter cross cyber de di eco ex extra hetero
    homo hyper indo inter intra macro mal mega meta micro mid mini mis mm mono multi neo non over
    pan para peri poly post pre pro proto pseudo quasi re semi sub super tri uh ultra um un
""")
SUFFIXES = any_of("esque fold ish less wise")

# `\w` leaves out combining marks, such as decomposed accents and the vowels of Indic scripts.
LETTER = (
    r"[\w\u0300-\u036f\u0483-\u0489\u0591-\u05bd\u05c1\u05c2\u0610-\u061a\u064b-\u065f\u0670"
    r"\u0900-\u0963\u0966-\u0dff\u0e31-\u0e3a\u0e47-\u0e4e\u0eb1-\u0ecd\u102b-\u103e\u17b6-\u17d3"
    r"\u1dc0-\u1dff\u200c\u3099\u309a]"
)
INVISIBLE = r"\s\x00-\x1f\x7f-\x9f\u200b\u200d-\u200f\u202a-\u202e\u2060-\u2069\ufeff"
END = rf"(?!{LETTER})"
HYPHEN = "[-‐‑]"
APOSTROPHE = "['’´]"
CLITIC = rf"(?i:{APOSTROPHE}(?:s|re|ve|ll|d|m)){END}"
NEGATION = rf"(?i:n{APOSTROPHE}t){END}"
MORE_WORDS = r"(?=[^\w]{0,8}\w)"
PICTURE = r"[\u2190-\u2bff\U0001f000-\U0001faff][\ufe0e\ufe0f\U0001f3fb-\U0001f3ff]{0,2}"
# What may stand inside a word: 3.14, 1,000, 9:30, example.org, O'Neill, AT&T.
JOINT = "|".join(
    [
        r"(?<=\d)[.:](?=\d)",
        r"(?<=\d),(?=\d{3}(?!\d))",
        r"\.(?=[a-z\d])",
        r"(?<=[A-Z\d])\.(?=[A-Z]{2})",
        rf"(?!{CLITIC}){APOSTROPHE}(?=[^\W\d])(?<!\d.)",
        r"(?<=[A-Z])&(?=[A-Z])",
        rf"{HYPHEN}(?={SUFFIXES}{END})",
    ]
)

RULES = {
    "first half of a fused word": (
        rf"(?i:(?=[cgwldia])(?:can(?=not{END})|(?:gon|wan)(?=na{END})|got(?=ta{END})"
        rf"|(?:do|does|did|is|was|are|ca|could|would|should|have)(?=nt{END})))"
    ),
    "plain word": r"[A-Za-z]++(?= |, |$)",
    "URL": r"(?i:(?:https?|ftp)://|www\.|mailto:)(?:[.,;:!?']{0,3}[\w/#%&=+~@$*-]|\(\w{1,64}\))++",
    "e-mail address": r"\w[\w.+-]{0,63}+@[\w-]{1,63}+(?:\.[\w-]{1,63}+)++",
    "Penn bracket": r"-[LR][RSC]B-",
    "clitic": rf"{NEGATION}|{CLITIC}",
    "host of n't": rf"[A-Za-z]{{1,8}}?(?={NEGATION})",
    "clipped word": rf"(?<!\w){APOSTROPHE}(?:\d\ds?|em|til|cause|bout){END}(?!{APOSTROPHE})",
    "dotted letters": rf"(?:[A-Za-z]\.){{2,8}}+{END}",
    "abbreviation": rf"{ABBREVIATIONS}\.(?!\.\.|\s*+$)",
    "initial": rf"[A-Za-z]\.(?![.\w]){MORE_WORDS}",
    "abbreviation before a number or comma": r"[A-Za-z]{2,4}\.(?=\s{1,64}\d|,)",
    "list number": rf"^\d{{1,2}}\.(?=\s){MORE_WORDS}",
    "date or fraction": r"(?<![\w/.])\d{1,2}/\d{1,2}(?:/\d{2,4})?(?![\w/]|\.\d)",
    "ISO date or telephone number": r"(?:\d{4}-\d\d-\d\d|(?:1-)?\d{3}-\d{3}-\d{4})(?!\w)",
    "currency": r"(?:US|HK|NZ|[ACS])\$",
    "degrees": rf"°[CF]{END}",
    "ion, note or language": rf"(?:(?:Ca|Mg|Zn|Fe|Mn|Cu)2\+|(?:Na|K|C\+)\+|[A-G][♭♯#]){END}",
    "word": (
        rf"(?:(?<![\w.])(?:\.(?=\d)|[#@](?=[^\W\d])))?(?:(?i:{PREFIXES}){HYPHEN}(?=[^\W\d])){{0,2}}"
        rf"{LETTER}++(?:(?:{JOINT}){LETTER}++)*+"
    ),
    "emoticon": r"(?<!\S)[:;]-?[()DP](?![\w(])",
    "emoji": rf"[\U0001f1e6-\U0001f1ff]{{2}}|{PICTURE}(?:\u200d{PICTURE})*+",
    "run of marks": r"\.{2,}+|[!?]++|-{2,}+|\*++|={2,}+|#{2,}+|/{2,}+|&&|\|\||``|''",
    "any other mark": r".",
}
TOKEN = re.compile(rf"(?![{INVISIBLE}])(?:{'|'.join(RULES.values())})")


def tokenize(line: str) -> list[Span]:
    """Give the start and end of each token. Only white space and invisible marks are left out."""
    return find_in_seen(lambda text: [match.span() for match in TOKEN.finditer(text)], line)
