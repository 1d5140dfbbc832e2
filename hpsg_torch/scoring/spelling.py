"""A word's spelling as a fixed-width row of ids: vocabulary, hashed affixes and word pieces."""

import re
import unicodedata
from array import array
from collections.abc import Iterable, Sequence
from functools import lru_cache
from zlib import crc32

import torch
from torch import Tensor

# Columns of a row. Id 0 stands for an unknown word, or no piece.
FEATURES = 12
PIECES = 4
CACHED_WORDS = 100_000
LONGEST_WORD = 40

ADDRESSES = {
    "<email>": re.compile(r"[\w.+-]@[\w-]"),
    "<url>": re.compile(r"://|^www\.|\w\.(com|org|net|edu|gov|html?|co\.uk)\b"),
}
DIGIT = re.compile(r"\d")
LONG_RUN = re.compile(r"(.)\1{4,}")
RUN = re.compile(r"(.)\1{2,}")
PARTS = re.compile(r"[^\W\d]+|0+|\S")
JOINT = re.compile(r"(?<=\w)[-/](?=\w)")


def word_key(word: str) -> str:
    """Give the form under which a word is learnt. Digits and addresses leave only their shape."""
    key = word.lower()
    if not key.isascii():
        key = "".join(c for c in unicodedata.normalize("NFKD", key) if not unicodedata.combining(c))
    if key.isalpha():
        return key
    for name, pattern in ADDRESSES.items():
        if pattern.search(key):
            return name
    return LONG_RUN.sub(r"\1\1\1\1\1", DIGIT.sub("0", key))


def word_shape(word: str) -> str:
    """Map `McCoy-12` to `XxXxx-dd`. Letters without case are `a`, and emoji are `*`."""
    if word.isascii():
        return _squeezed(word.translate(ASCII_CLASSES))
    return _squeezed("".join(map(_character_class, word)))


@lru_cache(maxsize=4096)
def _squeezed(classes: str) -> str:
    return RUN.sub(r"\1\1", classes)[:10]


@lru_cache(maxsize=4096)
def _character_class(character: str) -> str:
    if character.isalpha():
        return "X" if character.isupper() else "x" if character.islower() else "a"
    if character.isdigit():
        return "d"
    return "*" if unicodedata.category(character) == "So" else character


ASCII_CLASSES = "".join(_character_class(chr(code)) for code in range(128))


class Speller:
    """Turns words into rows of `FEATURES` learnt ids and `PIECES` pretrained ones."""

    def __init__(self, words: Sequence[str], pieces: Sequence[str], hash_buckets: int):
        self.words = {word: number for number, word in enumerate(words, 1)}
        self.pieces = {piece: number for number, piece in enumerate(pieces, 1)}
        self.hash_buckets = hash_buckets
        self.cached_row = lru_cache(maxsize=CACHED_WORDS)(self._row)

    def rows(self, words: Iterable[str]) -> Tensor:
        """Spell at least one word."""
        row = self.cached_row
        packed = bytearray().join(
            [row(word if len(word) <= LONGEST_WORD else _shortened(word)) for word in words]
        )
        return torch.frombuffer(packed, dtype=torch.int32).view(-1, FEATURES + PIECES)

    def _row(self, word: str) -> bytes:
        key = word_key(word)
        pieces = [] if key in ADDRESSES else self._split(key)
        if len(pieces) > PIECES:
            pieces[PIECES // 2 : -PIECES // 2] = []
        shape = word_shape(word)
        hashed = (
            f"shape {shape}",
            f"size {shape[:1]} {len(pieces)} {min(len(key), 8)}",
            f"p1 {key[:1]}",
            f"p2 {key[:2]}",
            f"p3 {key[:3]}",
            f"s1 {key[-1:]}",
            f"s2 {key[-2:]}",
            f"s3 {key[-3:]}",
            f"s4 {key[-4:]}",
            # The case of a short word tells `US` from `us`, and `May` from `may`.
            f"case {shape[:2]} {key if len(key) < 5 and key in self.words else ''}",
        )
        first, buckets = 1 + len(self.words), self.hash_buckets
        last_part = "" if key.isalpha() else JOINT.split(key)[-1]
        row = [self.words.get(key, 0), self.words.get(last_part, 0) if last_part != key else 0]
        row += [first + crc32(text.encode("utf-8", "replace")) % buckets for text in hashed]
        return array("i", row + pieces + [0] * (PIECES - len(pieces))).tobytes()

    def _split(self, key: str) -> list[int]:
        """Cut a word into the longest known pieces, from the left, as WordPiece does."""
        if key in self.pieces:
            return [self.pieces[key]]
        found = []
        for part in PARTS.findall(key) if self.pieces else ():
            mark = ""
            while part:
                end = len(part)
                while end and mark + part[:end] not in self.pieces:
                    end -= 1
                if not end:
                    break
                found.append(self.pieces[mark + part[:end]])
                mark, part = "##", part[end:]
        return found


def _shortened(word: str) -> str:
    """Keep the two ends of a huge token, so that it can fill neither the cache nor the clock."""
    return word[: LONGEST_WORD // 2] + word[-LONGEST_WORD // 2 :]
