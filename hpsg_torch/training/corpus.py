"""Finding a corpus's documents, and converting their trees."""

from collections.abc import Iterable, Iterator
from fnmatch import fnmatchcase
from pathlib import Path

from hpsg_torch.config import Config, Corpus
from hpsg_torch.errors import HpsgError
from hpsg_torch.grammar.grammar import Grammar
from hpsg_torch.scoring.settings import Source
from hpsg_torch.training.progress import progress
from hpsg_torch.treebank.convert import convert
from hpsg_torch.treebank.example import Example
from hpsg_torch.treebank.reader import read_trees
from hpsg_torch.treebank.tree import Tree

# A document belongs to the first of these lists that names it.
SPLITS = ("exclude", "test", "dev", "train")


def load_examples(
    config: Config, data_dir: str | Path | None, corpus_name: str, split: str, grammar: Grammar
) -> list[Example]:
    """Convert the train, dev or test trees of one of the config's corpora."""
    corpora = {corpus.name.lower(): corpus for corpus in config.corpora}
    corpus = corpora.get(corpus_name.lower())
    if corpus is None:
        names = ", ".join(each.name for each in config.corpora) or "none"
        raise HpsgError(f"the config has no corpus {corpus_name!r}; it has: {names}")
    documents = find_documents(corpus, data_folder(config, data_dir), split)
    trees = corpus_trees(corpus, documents)
    return [example for tree in trees if (example := convert(tree, grammar))]


def convert_both_ways(
    trees: Iterable[Tree], grammar: Grammar
) -> Iterator[tuple[Example, Example | None]]:
    """Convert each tree, and again with its split hyphens joined if that changes its words."""
    for tree in trees:
        example = convert(tree, grammar)
        if example is None:
            continue
        joined = convert(tree, grammar, join_hyphens=True) if "HYPH" in example.tags else None
        yield example, joined if joined and joined.words != example.words else None


def corpus_trees(corpus: Corpus, documents: list[Path]) -> Iterator[Tree]:
    return (tree for path in progress(documents, corpus.name, "file") for tree in read_trees(path))


def data_folder(config: Config, data_dir: str | Path | None) -> Path:
    folder = data_dir or config.data
    if folder is None:
        wanted = " and ".join(map(_with_address, config.corpora))
        raise HpsgError(f"no data folder was given; pass --data DIR, a folder that holds {wanted}")
    return Path(folder)


def find_documents(corpus: Corpus, data: Path, split: str) -> list[Path]:
    """List a split's files by stem, wherever they lie. A stem found twice counts once."""
    root = data / (corpus.folder or "")
    documents: dict[str, Path] = {}
    for path in find_files(corpus, root, corpus.files):
        documents.setdefault(path.stem, path)
    found = [path for stem, path in sorted(documents.items()) if _split_of(corpus, stem) == split]
    if not found and getattr(corpus, split):
        raise HpsgError(
            f"none of the {split} documents of {corpus.name} is here; "
            f"check the config's '{split}' list against the names of the files",
            root,
        )
    return found


def find_files(source: Source, root: Path, patterns: tuple[str, ...]) -> list[Path]:
    """List the files that match at any depth, pattern by pattern, less the hidden ones."""
    visible = [p for p in sorted(root.glob("**/*")) if not p.name.startswith(".") and p.is_file()]
    found = [path for pattern in patterns for path in visible if _matches(path.name, [pattern])]
    if not found:
        files = " or ".join(patterns)
        raise HpsgError(f"no {files} files here; put {_with_address(source)} in this folder", root)
    return found


def _split_of(corpus: Corpus, stem: str) -> str | None:
    return next((split for split in SPLITS if _matches(stem, getattr(corpus, split))), None)


def _matches(name: str, patterns: Iterable[str]) -> bool:
    return any(fnmatchcase(name.lower(), pattern.lower()) for pattern in patterns)


def _with_address(source: Source) -> str:
    return f"{source.name} (from {source.url})" if source.url else source.name
