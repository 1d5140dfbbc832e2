"""Configs: frozen dataclasses, read from YAML with strict keys, types and ranges."""

import dataclasses
import difflib
import math
import operator
import types
import typing
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import yaml

from hpsg_torch.errors import HpsgError
from hpsg_torch.scoring.settings import POSITIVE, SHARE, ScorerSettings, Source
from hpsg_torch.scoring.templates import EstimationSettings
from hpsg_torch.search.settings import SearchSettings

BOUNDS = {
    "above": (operator.gt, "above"),
    "least": (operator.ge, "at least"),
    "most": (operator.le, "at most"),
}
KINDS = {bool: "true or false", int: "a whole number", float: "a number", str: "text"}
PASTED = {
    "\t": "indent with spaces, not tabs",
    "\xa0": "retype the no-break space as a plain one",
    "```": "remove the ``` lines",
}
NULL = "tag:yaml.org,2002:null"


@dataclass(frozen=True)
class Corpus(Source):
    """A treebank. Its documents are named by file stem, with shell wildcards."""

    folder: str | None = None
    files: tuple[str, ...] = ("*.mrg",)
    train: tuple[str, ...] = ("*",)
    dev: tuple[str, ...] = ()
    test: tuple[str, ...] = ()
    exclude: tuple[str, ...] = ()
    weight: float = field(default=1.0, metadata=POSITIVE)
    synthetic: int = field(default=0, metadata={"least": 0})


@dataclass(frozen=True)
class Distillation(Source):
    """Raw text for the model in the folder `teacher` to label. Each subfolder is a genre.

    With `shrink`, the scorer is cut from the teacher's, and learns its probabilities instead.
    """

    teacher: str = field(kw_only=True)
    folder: str | None = None
    files: tuple[str, ...] = ("*.txt",)
    words: int = field(default=1_000_000, metadata=POSITIVE)
    weight: float = field(default=0.5, metadata=POSITIVE)
    shrink: bool = False


@dataclass(frozen=True)
class Pretrained(Source):
    """A BERT-style encoder whose word-piece table is projected down to `size` columns."""

    size: int = field(default=256, metadata=POSITIVE)


@dataclass(frozen=True)
class TrainingSettings:
    epochs: int = field(default=20, metadata={"least": 0})
    batch_words: int = field(default=2500, metadata=POSITIVE)
    learning_rate: float = field(default=0.005, metadata=POSITIVE)
    embedding_learning_rate: float = field(default=0.08, metadata=POSITIVE)
    weight_decay: float = field(default=0.05, metadata={"least": 0})
    min_word_count: int = field(default=3, metadata=POSITIVE)
    min_template_count: int = field(default=2, metadata=POSITIVE)
    joined_hyphens: float = field(default=0.3, metadata=SHARE)
    respelt: float = field(default=0.12, metadata=SHARE)
    no_final_stop: float = field(default=0.12, metadata=SHARE)
    given_tags: float = field(default=0.05, metadata=SHARE)
    pretrained: Pretrained | None = None
    start_from: str | None = None
    seed: int = field(default=1, metadata={"least": 0})


@dataclass(frozen=True)
class GuideSettings:
    """The shift-reduce dependency parsers learn from `words` words. With 0, there are no guides."""

    words: int = field(default=300_000, metadata={"least": 0})
    epochs: int = field(default=3, metadata=POSITIVE)
    size: int = field(default=96, metadata=POSITIVE)
    tuning_sentences: int = field(default=600, metadata=POSITIVE)


@dataclass(frozen=True)
class ChunkerSettings:
    """The chunk parser finds spans of up to `widest` words. With 0 `sentences`, there is none."""

    sentences: int = field(default=5000, metadata={"least": 0})
    epochs: int = field(default=3, metadata=POSITIVE)
    size: int = field(default=48, metadata=POSITIVE)
    widest: int = field(default=12, metadata={"least": 2})


@dataclass(frozen=True)
class Restriction:
    """A CFG's name, and the paths whose values it forgets."""

    name: str
    drop: tuple[str, ...] = ()


@dataclass(frozen=True)
class CfgSettings:
    """Every restrictor also forgets `drop`. The shift-reduce parser learns from `sentences`."""

    drop: tuple[str, ...] = ()
    restrictors: tuple[Restriction, ...] = ()
    max_symbols: int = field(default=10_000, metadata=POSITIVE)
    sentences: int = field(default=10_000, metadata={"least": 0})
    epochs: int = field(default=4, metadata=POSITIVE)

    def __post_init__(self) -> None:
        if len({each.name for each in self.restrictors}) < len(self.restrictors):
            raise HpsgError("two restrictors have the same name; rename one")


@dataclass(frozen=True)
class Config:
    """Paths are relative to the config file."""

    name: str = "model"
    extends: str | None = None
    data: str | None = None
    grammar: str | None = None
    threads: int | None = field(default=None, metadata=POSITIVE)
    warm_sentences: int = field(default=10000, metadata={"least": 0})
    corpora: tuple[Corpus, ...] = ()
    distillation: Distillation | None = None
    scorer: ScorerSettings = field(default_factory=ScorerSettings)
    training: TrainingSettings = field(default_factory=TrainingSettings)
    estimation: EstimationSettings = field(default_factory=EstimationSettings)
    search: SearchSettings = field(default_factory=SearchSettings)
    guides: GuideSettings = field(default_factory=GuideSettings)
    chunker: ChunkerSettings = field(default_factory=ChunkerSettings)
    cfg: CfgSettings = field(default_factory=CfgSettings)


def load_config(path: str | Path, base: Config | None = None) -> Config:
    """Read a config file. Keys that it leaves out keep their values in `base`, or the defaults."""
    return _load(Path(path), base, ())


def _load(path: Path, base: Config | None, extenders: tuple[Path, ...]) -> Config:
    if path.resolve() in extenders:
        raise HpsgError("this config extends itself; remove an 'extends'", path)
    try:
        text = path.read_bytes()
    except OSError as error:
        raise HpsgError(f"cannot read this config: {error.strerror}", path) from None

    def beside(name: str) -> str:
        return str(path.parent / Path(name).expanduser())

    config = parse_config(text, path, base)
    if config.extends:
        # Absolute, so that the paths it hands down are not moved beside this file.
        extended = Path(beside(config.extends)).absolute()
        config = parse_config(text, path, _load(extended, base, (*extenders, path.resolve())))
    training, raw = config.training, config.distillation
    return dataclasses.replace(
        config,
        extends=None,
        data=None if config.data is None else beside(config.data),
        grammar=config.grammar and beside(config.grammar),
        distillation=raw and dataclasses.replace(raw, teacher=beside(raw.teacher)),
        training=dataclasses.replace(
            training, start_from=training.start_from and beside(training.start_from)
        ),
    )


def parse_config(text: str | bytes, path: Path, base: Config | None = None) -> Config:
    try:
        node = yaml.compose(text, getattr(yaml, "CSafeLoader", yaml.SafeLoader))
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else None
        raise HpsgError(f"not valid YAML: {error.problem}{_hint(text, line)}", path, line) from None
    except yaml.YAMLError:
        raise HpsgError("not a YAML text file; save it as UTF-8", path) from None
    if node is None:
        return base or Config()
    config: Config = _Reader(path).section(Config, node, "a config", base)
    return config


def _hint(text: str | bytes, line: int | None) -> str:
    """YAML's own message does not name a mark that came in with a paste."""
    lines = (text if isinstance(text, str) else text.decode("utf-8", "replace")).splitlines()
    nearby = "".join(lines[max((line or 0) - 2, 0) : line or 0])
    return next((f"; {advice}" for mark, advice in PASTED.items() if mark in nearby), "")


def portable_config(config: Config) -> dict[str, Any]:
    """Give the config as plain values, less the paths of this machine."""
    pretrained = config.training.pretrained
    if pretrained and Path(pretrained.name).is_absolute():
        pretrained = dataclasses.replace(pretrained, name=Path(pretrained.name).name)
    training = dataclasses.replace(config.training, pretrained=pretrained, start_from=None)
    raw = config.distillation
    raw = raw and dataclasses.replace(raw, teacher=Path(raw.teacher).name)
    return dataclasses.asdict(
        dataclasses.replace(config, data=None, grammar=None, distillation=raw, training=training)
    )


@dataclass(frozen=True)
class _Reader:
    """Builds values from YAML nodes, which know their lines, by the dataclasses' annotations."""

    path: Path

    def error(self, message: str, node: yaml.Node) -> HpsgError:
        return HpsgError(message, self.path, node.start_mark.line + 1)

    def value(self, kind: Any, node: yaml.Node, key: str, base: Any = None) -> Any:
        if isinstance(kind, types.UnionType):
            return None if node.tag == NULL else self.value(typing.get_args(kind)[0], node, key)
        if dataclasses.is_dataclass(kind):
            return self.section(kind, node, f"'{key}'", base)
        if typing.get_origin(kind) is tuple:
            if not isinstance(node, yaml.SequenceNode):
                raise self.error(f"'{key}' must be a list, such as [a, b]", node)
            return tuple(self.value(typing.get_args(kind)[0], item, key) for item in node.value)
        if not isinstance(node, yaml.ScalarNode) or node.tag == NULL:
            raise self.error(f"'{key}' must be {KINDS[kind]}", node)
        try:
            return _scalar(kind, node.value)
        except (KeyError, ValueError):
            raise self.error(f"'{key}' must be {KINDS[kind]}, not {node.value!r}", node) from None

    def section(self, kind: Any, node: yaml.Node, title: str, base: Any) -> Any:
        if not isinstance(node, yaml.MappingNode):
            raise self.error(f"{title} must hold 'key: value' lines", node)
        fields = {each.name: each for each in dataclasses.fields(kind)}
        hints = typing.get_type_hints(kind)
        values: dict[str, Any] = {}
        for key_node, value_node in node.value:
            key = str(key_node.value)
            if key not in fields:
                raise self.error(_unknown_key(key, kind), key_node)
            if key in values:
                raise self.error(f"'{key}' is set twice; remove one", key_node)
            values[key] = self.value(hints[key], value_node, key, getattr(base, key, None))
            self.check_range(key, values[key], fields[key].metadata, value_node)
        for key, each in fields.items():
            if each.default is each.default_factory is dataclasses.MISSING and key not in values:
                raise self.error(f"{title} needs the key '{key}'", node)
        try:
            return kind(**values) if base is None else dataclasses.replace(base, **values)
        except HpsgError as error:
            raise self.error(error.message, node) from None

    def check_range(self, key: str, value: Any, bounds: Mapping[str, Any], node: yaml.Node) -> None:
        for name, (holds, words) in BOUNDS.items():
            if name in bounds and value is not None and not holds(value, bounds[name]):
                raise self.error(f"'{key}' must be {words} {bounds[name]}, not {value}", node)


def _scalar(kind: type, text: str) -> Any:
    """Read by the expected type, so that `0123` can name a document and `1e-3` is a number."""
    if kind is bool:
        return yaml.SafeLoader.bool_values[text.lower()]
    value = kind(text.replace(".inf", "inf") if kind is float else text)
    if kind is float and math.isnan(value):
        raise ValueError(text)
    return value


def _unknown_key(key: str, kind: Any) -> str:
    names = [each.name for each in dataclasses.fields(kind)]
    homes = [section for section, name in _section_keys() if name == key]
    if homes:
        return f"unknown key {key!r} here; it belongs under '{homes[0]}'"
    return f"unknown key {key!r}; did you mean '{difflib.get_close_matches(key, names, 1, 0)[0]}'?"


def _section_keys() -> Iterator[tuple[str, str]]:
    for section, kind in typing.get_type_hints(Config).items():
        if dataclasses.is_dataclass(kind):
            yield from ((section, each.name) for each in dataclasses.fields(kind))
