"""The atomic features of edges (Miyao and Tsujii 2005, table 1), as small integers.

None depends on the numbers in a rule table, so a cold table gives the features of a warm one.
"""

from collections.abc import Sequence
from functools import lru_cache
from zlib import crc32

import torch
from torch import Tensor
from torch.nn.functional import pad

from hpsg_torch.grammar.table import RuleTable
from hpsg_torch.ragged import Buffer, offsets, take
from hpsg_torch.scoring.scores import Scores
from hpsg_torch.scoring.spelling import CACHED_WORDS, word_key
from hpsg_torch.search.items import Constituents
from hpsg_torch.search.settings import LONGEST

ATOM_RANGE = 1 << 20
# Where each class of distances and spans begins.
SIZES = (1, 2, 3, 4, 5, 7, 10, 15, 25)
_SIZE_CLASS = torch.bucketize(torch.arange(LONGEST + 1), torch.tensor(SIZES), right=True)


@lru_cache(maxsize=CACHED_WORDS)
def name_code(name: str) -> int:
    return crc32(word_key(name).encode(errors="replace")) % ATOM_RANGE


class Symbols:
    """The code of each sign's category, kept in step with a table that grows or starts again."""

    def __init__(self) -> None:
        self._labels: list[str] | None = None

    def of(self, table: RuleTable, sign: Tensor) -> Tensor:
        if self._labels is not table.sign_label:
            self._labels, self._codes = table.sign_label, Buffer(sign)
        if new := self._labels[self._codes.values.shape[0] :]:
            self._codes.append(torch.tensor(list(map(name_code, new))).to(sign.device))
        return take(self._codes.values, sign)


class Atoms:
    """For one batch. Each method gives [atoms, edges], in the order of `templates.ATOMS`."""

    def __init__(
        self, sentences: Sequence[Sequence[str]], scores: Scores, table: RuleTable, symbols: Symbols
    ):
        self._table, self._symbols, self._leaves = table, symbols, scores
        codes = [name_code(word) for words in sentences for word in words]
        words = torch.tensor(codes).to(table.device)
        self._word = take(words, scores.word)  # [leaves]
        self._entry = (scores.lexeme * len(table.chains) + scores.chain) % ATOM_RANGE  # [leaves]
        self._first_word = offsets(scores.lengths)  # [sentences]
        self._commas_before = pad((words == name_code(",")).cumsum(0), (1, 0))  # [words + 1]
        self._size_class = _SIZE_CLASS.to(table.device)

    def binary(self, schema: Tensor, left: Constituents, right: Constituents) -> Tensor:
        word = self._leaves.word
        distance = take(self._size_class, take(word, right.leaf) - take(word, left.leaf))
        comma = self._comma(left, right)
        return torch.stack([schema, distance, comma, *self._daughter(left), *self._daughter(right)])

    def unary(self, schema: Tensor, daughter: Constituents) -> Tensor:
        return torch.stack([schema, *self._daughter(daughter)])

    def root(self, top: Constituents) -> Tensor:
        return torch.stack(self._daughter(top))

    def _daughter(self, item: Constituents) -> list[Tensor]:
        return [
            take(self._size_class, item.end - item.start),
            self._symbols.of(self._table, item.sign),
            *(take(atom, item.leaf) for atom in (self._word, self._leaves.tag, self._entry)),
        ]

    def _comma(self, left: Constituents, right: Constituents) -> Tensor:
        """Three bits: a comma inside the left daughter, beside the seam, and inside the right."""
        bounds = torch.stack([left.start, left.end - 1, left.end + 1, right.end])
        bounds += take(self._first_word, left.sentence)
        before = take(self._commas_before, bounds.flatten()).view(bounds.shape)
        found = (before[1:] - before[:-1]).clamp_(max=1)  # [3, edges]
        return found[0].add(found[1], alpha=2).add_(found[2], alpha=4)
