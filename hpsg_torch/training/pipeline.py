"""From treebanks to a model: convert, train the scorer, estimate, warm, evaluate, save."""

import json
from dataclasses import replace
from pathlib import Path

import torch
from safetensors.torch import load_file

from hpsg_torch.config import Config, Corpus, load_config
from hpsg_torch.errors import HpsgError
from hpsg_torch.evaluation import evaluate
from hpsg_torch.grammar.grammar import ENGLISH, Grammar, load_grammar
from hpsg_torch.grammar.table import RuleTable
from hpsg_torch.model import (
    SCORER,
    Model,
    check_replaceable,
    choose_device,
    load_model,
    save_model,
    save_table,
)
from hpsg_torch.parser import Parser
from hpsg_torch.scoring.loglinear import LogLinear, Weights
from hpsg_torch.scoring.templates import EstimationSettings
from hpsg_torch.scoring.weights import load_scorer, save_scorer
from hpsg_torch.search.settings import CHART
from hpsg_torch.training.cfg import train_cfg
from hpsg_torch.training.chunker import chunker_stage
from hpsg_torch.training.corpus import (
    convert_both_ways,
    corpus_trees,
    data_folder,
    find_documents,
    load_examples,
)
from hpsg_torch.training.distillation import find_genres, label_text
from hpsg_torch.training.features import estimate_features
from hpsg_torch.training.fit import fit, new_scorer
from hpsg_torch.training.guides import guides_stage
from hpsg_torch.training.progress import say
from hpsg_torch.training.sample import sample_examples
from hpsg_torch.training.sentences import (
    Converted,
    CorpusSentences,
    Stored,
    read_sentences,
    write_sentences,
)
from hpsg_torch.training.spellings import altered_once
from hpsg_torch.training.stages import WorkFolder, fingerprint, source_code
from hpsg_torch.training.vectors import encode_corpora
from hpsg_torch.training.warming import warm_table
from hpsg_torch.treebank.example import Example
from hpsg_torch.treebank.report import conversion_report
from hpsg_torch.treebank.synthesis import synthesise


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
    if config.threads:
        torch.set_num_threads(config.threads)
    grammar = load_grammar(config.grammar or ENGLISH)
    work = WorkFolder(output.with_name(f"{output.name}.work"))

    seed = config.training.seed
    corpora, digests = [], []
    for corpus, splits in zip(config.corpora, documents, strict=True):
        sentences, dev = (_convert(work, grammar, corpus, *split) for split in splits.items())
        if sentences.report:
            say(sentences.report)
        made = _synthesise(work, grammar, corpus, splits["train"], seed)
        shown = _as_shown(config, sentences.sentences + made.sentences)
        corpora.append(CorpusSentences(corpus.name, corpus.weight, shown, dev.sentences))
        digests.append((corpus.weight, sentences.digest + made.digest))

    labelled = []
    if raw:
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
    return _finish(cold, weights.name, examples, text, data, work, output_dir)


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
    return _finish(replace(model, config=config), key, [], [], data, work, output_dir)


def _finish(
    start: Model,
    scorer_key: str,
    trained_on: list[Example],
    raw_text: list[tuple[str, ...]],
    data: Path,
    work: WorkFolder,
    output_dir: str | Path,
) -> Model:
    """Train the chunk parser, estimate, warm, train the guides, evaluate and save.

    With no `trained_on`, estimation's own sentences warm the table, and the guides stay.
    """
    config, grammar, device = start.config, start.grammar, start.table.device
    plain = replace(config.search, guide=None, chunk_threshold=None, method=CHART, filter=())
    start = replace(start, config=replace(config, search=plain))
    chunker = chunker_stage(start, scorer_key, data, work)
    features, sentences = None, [each.words for each in trained_on] + raw_text
    if count := config.estimation.sentences:
        examples = sample_examples(config, data, "train", count, grammar, work)
        weights = estimate_features(start, scorer_key, examples, work)
        features = LogLinear(config.estimation, Weights.load(weights), device)
        scorer_key, sentences = weights.name, sentences or [each.words for each in examples]

    def with_table(path: Path | None) -> Model:
        table = RuleTable(grammar, start.scorer.lexemes, start.scorer.chains, device)
        if path:
            table.restore(load_file(path))
        return replace(start, table=table, features=features)

    code = source_code("tfs", "grammar", "scoring", "search")
    settings = (config.scorer, config.search, config.warm_sentences)
    key = fingerprint(scorer_key, grammar.fingerprint, settings, files=code)
    warm = work.run("warm the table", key, lambda path: _warm(with_table(None), sentences, path))

    dev_files = [path for each in config.corpora for path in find_documents(each, data, "dev")]
    key = fingerprint(key, config.corpora, files=dev_files + source_code("treebank", "evaluation"))
    key, guides = fingerprint(key, config.guides), start.guides
    if config.guides.words and trained_on:
        guides = guides_stage(lambda: with_table(warm), trained_on, data, work, key)

    cfg = train_cfg(with_table(warm), scorer_key, data, work)
    key = fingerprint(key, cfg and cfg.name, config.search.chunk_threshold, config.chunker)

    def finished() -> Model:
        return replace(with_table(warm), config=config, guides=guides, cfg=cfg, chunker=chunker)

    results = work.run("evaluate", key, lambda path: _evaluate(finished(), data, path))
    figures = {}
    for name, result in json.loads(results.read_bytes()).items():
        say(f"{name} dev: {result['report']}")
        figures[name] = result["figures"]

    # A table that had met the dev sentences would flatter any timing on them.
    model = replace(finished(), manifest={"dev": figures})
    save_model(model, output_dir)
    say(f"saved the model in {output_dir}")
    return model


def _convert(
    work: WorkFolder, grammar: Grammar, corpus: Corpus, split: str, documents: list[Path]
) -> Stored:
    def write(path: Path) -> None:
        pairs = convert_both_ways(corpus_trees(corpus, documents), grammar)
        sentences = [Converted(*pair) for pair in pairs]
        write_sentences(path, sentences, conversion_report([each.example for each in sentences]))

    if not documents:
        return Stored([], "", "")
    code = source_code("tfs", "grammar", "treebank")
    key = fingerprint(grammar.fingerprint, files=documents + code)
    return read_sentences(work.run(f"convert {corpus.name} {split}", key, write))


def _synthesise(
    work: WorkFolder, grammar: Grammar, corpus: Corpus, documents: list[Path], seed: int
) -> Stored:
    def write(path: Path) -> None:
        trees = synthesise(corpus_trees(corpus, documents), corpus.synthetic, seed)
        made = [Converted(*pair) for pair in convert_both_ways(trees, grammar) if pair[0].semantics]
        say(f"{len(made):,} synthetic trees converted")
        write_sentences(path, made, "")

    if not corpus.synthetic:
        return Stored([], "", "")
    code = source_code("tfs", "grammar", "treebank")
    key = fingerprint(grammar.fingerprint, corpus.synthetic, seed, files=documents + code)
    return read_sentences(work.run(f"synthesise {corpus.name}", key, write))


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
    start = config.training.start_from
    earlier = load_model(start).scorer if start else None
    key = fingerprint(
        data_key,
        config.scorer.learnt(),
        replace(config.training, start_from=None),
        files=[Path(start, SCORER)] if start else [],
    )
    checkpoint = work.file("checkpoint", key)

    def write(path: Path) -> None:
        scorer = new_scorer(config, corpora, earlier).to(device)
        encode_corpora(scorer, corpora, work)
        fit(scorer, corpora, config.training, checkpoint)
        save_scorer(scorer, path)

    weights = work.run("train the scorer", key, write)
    checkpoint.unlink(missing_ok=True)
    return weights


def _warm(model: Model, sentences: list[tuple[str, ...]], path: Path) -> None:
    warm_table(model, sentences)
    save_table(model.table, path)


def _evaluate(model: Model, data: Path, path: Path) -> None:
    results = {}
    for corpus in model.config.corpora:
        if corpus.dev:
            examples = load_examples(model.config, data, corpus.name, "dev", model.grammar)
            report = evaluate(Parser(model), examples)
            figures = report.figures()
            del figures["sentences_per_second"]  # It describes the machine, not the model.
            results[corpus.name] = {"report": str(report), "figures": figures}
    path.write_text(json.dumps(results), "utf-8")
