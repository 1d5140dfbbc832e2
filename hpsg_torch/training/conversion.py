"""The stages that turn a corpus's trees into training sentences."""

from pathlib import Path

from hpsg_torch.config import Corpus
from hpsg_torch.grammar.grammar import Grammar
from hpsg_torch.training.corpus import (
    convert_both_ways,
    corpus_trees,
)
from hpsg_torch.training.progress import say
from hpsg_torch.training.sentences import (
    Converted,
    Stored,
    read_sentences,
    write_sentences,
)
from hpsg_torch.training.stages import WorkFolder, fingerprint, source_code
from hpsg_torch.treebank.report import conversion_report
from hpsg_torch.treebank.synthesis import synthesise


def convert_stage(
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


def synthesis_stage(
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
