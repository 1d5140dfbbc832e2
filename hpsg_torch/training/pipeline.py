"""From treebanks to a model: convert, train the scorer, estimate, warm, evaluate, save."""

from dataclasses import replace
from pathlib import Path

import torch

from hpsg_torch.config import Config, load_config
from hpsg_torch.errors import HpsgError
from hpsg_torch.grammar.grammar import ENGLISH, load_grammar
from hpsg_torch.grammar.table import RuleTable
from hpsg_torch.model import (
    SCORER,
    Model,
    check_replaceable,
    choose_device,
    load_model,
)
from hpsg_torch.scoring.templates import EstimationSettings
from hpsg_torch.scoring.weights import load_scorer, save_scorer
from hpsg_torch.training.conversion import convert_stage, synthesis_stage
from hpsg_torch.training.corpus import (
    data_folder,
    find_documents,
)
from hpsg_torch.training.distillation import find_genres, label_text, unlabelled_text
from hpsg_torch.training.finishing import finish
from hpsg_torch.training.fit import fit, new_scorer
from hpsg_torch.training.progress import say
from hpsg_torch.training.sentences import (
    Converted,
    CorpusSentences,
)
from hpsg_torch.training.shrinking import carry_on, check_shrinkable, shrink
from hpsg_torch.training.spellings import altered_once
from hpsg_torch.training.stages import WorkFolder, fingerprint
from hpsg_torch.training.vectors import encode_corpora

AXES_STEP = 20  # One sentence in so many is enough to find the embeddings' main axes.


def train(
    config: Config,
    data_dir: str | Path | None,
    output_dir: str | Path,
    device: str | torch.device = "cpu",
) -> Model:
    """Train and save a model. Finished stages are kept in the folder `output_dir` + `.work`."""
    if not config.corpora:
        raise HpsgError("the config lists no 'corpora'; see configs/tiny.yaml for an example")
    device, output = choose_device(device), Path(output_dir).resolve()
    check_replaceable(output)
    data = data_folder(config, data_dir)
    documents = [
        {split: find_documents(corpus, data, split) for split in ("train", "dev")}
        for corpus in config.corpora
    ]
    raw = config.distillation
    genres = find_genres(config, raw, data) if raw else []
    if raw and raw.shrink:
        check_shrinkable(load_model(raw.teacher, "cpu").config.scorer, config.scorer)
    if config.threads:
        torch.set_num_threads(config.threads)
    grammar = load_grammar(config.grammar or ENGLISH)
    work = WorkFolder(output.with_name(f"{output.name}.work"))

    seed = config.training.seed
    corpora, digests = [], []
    for corpus, splits in zip(config.corpora, documents, strict=True):
        sentences, dev = (convert_stage(work, grammar, corpus, *split) for split in splits.items())
        if sentences.report:
            say(sentences.report)
        made = synthesis_stage(work, grammar, corpus, splits["train"], seed)
        shown = _as_shown(config, sentences.sentences + made.sentences)
        corpora.append(CorpusSentences(corpus.name, corpus.weight, shown, dev.sentences))
        digests.append((corpus.weight, sentences.digest + made.digest))

    labelled = []
    if raw:
        if raw.shrink:
            parsed = unlabelled_text(raw, genres, seed)
        else:
            parsed = label_text(raw, genres, seed, grammar, work, device)
        labelled = [CorpusSentences(raw.name, raw.weight, _as_shown(config, parsed.sentences), [])]
        digests.append((raw.weight, parsed.digest))

    weights = _train_scorer(work, config, corpora + labelled, fingerprint(digests), device)
    # From here on the scorer has its stored, rounded weights, so the figures are the model's.
    scorer = load_scorer(weights, config.scorer).to(device)
    encode_corpora(scorer, corpora, work)
    examples = [each.example for corpus in corpora for each in corpus.train]
    cold = Model(
        config, grammar, scorer, RuleTable(grammar, scorer.lexemes, scorer.chains, device), {}
    )
    text = [each.example.words for corpus in labelled for each in corpus.train]
    return finish(cold, weights.name, examples, text, data, work, output_dir)


def add_features(
    folder: str | Path,
    config_file: str | Path,
    data_dir: str | Path | None,
    output_dir: str | Path,
    device: str | torch.device = "cpu",
) -> Model:
    """Redo only the stages after the scorer's, for the model in `folder`.

    The model keeps its grammar, scorer and corpora, and takes the other settings from the file.
    """
    output = Path(output_dir).resolve()
    check_replaceable(output)
    model = load_model(folder, device)
    given = load_config(config_file, replace(model.config, estimation=EstimationSettings()))
    if not given.estimation.sentences:
        raise HpsgError("this config estimates nothing; see configs/features.yaml", config_file)
    taken = ("estimation", "search", "warm_sentences", "cfg", "chunker")
    config = replace(model.config, **{name: getattr(given, name) for name in taken})
    data, work = data_folder(given, data_dir), WorkFolder(output.with_name(f"{output.name}.work"))
    key = fingerprint(files=[Path(folder, SCORER)])
    return finish(replace(model, config=config), key, [], [], data, work, output_dir)


def _as_shown(config: Config, sentences: list[Converted]) -> list[Converted]:
    """A transformer is too slow to read a sentence afresh in each epoch's spelling."""
    if config.scorer.transformer is None:
        return sentences
    return [altered_once(each, config.training) for each in sentences]


def _train_scorer(
    work: WorkFolder,
    config: Config,
    corpora: list[CorpusSentences],
    data_key: str,
    device: torch.device,
) -> Path:
    raw = config.distillation
    shrinks, start = raw.teacher if raw and raw.shrink else None, config.training.start_from
    teacher = load_model(shrinks, device).scorer if shrinks else None
    earlier = load_model(start, "cpu").scorer if start else None
    key = fingerprint(
        data_key,
        config.scorer.learnt(),
        replace(config.training, start_from=None),
        files=[Path(folder, SCORER) for folder in (shrinks, start) if folder],
    )
    checkpoint = work.file("checkpoint", key)

    def write(path: Path) -> None:
        if teacher and earlier:
            scorer = carry_on(earlier, teacher, config.scorer).to(device)
        elif teacher:
            words = [
                word
                for c in corpora
                for each in c.train[::AXES_STEP]
                for word in each.example.words
            ]
            scorer = shrink(teacher, config.scorer, words).to(device)
        else:
            scorer = new_scorer(config, corpora, earlier).to(device)
        encode_corpora(scorer, corpora, work)
        fit(scorer, corpora, config.training, checkpoint, teacher)
        save_scorer(scorer, path)

    weights = work.run("train the scorer", key, write)
    checkpoint.unlink(missing_ok=True)
    return weights
