"""The stages that follow the scorer's, which end in a saved model."""

import json
from dataclasses import replace
from pathlib import Path

from safetensors.torch import load_file

from hpsg_torch.evaluation import evaluate
from hpsg_torch.grammar.table import RuleTable
from hpsg_torch.model import (
    Model,
    save_model,
    save_table,
)
from hpsg_torch.parser import Parser
from hpsg_torch.scoring.loglinear import LogLinear, Weights
from hpsg_torch.search.settings import CHART
from hpsg_torch.training.cfg import train_cfg
from hpsg_torch.training.chunker import chunker_stage
from hpsg_torch.training.corpus import (
    find_documents,
    load_examples,
)
from hpsg_torch.training.features import estimate_features
from hpsg_torch.training.guides import guides_stage
from hpsg_torch.training.progress import say
from hpsg_torch.training.sample import sample_examples
from hpsg_torch.training.stages import WorkFolder, fingerprint, source_code
from hpsg_torch.training.warming import warm_table
from hpsg_torch.treebank.example import Example


def finish(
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
