"""Model-labelled sentences: raw text as a teacher model parses it."""

import random
from collections.abc import Iterator, Mapping
from functools import cache, partial
from pathlib import Path

import torch

from hpsg_torch.config import Config, Distillation
from hpsg_torch.errors import HpsgError
from hpsg_torch.grammar.derivation import Template
from hpsg_torch.grammar.grammar import Grammar
from hpsg_torch.model import MANIFEST, load_model
from hpsg_torch.parser import Parser
from hpsg_torch.result import Node, Parse, Status
from hpsg_torch.training.corpus import find_files
from hpsg_torch.training.progress import progress, say
from hpsg_torch.training.prose import Words, read_prose, sample_evenly
from hpsg_torch.training.sentences import Converted, Stored, read_sentences, write_sentences
from hpsg_torch.training.stages import WorkFolder, fingerprint
from hpsg_torch.treebank.example import ROOT, Example

PART_SENTENCES = 4000


def find_genres(config: Config, source: Distillation, data: Path) -> list[list[Path]]:
    """Group the raw documents by their top folder, less those that a corpus holds out by name."""
    if not Path(source.teacher, MANIFEST).is_file():
        raise HpsgError(
            "no teacher model here; train it first, or correct 'teacher'", source.teacher
        )
    held_out = {stem.lower() for c in config.corpora for stem in (*c.dev, *c.test, *c.exclude)}
    root = data / (source.folder or "")
    genres: dict[tuple[str, ...], list[Path]] = {}
    for path in find_files(source, root, source.files):
        if path.stem.lower() not in held_out:
            genres.setdefault(path.parent.relative_to(root).parts[:1], []).append(path)
    return list(genres.values())


def _sample(source: Distillation, genres: list[list[Path]], seed: int) -> list[Words]:
    return sample_evenly(list(map(read_prose, genres)), source.words, random.Random(seed))


def unlabelled_text(source: Distillation, genres: list[list[Path]], seed: int) -> Stored:
    """A sample with no answers, for a teacher that gives its own in each batch."""
    sample = _sample(source, genres, seed)
    say(f"{source.name}: {len(sample):,} sentences, {sum(map(len, sample)):,} words")
    blank = [Example(w, ("",) * len(w), (None,) * len(w), (None,) * len(w)) for w in sample]
    return Stored(list(map(Converted, blank)), "", fingerprint(sample))


def label_text(
    source: Distillation,
    genres: list[list[Path]],
    seed: int,
    grammar: Grammar,
    work: WorkFolder,
    device: torch.device,
) -> Stored:
    """Parse a sample part by part, so that a run can resume, or go on to more words."""
    sample = _sample(source, genres, seed)
    teacher = cache(lambda: Parser(load_model(source.teacher, device)))

    def write(part: list[Words], path: Path) -> None:
        write_sentences(path, map(Converted, _label(teacher(), part, grammar)), "")

    starts = range(0, len(sample), PART_SENTENCES)
    parts = []
    for number, start in enumerate(starts, 1):
        part = sample[start : start + PART_SENTENCES]
        # The manifest holds the checksums of the teacher's weights, and its beams.
        key = fingerprint(part, grammar.fingerprint, files=[Path(source.teacher, MANIFEST)])
        stage = f"label {source.name} part {number}"
        parts.append(read_sentences(work.run(stage, key, partial(write, part))))
    labelled = [sentence for each in parts for sentence in each.sentences]
    words = sum(len(each.example.words) for each in labelled)
    say(f"{source.name}: {len(labelled):,} of {len(sample):,} sentences labelled, {words:,} words")
    return Stored(labelled, "", fingerprint([each.digest for each in parts]))


def _label(teacher: Parser, sentences: list[Words], grammar: Grammar) -> Iterator[Example]:
    parses = list(progress(teacher.parse(sentences), "labelling", "sentence", len(sentences)))
    # A teacher with another grammar may use templates that this one cannot build.
    templates = {str(t): t for t in teacher.model.table.entry_template if grammar.entry(t)}
    return filter(None, (parsed_example(parse, templates) for parse in parses))


def parsed_example(parse: Parse, templates: Mapping[str, Template]) -> Example | None:
    """Give a parse's tags, templates and heads, if it spans every word."""
    if parse.status != Status.SUCCESS or parse.tree is None:
        return None
    leaves: dict[int, Template | None] = {}
    heads: dict[int, int] = {}

    def head_word(node: Node) -> int:
        if node.token is not None:
            leaves[node.token] = templates.get(node.template or "")
            return node.token
        below = [head_word(child) for child in node.children]
        head = below[node.head or 0]
        heads.update((word, head) for word in below if word != head)
        return head

    heads[head_word(parse.tree)] = ROOT
    places = range(len(parse.tags))
    if len(leaves) < len(places):
        return None
    return Example(
        tuple(parse.sentence.words),
        tuple(parse.tags),
        tuple(leaves[place] for place in places),
        tuple(heads[place] for place in places),
    )
