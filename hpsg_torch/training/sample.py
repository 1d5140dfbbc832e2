"""Random samples of a split, with their derivations. Only the trees drawn are converted."""

import json
import random
from functools import cache
from pathlib import Path
from typing import Any

from hpsg_torch.config import Config
from hpsg_torch.errors import HpsgError
from hpsg_torch.grammar.derivation import Derivation, Leaf, Phrase, Relation, Semantics, Template
from hpsg_torch.grammar.grammar import Grammar
from hpsg_torch.training.corpus import corpus_trees, find_documents
from hpsg_torch.training.progress import progress
from hpsg_torch.training.stages import WorkFolder, fingerprint, source_code
from hpsg_torch.treebank.convert import convert
from hpsg_torch.treebank.example import Example
from hpsg_torch.treebank.tree import Tree


def sample_examples(
    config: Config, data: Path, split: str, count: int, grammar: Grammar, work: WorkFolder
) -> list[Example]:
    """Draw `count` trees from all the corpora, in random order, and convert them."""
    documents = [(c, find_documents(c, data, split)) for c in config.corpora if getattr(c, split)]
    if not documents:
        raise HpsgError(f"no corpus in the config has a {split} split; list its documents there")

    def write(path: Path) -> None:
        trees = (tree for corpus, paths in documents for tree in corpus_trees(corpus, paths))
        chance, drawn = random.Random(config.training.seed), list[Tree]()
        for seen, tree in enumerate(trees):  # A reservoir, shuffled as it fills.
            place = chance.randint(0, seen)
            if seen < count:
                drawn.insert(place, tree)
            elif place < count:
                drawn[place] = tree
        examples = (convert(tree, grammar) for tree in progress(drawn, "converting", "tree"))
        with path.open("w", encoding="utf-8") as file:
            file.writelines(json.dumps(each, default=_fields) + "\n" for each in examples if each)

    files = [path for _, paths in documents for path in paths]
    files += source_code("tfs", "grammar", "treebank")
    key = fingerprint(grammar.fingerprint, count, config.training.seed, files=files)
    with work.run(f"sample {split}", key, write).open(encoding="utf-8") as file:
        return [_example(*json.loads(line)) for line in file]


def _fields(value: object) -> list[object]:
    return list(vars(value).values())


def _example(*fields: Any) -> Example:
    words, tags, templates, heads, derivation, semantics, failure, traces = fields
    if semantics:
        types, relations, roots = semantics
        semantics = Semantics(tuple(types), tuple(Relation(*r) for r in relations), tuple(roots))
    return Example(
        tuple(words),
        tuple(tags),
        tuple(each and _template(each[0], *each[1]) for each in templates),
        tuple(heads),
        derivation and _derivation(*derivation),
        semantics,
        failure,
        tuple(traces),
    )


def _derivation(label: int | str, below: Any) -> Derivation:
    if isinstance(label, int):
        return Leaf(label, _template(below[0], *below[1]))
    return Phrase(label, tuple(_derivation(*each) for each in below))


@cache
def _template(lexeme: str, *rules: str) -> Template:
    return Template(lexeme, rules)
