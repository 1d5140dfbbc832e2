"""The `scorer` section of a config."""

from dataclasses import dataclass, field

POSITIVE = {"above": 0}
SHARE = {"least": 0, "most": 1}
ADJUSTABLE = {
    "top_lexemes",
    "top_chains",
    "candidates",
    "candidate_width",
    "unseen_penalty",
    "tag_penalty",
    "bfloat16",
}


@dataclass(frozen=True)
class Source:
    """Whom the model card credits, and where a user gets the same data."""

    name: str
    credit: str = ""
    licence: str = ""
    url: str = ""


@dataclass(frozen=True)
class TransformerSettings(Source):
    """A frozen BERT-style encoder, cut to its first `layers`, the top few of them averaged."""

    layers: int = field(default=7, metadata=POSITIVE)
    mixed_layers: int = field(default=4, metadata=POSITIVE)


@dataclass(frozen=True)
class ScorerSettings:
    """The network's sizes, and how many lexical candidates it hands to the chart."""

    embedding_size: int = field(default=160, metadata=POSITIVE)
    hash_buckets: int = field(default=16000, metadata=POSITIVE)
    hidden_size: int = field(default=160, metadata=POSITIVE)
    layers: int = field(default=2, metadata=POSITIVE)
    lexical_size: int = field(default=192, metadata=POSITIVE)
    arc_size: int = field(default=128, metadata=POSITIVE)
    dropout: float = field(default=0.2, metadata=SHARE)
    word_dropout: float = field(default=0.2, metadata=SHARE)
    transformer: TransformerSettings | None = None
    top_lexemes: int = field(default=8, metadata=POSITIVE)
    top_chains: int = field(default=4, metadata=POSITIVE)
    candidates: int = field(default=14, metadata=POSITIVE)
    candidate_width: float = field(default=12.0, metadata=POSITIVE)
    unseen_penalty: float = field(default=4.0, metadata={"least": 0})
    tag_penalty: float = field(default=15.0, metadata={"least": 0})
    bfloat16: bool = True

    def learnt(self) -> dict[str, object]:
        """Give the settings that the weights depend on. The rest can change after training."""
        return {name: value for name, value in vars(self).items() if name not in ADJUSTABLE}
