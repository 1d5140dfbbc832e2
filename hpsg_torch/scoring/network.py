"""The network: an encoder, with outputs for tag, lexeme, chain of lexical rules and head."""

from dataclasses import dataclass

import torch
from torch import Tensor, nn
from torch.nn import functional

from hpsg_torch.scoring.bilstm import Steps
from hpsg_torch.scoring.encoder import Encoder, Sentences, cpu_has_bfloat16
from hpsg_torch.scoring.inventory import Inventory
from hpsg_torch.scoring.layout import Layout, pad
from hpsg_torch.scoring.settings import ScorerSettings

# Where each class of distances between a word and its head begins.
DISTANCES = (1, 2, 3, 4, 5, 6, 7, 9, 11, 14, 18, 24, 32, 48)


@dataclass(frozen=True)
class Logits:
    tag: Tensor  # [words, tags]
    lexeme: Tensor  # [words, lexemes]
    chain: Tensor  # [words, chains]
    head: Tensor  # [words, longest + 1], with the columns of `Scores.arcs`


def _side_by_side(inputs: Tensor, *layers: nn.Linear) -> Tensor:
    """Apply layers in one product, since a CPU generates a kernel for each new shape of one."""
    weights, biases = zip(*((layer.weight, layer.bias) for layer in layers), strict=True)
    return functional.linear(inputs, torch.cat(weights), torch.cat(biases))


def _apart(outputs: Tensor, *layers: nn.Linear) -> tuple[Tensor, ...]:
    return outputs.split_with_sizes([layer.out_features for layer in layers], 1)


class ArcScorer(nn.Module):
    """Biaffine attention (Dozat and Manning), plus each word's own bias by distance and side."""

    distances: Tensor

    def __init__(self, size: int):
        super().__init__()
        self.query = nn.Linear(size, size)
        self.bias = nn.Linear(size, 2 * len(DISTANCES) + 1)
        self.register_buffer("distances", torch.tensor(DISTANCES), persistent=False)

    def forward(self, dependents: Tensor, heads: Tensor, layout: Layout) -> Tensor:
        steps = layout.forward.T  # [sentences, longest]
        longest = steps.shape[1]
        layers = self.query, self.bias
        queries, bias = _apart(_side_by_side(dependents, *layers), *layers)
        queries, heads = pad(queries * heads.shape[1] ** -0.5, steps), heads.contiguous()
        pairs = queries @ pad(heads, steps).transpose(1, 2)  # [sentences, longest, longest]
        pairs = pairs.flatten(0, 1).index_select(0, layout.sentence * longest + layout.position)

        place = torch.arange(longest, device=steps.device)
        offset = place - place[:, None]  # [dependent, head]
        classes = torch.bucketize(offset.abs(), self.distances, right=True) * offset.sign()
        classes = (classes + len(DISTANCES)).index_select(0, layout.position)  # [words, longest]
        bias = bias.float()
        barred = (place == layout.position[:, None]) | (
            place >= layout.lengths[layout.sentence, None]
        )
        arcs = (pairs.float() + bias.gather(1, classes)).masked_fill(barred, -torch.inf)
        # No word heads itself, so the class of distance 0 is free to stand for the root.
        return torch.cat([bias[:, len(DISTANCES), None], arcs], 1)  # [words, longest + 1]


class Network(nn.Module):
    def __init__(self, encoder: Encoder, settings: ScorerSettings, inventory: Inventory):
        super().__init__()
        self.encoder = encoder
        self.dropout = nn.Dropout(settings.dropout)
        self.lexical = nn.Linear(encoder.size, settings.lexical_size)
        self.dependent = nn.Linear(encoder.size, settings.arc_size)
        self.head = nn.Linear(encoder.size, settings.arc_size)
        self.tag = nn.Linear(settings.lexical_size, len(inventory.tags))
        self.lexeme = nn.Linear(settings.lexical_size, len(inventory.lexemes))
        self.chain = nn.Linear(settings.lexical_size, len(inventory.chains))
        self.arcs = ArcScorer(settings.arc_size)
        self.mixed_precision = settings.bfloat16 and cpu_has_bfloat16()

    def hidden_matrices(self) -> list[Tensor]:
        """List the weights that map one hidden vector to another."""
        outputs = (self.tag, self.lexeme, self.chain, self.arcs.bias)
        layers = (m for m in self.modules() if isinstance(m, nn.Linear | nn.LSTM))
        return [w for m in layers if m not in outputs for w in m.parameters() if w.dim() == 2]

    def in_bfloat16(self, inputs: Tensor) -> bool:
        return self.mixed_precision and inputs.is_cpu

    def _precision(self, inputs: Tensor) -> torch.autocast:
        return torch.autocast("cpu", torch.bfloat16, enabled=self.in_bfloat16(inputs))

    def embed(self, spellings: Tensor) -> Tensor:
        with self._precision(spellings):
            return self.encoder.embed(spellings)

    def encode(
        self, words: Tensor, given_tags: Tensor, layout: Layout | Steps, sentences: Sentences
    ) -> Tensor:
        """`words` are from `embed`."""
        with self._precision(words):
            states: Tensor = self.dropout(self.encoder(words, given_tags, layout, sentences))
            return states

    def forward(self, states: Tensor, layout: Layout) -> Logits:
        """`states` are from `encode`."""
        with self._precision(states):
            hidden, outputs = (
                (self.lexical, self.dependent, self.head),
                (self.tag, self.lexeme, self.chain),
            )
            active = functional.leaky_relu_(_side_by_side(states, *hidden), 0.1)
            lexical, dependents, heads = _apart(active, *hidden)
            tag, lexeme, chain = _apart(_side_by_side(lexical, *outputs), *outputs)
            arcs = self.arcs(dependents, heads, layout)
            return Logits(tag.float(), lexeme.float(), chain.float(), arcs)
