"""What the converter knows of Penn labels and of English words."""


def _set(text: str) -> frozenset[str]:
    return frozenset(text.split())


PUNCTUATION = _set(", . : `` '' -LRB- -RRB- HYPH NFP")
OPENERS = _set("`` -LRB-")
VERB_TAGS = _set("VB VBD VBG VBN VBP VBZ MD")
NOUN_TAGS = _set("NN NNS NNP NNPS")
PRONOUN_TAGS = _set("PRP WP WDT EX DT")
DETERMINER_TAGS = _set("DT PRP$ WDT WP$ WP")
WH_TAGS = _set("WDT WP WP$ WRB")

NOMINAL = _set("NP NML NX NAC WHNP")
CLAUSES = _set("S SINV SQ SBARQ")
WH_PHRASES = _set("WHNP WHADVP WHPP WHADJP")
VERB_COMPLEMENTS = CLAUSES | _set("NP NML SBAR VP UCP FRAG WHNP")
# Bracketings that say nothing of how their parts relate.
UNANALYSED = _set("FRAG X EDITED META EQUA REF")

ADVERBIAL = _set("ADV VOC BNF DIR EXT LOC MNR TMP PRP PRN ETC SEZ")

TAG_REPAIRS = {
    "PRO$": "PRP$", "HVS": "VBZ", "BES": "VBZ", "D": "DT", "'": "''", "#": "$",
    "-LSB-": "-LRB-", "-LCB-": "-LRB-", "-RSB-": "-RRB-", "-RCB-": "-RRB-",
}  # fmt: skip
TAGS = PUNCTUATION | VERB_TAGS | NOUN_TAGS | DETERMINER_TAGS | WH_TAGS | PRONOUN_TAGS
TAGS |= _set('CC CD FW IN JJ JJR JJS LS PDT POS RB RBR RBS RP SYM TO UH $ ADD AFX GW XX "')

AUXILIARIES = {
    **dict.fromkeys(_set("be am is are was were been being 'm 're ai m re"), "be"),
    **dict.fromkeys(_set("have has had having 've 'd ve"), "have"),
    **dict.fromkeys(_set("do does did"), "do"),
    **dict.fromkeys(_set("'s s"), "be or have"),
}
# Their subject is not the understood subject of their clause, as it is in "try to go".
WITHOUT_CONTROL = _set(
    "be mean include involve require entail allow permit say recommend suggest advise discuss "
    "call sufficient necessary possible impossible important difficult hard easy enough useful"
)
COMPLEMENTISERS = _set("that whether if for")
SEPARATORS = _set(", ; : - -- / \u2013 \u2014 ...")

VERB_FORMS = {"VB": "base", "VBG": "gerund", "VBN": "perfect"}
FORM_SLOTS = {
    "finite": "vp_fin", "base": "vp_bse", "gerund": "vp_prp", "perfect": "vp_psp",
    "passive": "vp_pas", "infinitive": "vp_inf",
}  # fmt: skip

# Labels that may be conjoined without being unlike conjuncts.
FAMILIES = {
    **dict.fromkeys(NOMINAL | NOUN_TAGS | _set("PRP FW ADD"), "noun"),
    **dict.fromkeys(VERB_TAGS | {"VP"}, "verb"),
    **dict.fromkeys(CLAUSES | {"FRAG"}, "clause"),
    **dict.fromkeys(_set("ADJP JJ JJR JJS AFX"), "adjective"),
    **dict.fromkeys(_set("ADVP RB RBR RBS WHADVP WRB"), "adverb"),
    **dict.fromkeys(_set("PP WHPP IN TO"), "preposition"),
    **dict.fromkeys(_set("QP CD"), "number"),
}

# Head rules: search from this side for a child with one of these labels, then try the next.
_NOUN = (
    ("right", _set("POS")),
    ("right", NOUN_TAGS | _set("NML NX PRP FW ADD")),
    ("left", _set("NP WHNP")),
    ("right", _set("$")),
    ("right", _set("CD QP")),
    ("right", _set("JJ JJR JJS ADJP VBG VBN SYM WHADJP UCP")),
    ("right", _set("DT WDT WP EX RB")),
    ("left", _set("S SBAR")),
)
_PREDICATE = ("left", _set("ADJP NP PP UCP"))
_VERB = (("left", VERB_TAGS | {"TO"}), ("left", _set("VP")), _PREDICATE)
_ADJECTIVE = (
    ("right", _set("JJ VBN VBG")),
    ("left", _set("ADJP")),
    ("right", _set("JJR JJS")),
    ("right", NOUN_TAGS | _set("NML $")),
    ("right", _set("CD QP RB RBR RBS FW SYM NP")),
)
_ADVERB = (
    ("right", _set("RB RBR RBS WRB")),
    ("left", _set("ADVP WHADVP")),
    ("right", _set("IN RP JJ JJR JJS NN FW")),
)
_PREPOSITION = (("left", _set("IN TO VBG VBN RP FW SYM")), ("left", _set("PP WHPP")))
_ANYTHING = (
    ("left", CLAUSES),
    ("left", _set("VP")),
    ("left", _set("NP FRAG")),
    ("left", _set("ADJP SBAR PP UCP WHNP WHADVP")),
    ("right", NOUN_TAGS | {"NML"}),
    ("left", _set("ADVP")),
)
HEAD_RULES = {
    **dict.fromkeys(NOMINAL, _NOUN),
    **dict.fromkeys(("ADJP", "WHADJP", "JJP"), _ADJECTIVE),
    **dict.fromkeys(("ADVP", "WHADVP"), _ADVERB),
    **dict.fromkeys(("PP", "WHPP"), _PREPOSITION),
    "VP": _VERB,
    "S": (("left", _set("VP")), ("left", CLAUSES), ("left", VERB_TAGS), *_ANYTHING),
    "SINV": (("left", VERB_TAGS), ("right", _set("VP")), *_ANYTHING),
    "SQ": (("left", VERB_TAGS), ("left", _set("VP")), *_ANYTHING),
    "SBAR": (("left", CLAUSES), ("left", _set("SBAR FRAG"))),
    "SBARQ": (("left", _set("SQ")), ("left", CLAUSES), ("left", _set("FRAG VP SBAR"))),
    "QP": (("left", _set("$")), ("right", _set("CD QP")), ("right", NOUN_TAGS)),
    "CONJP": (("left", _set("CC")), ("right", _set("IN RB"))),
    "RRC": (("left", _set("VP ADJP PP NP")),),
}
DEFAULT_HEAD_RULE = _ANYTHING
