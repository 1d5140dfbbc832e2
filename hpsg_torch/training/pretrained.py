"""Weights to start from: a pretrained encoder's word pieces, or an earlier model's scorer."""

import re
from collections.abc import Sequence
from pathlib import Path

import torch
from safetensors import SafetensorError, safe_open
from torch import Tensor

from hpsg_torch.config import Pretrained
from hpsg_torch.errors import HpsgError
from hpsg_torch.scoring.scorer import Scorer

TABLE = "embeddings.word_embeddings.weight"
# Lower-case Latin and Greek pieces, single symbols, and the runs of 0 that stand for numbers.
USEFUL_PIECE = re.compile(r"(##)?[a-z\u03b1-\u03c9]+|[^\w\s]|0+")


def word_pieces(pretrained: Pretrained) -> tuple[list[str], Tensor]:
    """Give the useful pieces, and their vectors along the table's main axes of variation."""
    try:
        vocabulary = _fetch(pretrained.name, "vocab.txt").read_text("utf-8").split("\n")
        with safe_open(_fetch(pretrained.name, "model.safetensors"), "pt") as file:
            names = file.keys()
            [name] = [name for name in names if name.endswith(TABLE)]
            table = file.get_tensor(name).float()
    except (OSError, ValueError, SafetensorError) as error:
        raise HpsgError(
            f"cannot read the word pieces of {pretrained.name!r} ({type(error).__name__}); it must "
            "be a reachable BERT-style model with vocab.txt and model.safetensors, "
            "or remove 'pretrained' from the config"
        ) from None
    kept = {piece: row for row, piece in enumerate(vocabulary) if USEFUL_PIECE.fullmatch(piece)}
    vectors = table[list(kept.values())]
    vectors = torch.nn.functional.normalize(vectors - vectors.mean(0))
    axes = torch.linalg.eigh(vectors.T @ vectors).eigenvectors.flip(1)[:, : pretrained.size]
    vectors = vectors @ axes  # [pieces, size]
    return list(kept), vectors / vectors.std()


def _fetch(model: str, filename: str) -> Path:
    if Path(model).is_dir():
        return Path(model) / filename
    try:
        from huggingface_hub import hf_hub_download
    except ImportError:
        raise HpsgError(
            "'pretrained' in the config needs an extra; run: pip install \".[pretrained]\""
        ) from None
    return Path(hf_hub_download(model, filename))


@torch.no_grad()
def take_over(scorer: Scorer, earlier: Scorer) -> None:
    """Copy an earlier scorer's weights, matching by name the words and outputs that both have."""
    new, old = scorer.network.state_dict(), earlier.network.state_dict()
    new_rows, old_rows = _row_names(scorer), _row_names(earlier)
    sizes = [
        {name: w.shape[name in new_rows :] for name, w in weights.items()} for weights in (new, old)
    ]
    if sizes[0] != sizes[1] or scorer.settings.hash_buckets != earlier.settings.hash_buckets:
        raise HpsgError("the model in 'start_from' has other sizes; give 'scorer' the same ones")
    for name, weight in new.items():
        if name not in new_rows:
            weight.copy_(old[name])
            continue
        place = {row: number for number, row in enumerate(old_rows[name])}
        shared = [(n, place[row]) for n, row in enumerate(new_rows[name]) if row in place]
        target, source = torch.tensor(shared, dtype=torch.int64).view(-1, 2).T
        weight[target] = old[name][source]


def _row_names(scorer: Scorer) -> dict[str, list[object]]:
    inventory = scorer.inventory
    outputs: dict[str, Sequence[object]] = {
        "tag": inventory.tags,
        "lexeme": inventory.lexemes,
        "chain": inventory.chains,
    }
    return {
        "encoder.features.weight": [None, *inventory.words, *range(scorer.settings.hash_buckets)],
        "encoder.pieces": [None, *inventory.pieces],
        "encoder.tags.weight": [None, *inventory.tags],
        **{f"{n}.{part}": [*rows] for n, rows in outputs.items() for part in ("weight", "bias")},
    }
