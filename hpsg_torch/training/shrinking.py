"""A smaller scorer cut from a teacher's weights, and the loss that teaches it what it lost."""

from collections.abc import Sequence

import torch
from torch import Tensor

from hpsg_torch.errors import HpsgError
from hpsg_torch.scoring.network import Logits
from hpsg_torch.scoring.scorer import Scorer
from hpsg_torch.scoring.settings import ScorerSettings

SIZES = ("embedding_size", "hidden_size", "lexical_size", "arc_size")
SIDES = ("rightward", "leftward")
LSTM_GATES = 4

Weights = dict[str, Tensor]


def check_shrinkable(teacher: ScorerSettings, student: ScorerSettings) -> None:
    if teacher.transformer or student.transformer:
        raise HpsgError("a model that reads through a transformer cannot shrink; unset 'shrink'")
    for name in (*SIZES, "layers", "hash_buckets"):
        own, limit = getattr(student, name), getattr(teacher, name)
        if own > limit or (own < limit and name not in SIZES):
            wanted = f"{limit} or less" if name in SIZES else limit
            raise HpsgError(f"scorer.{name} is {own}; to shrink this teacher, make it {wanted}")


@torch.no_grad()
def shrink(teacher: Scorer, settings: ScorerSettings, words: Sequence[str]) -> Scorer:
    """Keep the embeddings' main axes over these words, and the units that weigh most further on."""
    weights = teacher.network.state_dict()
    vectors = teacher.network.embed(teacher.network.encoder.spell(words).to(teacher.device)).float()
    axes = torch.linalg.eigh((vectors.T @ vectors).cpu()).eigenvectors.to(teacher.device)
    _rotate_embeddings(weights, axes[:, -settings.embedding_size :])
    _cut_lstm(weights, settings)
    _cut_outputs(weights, settings)
    student = Scorer(settings, teacher.inventory)
    student.network.load_state_dict(weights)
    student.combinations.load_state_dict(teacher.combinations.state_dict())
    return student


def carry_on(earlier: Scorer, teacher: Scorer, settings: ScorerSettings) -> Scorer:
    """A copy of a scorer that was cut from this teacher, for more of its lessons."""
    if earlier.inventory != teacher.inventory or earlier.settings.transformer:
        raise HpsgError("with 'shrink', 'start_from' must name a model cut from the same teacher")
    for name in (*SIZES, "layers", "hash_buckets"):
        own, wanted = getattr(settings, name), getattr(earlier.settings, name)
        if own != wanted:
            raise HpsgError(f"scorer.{name} is {own}; to start from that model, make it {wanted}")
    student = Scorer(settings, teacher.inventory)
    student.load_state_dict(earlier.state_dict())
    return student


def _rotate_embeddings(weights: Weights, axes: Tensor) -> None:
    readers = [f"layers.0.{side}.weight_ih_l0" for side in SIDES]
    for name in "features.weight", "tags.weight", *readers:
        weights[f"encoder.{name}"] = weights[f"encoder.{name}"] @ axes
    for name in "projection.weight", "projection.bias":
        weights[f"encoder.{name}"] = axes.T @ weights[f"encoder.{name}"]


def _strongest(strength: Tensor, count: int) -> Tensor:
    return strength.topk(count).indices.sort().values


def _cut(weights: Weights, dim: int, kept: Tensor, *names: str) -> None:
    weights.update({name: weights[name].index_select(dim, kept) for name in names})


def _cut_lstm(weights: Weights, settings: ScorerSettings) -> None:
    """The layers' states are added together, so all of them keep the same units."""
    readers = ["lexical.weight", "dependent.weight", "head.weight"]
    layers = [f"encoder.layers.{depth}" for depth in range(settings.layers)]
    readers += [f"{layer}.{side}.weight_ih_l0" for layer in layers[1:] for side in SIDES]
    strength = torch.cat([weights[name] for name in readers]).norm(dim=0).view(len(SIDES), -1)
    size, columns = strength.shape[1], []
    for number, side in enumerate(SIDES):
        kept = _strongest(strength[number], settings.hidden_size)
        columns.append(kept + number * size)
        rows = torch.cat([kept + gate * size for gate in range(LSTM_GATES)])
        for layer in layers:
            _cut(weights, 0, rows, *(n for n in weights if n.startswith(f"{layer}.{side}.")))
            _cut(weights, 1, kept, f"{layer}.{side}.weight_hh_l0")
    _cut(weights, 1, torch.cat(columns), *readers)


def _cut_outputs(weights: Weights, settings: ScorerSettings) -> None:
    for layer, size, readers in (
        ("lexical", settings.lexical_size, ["tag.weight", "lexeme.weight", "chain.weight"]),
        ("dependent", settings.arc_size, ["arcs.query.weight", "arcs.bias.weight"]),
    ):
        strength = torch.cat([weights[name] for name in readers]).norm(dim=0)
        kept = _strongest(strength * weights[f"{layer}.weight"].norm(dim=1), size)
        _cut(weights, 0, kept, f"{layer}.weight", f"{layer}.bias")
        _cut(weights, 1, kept, *readers)
    strength = weights["head.weight"].norm(dim=1) * weights["arcs.query.weight"].norm(dim=1)
    kept = _strongest(strength, settings.arc_size)
    _cut(weights, 0, kept, "head.weight", "head.bias", "arcs.query.weight", "arcs.query.bias")


def imitation(own: Logits, taught: Logits, output: str) -> Tensor:
    """The cross-entropy from the teacher's probabilities to the student's, for each word."""
    scores: Tensor = getattr(own, output).log_softmax(1)
    wanted: Tensor = getattr(taught, output).softmax(1)
    return -(wanted * scores.clamp(min=torch.finfo(scores.dtype).min)).sum(1)  # 0 * -inf is NaN.
