"""The frozen encoder's vectors for the training sentences, computed once and kept on disk."""

import json
from collections.abc import Iterable

import torch
from safetensors import safe_open
from safetensors.torch import save_file
from torch import Tensor

from hpsg_torch.scoring.scorer import Scorer
from hpsg_torch.scoring.transformer import FrozenTransformer, Words
from hpsg_torch.training.progress import progress, say
from hpsg_torch.training.sentences import CorpusSentences
from hpsg_torch.training.stages import WorkFolder, fingerprint, replacing

STAGE = "encode"
SHARD_SENTENCES = 2000


def encode_corpora(scorer: Scorer, corpora: list[CorpusSentences], work: WorkFolder) -> None:
    if reader := scorer.network.encoder.reader:
        sentences = (each.example.words for c in corpora for each in (*c.train, *c.dev))
        cache_vectors(reader.transformer, sentences, work, scorer.device)


def cache_vectors(
    transformer: FrozenTransformer,
    sentences: Iterable[Words],
    work: WorkFolder,
    device: torch.device,
) -> None:
    """Make the transformer know these sentences, and all that earlier runs encoded.

    A sentence is found by its words alone, so new trees, or a changed converter or grammar,
    cost only the sentences that are new.
    """
    settings = transformer.settings
    folder = work.file(STAGE, fingerprint(settings.name, settings.layers, settings.mixed_layers))
    folder.mkdir(parents=True, exist_ok=True)
    known: dict[Words, Tensor] = {}
    for path in sorted(folder.glob("*.safetensors")):
        with safe_open(path, "pt") as file:
            shard = [tuple(words) for words in json.loads(file.metadata()["sentences"])]
            known.update(_by_sentence(shard, file.get_tensor("vectors")))
    transformer.known = known

    missing = sorted(set(sentences) - known.keys(), key=lambda words: (len(words), words))
    if missing:
        say(f"[{STAGE}] {len(missing):,} sentences, {sum(map(len, missing)):,} words")
    for start in progress(range(0, len(missing), SHARD_SENTENCES), "encoding", "shard"):
        shard = missing[start : start + SHARD_SENTENCES]
        vectors = transformer.vectors(shard, device).cpu()
        with replacing(folder / f"{fingerprint(shard)}.safetensors") as partial:
            save_file({"vectors": vectors}, partial, {"sentences": json.dumps(shard)})
        known.update(_by_sentence(shard, vectors))


def _by_sentence(sentences: list[Words], vectors: Tensor) -> Iterable[tuple[Words, Tensor]]:
    return zip(sentences, vectors.split([len(words) for words in sentences]), strict=True)
