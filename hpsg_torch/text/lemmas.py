"""Base forms of words and tags."""


def lemma(word: str, tag: str) -> str:
    return word.lower()
