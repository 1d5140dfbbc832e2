"""Encoders give each word a vector in its context."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from dataclasses import replace

import torch
from torch import Tensor, nn
from torch.nn import functional

from hpsg_torch.scoring.bilstm import BiLstmLayer, Steps
from hpsg_torch.scoring.inventory import Inventory
from hpsg_torch.scoring.layout import Layout
from hpsg_torch.scoring.settings import ScorerSettings
from hpsg_torch.scoring.spelling import FEATURES, PIECES, Speller
from hpsg_torch.scoring.transformer import FrozenTransformer

Sentences = Iterable[Sequence[str]]


class Encoder(nn.Module, ABC):
    """All that the rest of the scorer knows of an encoder. Its vectors have `size` columns."""

    size: int
    reader: "Reader | None"

    @abstractmethod
    def spell(self, words: Iterable[str]) -> Tensor:
        """Give each word a row of ids, on the host, whatever its context."""

    @abstractmethod
    def blur(self, spellings: Tensor) -> Tensor:
        """Hide parts of some rows of ids, as dropout does."""

    @abstractmethod
    def embed(self, spellings: Tensor) -> Tensor:
        """Give each row of ids a vector, whatever its context."""

    @abstractmethod
    def forward(
        self, words: Tensor, given_tags: Tensor, layout: Layout | Steps, sentences: Sentences
    ) -> Tensor:
        """Encode embedded words as [words, size]. A tag that is not given is -1.

        With `Steps.row`, `words` and `given_tags` have the rows that it names.
        """


class Reader(nn.Module):
    """A learnt projection of a frozen transformer's vectors."""

    def __init__(self, transformer: FrozenTransformer, size: int, dropout: float):
        super().__init__()
        self.transformer = transformer
        self.mean = nn.Parameter(torch.zeros(transformer.size), requires_grad=False)
        self.spread = nn.Parameter(torch.ones(transformer.size), requires_grad=False)
        self.dropout = nn.Dropout(dropout)
        self.projection = nn.Linear(transformer.size, size)

    def standardise_on(self, sentences: Sentences) -> None:
        """A few of a transformer's columns are huge, and would drown the others."""
        vectors = self.transformer.vectors(sentences, self.mean.device).float()
        self.mean.copy_(vectors.mean(0))
        self.spread.copy_(vectors.std(0, correction=0).clamp(min=1e-3))

    def forward(self, sentences: Sentences) -> Tensor:
        with torch.autocast("cpu", enabled=False):
            vectors = self.transformer.vectors(sentences, self.mean.device)
            standard = (vectors.float() - self.mean) / self.spread
        projected: Tensor = self.projection(self.dropout(standard))
        return projected


class SparseTable(nn.Module):
    """Sums rows of a large table. Only the rows that a batch reads get a gradient.

    After a training step's backward pass, `read` holds those rows' numbers and their copy, whose
    gradient is dense and small. Unlike torch's sparse gradients, this works on every device.
    """

    weight: Tensor

    def __init__(self, rows: int, size: int):
        super().__init__()
        self.register_buffer("weight", torch.zeros(rows, size))
        self.read: tuple[Tensor, Tensor] | None = None

    def forward(self, ids: Tensor) -> Tensor:
        weight = self.weight
        if torch.is_grad_enabled():
            rows, ids = ids.unique(return_inverse=True)
            weight = weight.index_select(0, rows).requires_grad_()
            self.read = rows, weight
        return functional.embedding_bag(ids, weight, mode="sum")


class LstmEncoder(Encoder):
    """Learnt spelling features plus frozen pretrained word pieces, under a residual BiLSTM.

    The pieces stay frozen behind a learnt projection, so that words which the treebank lacks
    lie in the same space as those it has. If the settings name a transformer, its vectors are
    added to the BiLSTM's input.
    """

    pieces: Tensor

    def __init__(self, settings: ScorerSettings, inventory: Inventory):
        super().__init__()
        width, self.size = settings.embedding_size, 2 * settings.hidden_size
        self.word_dropout = settings.word_dropout
        self.speller = Speller(inventory.words, inventory.pieces, settings.hash_buckets)
        self.features = SparseTable(1 + len(inventory.words) + settings.hash_buckets, width)
        self.register_buffer("pieces", torch.zeros(1 + len(inventory.pieces), inventory.piece_size))
        self.projection = nn.Linear(inventory.piece_size, width)
        self.tags = nn.Embedding(1 + len(inventory.tags), width)
        nn.init.normal_(self.tags.weight, std=0.1)
        self.layers = nn.ModuleList(
            BiLstmLayer(self.size if layer else width, settings.hidden_size)
            for layer in range(settings.layers)
        )
        self.dropout = nn.Dropout(settings.dropout)
        self.reader = None
        if settings.transformer:
            bfloat16 = settings.bfloat16 and cpu_has_bfloat16()
            transformer = FrozenTransformer(settings.transformer, bfloat16)
            self.reader = Reader(transformer, width, settings.dropout / 2)

    def spell(self, words: Iterable[str]) -> Tensor:
        return self.speller.rows(words)

    def blur(self, spellings: Tensor) -> Tensor:
        """Hide a word's identity, less often its pieces too, and least often all its spelling."""
        chances = torch.tensor([1.0] + [0.12] * (FEATURES - 1) + [0.35] * PIECES)
        draw = torch.rand(len(spellings), 1, device=spellings.device)
        return spellings.masked_fill(draw < (self.word_dropout * chances).to(draw.device), 0)

    def embed(self, spellings: Tensor) -> Tensor:
        features, pieces = spellings[:, :FEATURES].long(), spellings[:, FEATURES:].long()
        piece_count = (pieces > 0).sum(1, keepdim=True).clamp(min=1)  # [words, 1]
        pretrained = functional.embedding_bag(pieces, self.pieces, mode="sum") * piece_count.rsqrt()
        projected: Tensor = self.projection(pretrained)
        learnt: Tensor = self.features(features)
        return projected + learnt.to(projected.dtype)

    def forward(
        self, words: Tensor, given_tags: Tensor, layout: Layout | Steps, sentences: Sentences
    ) -> Tensor:
        words = self.tags(given_tags + 1).to(words.dtype).add_(words)
        if self.reader:
            words = words + self.reader(sentences)
        for depth, layer in enumerate(self.layers):
            states: Tensor = layer(self.dropout(words), layout)
            words = states.add_(words) if depth else states
            if isinstance(layout, Steps):
                layout = replace(layout, row=None)  # In context, equal words differ.
        return words


def cpu_has_bfloat16() -> bool:
    """Without native instructions, bfloat16 is emulated and slower than float32."""
    native = getattr(torch.cpu, "_is_avx512_bf16_supported", None)
    return bool(native and native() and torch.backends.mkldnn.is_available())
