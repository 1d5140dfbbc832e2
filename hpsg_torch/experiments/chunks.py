"""The beam thresholding paper's figure 9: the chunk parser's brackets, and what they save."""

from dataclasses import replace

from hpsg_torch.config import ChunkerSettings
from hpsg_torch.evaluation.metrics import percent
from hpsg_torch.experiments.bench import Bench
from hpsg_torch.experiments.results import Cell, Result
from hpsg_torch.experiments.search_study import HEADINGS, PAPERS_LENGTH, SearchStudy
from hpsg_torch.model import Model
from hpsg_torch.scoring.chunker import find_chunks
from hpsg_torch.training.chunker import chunker_stage, constituents
from hpsg_torch.training.corpus import data_folder
from hpsg_torch.training.stages import fingerprint
from hpsg_torch.treebank.example import Example

SENTENCES = 500
THRESHOLDS = (0.999, 0.99, 0.9)


def run(bench: Bench) -> Result:
    study, model = bench.shared(SearchStudy), bench.shared(with_chunker)
    default, examples = study.default, study.shorter_than(PAPERS_LENGTH, SENTENCES)
    rows: list[list[Cell]] = []
    for threshold in None, *THRESHOLDS:
        settings = replace(default, chunk_threshold=threshold)
        trial = study.trial(settings, examples, model)
        unbounded = study.trial(replace(settings, bound=None), examples, model)
        quality = _quality(model, examples, threshold) if threshold else [None, None]
        rows.append([str(threshold or "none"), *quality, *trial.cells(), unbounded.milliseconds])
    note = (
        f"A random {len(examples):,} dev sentences under {PAPERS_LENGTH} words. *Found* is the "
        "share of gold constituents that are bracketed, and *crossed* is the share of brackets "
        "that the gold derivation crosses. Times include the chunk parser."
    )
    headings = ["Threshold", "Found (%)", "Crossed (%)", *HEADINGS, "ms with no regret bound"]
    return Result("The chunk parser", note, headings, rows)


def with_chunker(bench: Bench) -> Model:
    """The study's model. If it has no chunk parser, one is trained for it."""
    model = bench.shared(SearchStudy).model
    if model.chunker:
        return model
    config = bench.config
    if not config.chunker.sentences:
        config = replace(config, chunker=ChunkerSettings())
    key, data = fingerprint(model.manifest["checksums"]), data_folder(config, bench.data)
    trained = chunker_stage(replace(bench.model, config=config), key, data, bench.work)
    return replace(model, chunker=trained)


def _quality(model: Model, examples: list[Example], threshold: float) -> list[Cell]:
    judged = [each for each in examples if each.derivation]
    scores = model.scorer.score([each.words for each in judged], keep_states=True)
    columns = find_chunks(model.chunker, scores, threshold)
    found = set(zip(*(column.tolist() for column in columns), strict=True))
    gold = {(n, *span) for n, each in enumerate(judged) for span in constituents(each.derivation)}
    return [percent(len(found & gold), len(gold)), percent(len(found - gold), len(found))]
