"""One spelling for each word, however it was typed."""

import re
import unicodedata
from functools import lru_cache

from hpsg_torch.text.unseen import seen

LONGEST_CACHED = 64

WORDS = {
    "-LRB-": "(", "-RRB-": ")", "-LSB-": "[", "-RSB-": "]", "-LCB-": "{", "-RCB-": "}",
    "``": '"', "''": '"', "`": "'", "—": "--", "―": "--", "---": "--",
}  # fmt: skip
CHARACTERS = str.maketrans(
    dict.fromkeys("“”„‟«»", '"')
    | dict.fromkeys("‘’‚‛‹›´ʼ", "'")
    | dict.fromkeys("‐‑‒–−", "-")
    | {"⁄": "/", "。": ".", "、": ","}
    | dict.fromkeys("\ufe0e\ufe0f", "")  # Emoji variation selectors.
)
PENN_ESCAPE = re.compile(r"\\([/*])")


def normalize(word: str) -> str:
    """Spell a token as the training data does: straight quotes, real brackets, no ligatures."""
    if word.isascii() and word.isalnum():
        return word
    return _respell(word) if len(word) <= LONGEST_CACHED else _respell.__wrapped__(word)


@lru_cache(maxsize=1 << 14)
def _respell(word: str) -> str:
    plain = unicodedata.normalize("NFKC", seen(word).translate(CHARACTERS)).translate(CHARACTERS)
    plain = PENN_ESCAPE.sub(r"\1", plain)
    return WORDS.get(plain, plain) or word
