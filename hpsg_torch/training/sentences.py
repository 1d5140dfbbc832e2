"""Converted sentences as the scorer needs them, and the file that holds a corpus's."""

import json
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache
from hashlib import sha256
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

from hpsg_torch.config import TrainingSettings
from hpsg_torch.errors import HpsgError
from hpsg_torch.grammar.derivation import Template
from hpsg_torch.scoring.inventory import Inventory
from hpsg_torch.scoring.spelling import word_key
from hpsg_torch.treebank.example import Example

Name = TypeVar("Name", str, tuple[str, ...])


class Converted(NamedTuple):
    """A sentence, and its copy with hyphenated words whole if it has split ones."""

    example: Example
    joined: Example | None = None


@dataclass(frozen=True)
class CorpusSentences:
    name: str
    weight: float
    train: list[Converted]
    dev: list[Converted]


class Stored(NamedTuple):
    """Sentences without their derivations, the report on their conversion, and their hash."""

    sentences: list[Converted]
    report: str
    digest: str


def write_sentences(path: Path, sentences: Iterable[Converted], report: str) -> None:
    rows = [
        [[each.words, each.tags, each.templates, each.heads] for each in sentence if each]
        for sentence in sentences
    ]
    path.write_text(f"{json.dumps(report)}\n{json.dumps(rows)}", "utf-8")


def read_sentences(path: Path) -> Stored:
    shared_template = cache(Template)

    def example(words: Any, tags: Any, templates: Any, heads: Any) -> Example:
        named = tuple(each and shared_template(each[0], tuple(each[1])) for each in templates)
        return Example(tuple(words), tuple(tags), named, tuple(heads))

    report, rows = path.read_bytes().splitlines()
    sentences = [Converted(*(example(*each) for each in row)) for row in json.loads(rows)]
    return Stored(sentences, json.loads(report), sha256(rows).hexdigest())


def take_inventory(
    corpora: list[CorpusSentences], settings: TrainingSettings, pieces: list[str], piece_size: int
) -> Inventory:
    """List the words, tags and template parts of the training sentences, commonest first."""
    examples = [each.example for corpus in corpora for each in corpus.train]
    words: Counter[str] = Counter()
    for word, count in Counter(word for each in examples for word in each.words).items():
        words[word_key(word)] += count
    templates = [template for each in examples for template in each.templates if template]
    inventory = Inventory(
        words=_frequent(words, settings.min_word_count),
        pieces=pieces,
        piece_size=piece_size,
        tags=_frequent(Counter(tag for each in examples for tag in each.tags), 1),
        lexemes=_frequent(Counter(t.lexeme for t in templates), settings.min_template_count),
        chains=_frequent(Counter(t.rules for t in templates), settings.min_template_count),
    )
    if not (inventory.lexemes and inventory.chains):
        raise HpsgError("too few trees converted to train on; see the conversion report above")
    return inventory


def _frequent(counts: Counter[Name], least: int) -> list[Name]:
    return [name for name, count in counts.most_common() if count >= least]
