"""A model: a folder with a manifest, a grammar, and tensors. Loading one runs no code."""

import json
import shutil
import tempfile
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any
from zlib import crc32

import torch
from safetensors import SafetensorError
from safetensors.torch import load_file, save_file

from hpsg_torch.config import Config, parse_config, portable_config
from hpsg_torch.errors import HpsgError
from hpsg_torch.grammar.grammar import Grammar, load_grammar
from hpsg_torch.grammar.table import RuleTable
from hpsg_torch.scoring.loglinear import LogLinear, Weights
from hpsg_torch.scoring.scorer import Scorer
from hpsg_torch.scoring.settings import Source
from hpsg_torch.scoring.weights import load_scorer, save_scorer

DEFAULT_MODEL = Path(__file__).parent / "models" / "default"
FORMAT, FORMAT_VERSION = "hpsg-torch model", 1
MANIFEST, CARD, GRAMMAR = "manifest.json", "README.md", "grammar"
SCORER, TABLE = "scorer.safetensors", "table.safetensors"
FEATURES, GUIDES = "features.safetensors", "guides.safetensors"
CFG = "cfg.safetensors"  # It has its own checksums, so plain parsing never reads it.
CHUNKER = "chunker.safetensors"
TENSORS = (SCORER, TABLE, FEATURES, GUIDES, CHUNKER)
CARD_FIGURES = {
    "sentences": "Sentences",
    "with_gold_relations": "With gold relations (%)",
    "coverage": "Spanning parse (%)",
    "labelled_f1": "Labelled F1",
    "unlabelled_f1": "Unlabelled F1",
    "tag_accuracy": "Right tags (%)",
}


@dataclass(frozen=True)
class Model:
    """`manifest["dev"]` holds each corpus's figures on its dev split."""

    config: Config
    grammar: Grammar
    scorer: Scorer
    table: RuleTable
    manifest: dict[str, Any]
    features: LogLinear | None = None
    guides: dict[str, torch.Tensor] = field(default_factory=dict)  # Weights, on the host.
    cfg: Path | None = None  # The file of CFGs and the shift-reduce parser's weights.
    chunker: dict[str, torch.Tensor] = field(default_factory=dict)  # Weights, on the host.


def choose_device(name: str | torch.device) -> torch.device:
    """Take `auto` to mean a GPU if there is one."""
    if isinstance(name, torch.device):
        return name
    if name == "auto":
        return torch.device("cuda" if torch.cuda.is_available() else "cpu")
    try:
        device = torch.device(name)
    except RuntimeError:
        raise HpsgError(f"unknown device {name!r}; use auto, cpu or cuda") from None
    if device.type == "cuda" and (device.index or 0) >= torch.cuda.device_count():
        raise HpsgError(f"torch finds no GPU for {name!r}; use --device cpu")
    return device


def load_model(path: str | Path | None = None, device: str | torch.device = "cpu") -> Model:
    folder, device = Path(path or DEFAULT_MODEL), choose_device(device)
    if not (folder / MANIFEST).is_file():
        raise HpsgError(f"no model here (no {MANIFEST}); name a folder that train.py wrote", folder)
    try:
        manifest = _read_manifest(folder)
        config = parse_config(json.dumps(manifest["config"], ensure_ascii=False), folder / MANIFEST)
        for name, checksum in _checksums(folder).items():
            if manifest["checksums"][name] != checksum:
                raise _damaged(f"{name} is not the file that was saved", folder)
        grammar = load_grammar(folder / GRAMMAR)
        scorer = load_scorer(folder / SCORER, config.scorer)
        state = load_file(folder / TABLE)
        guides = load_file(folder / GUIDES) if GUIDES in manifest["checksums"] else {}
        chunker = load_file(folder / CHUNKER) if CHUNKER in manifest["checksums"] else {}
        weights = Weights.load(folder / FEATURES) if FEATURES in manifest["checksums"] else None
    except OSError as error:
        raise _damaged(f"{Path(error.filename or '').name}: {error.strerror}", folder) from None
    except (ValueError, LookupError, TypeError, RuntimeError, SafetensorError):
        raise _damaged(f"{MANIFEST} is unreadable or does not fit the weights", folder) from None
    table = RuleTable(grammar, scorer.lexemes, scorer.chains, device)
    table.restore(state)
    features = LogLinear(config.estimation, weights, device) if weights else None
    cfg = (folder / CFG).absolute() if (folder / CFG).exists() else None
    return Model(
        config, grammar, scorer.to(device), table, manifest, features, guides, cfg, chunker
    )


def _read_manifest(folder: Path) -> dict[str, Any]:
    manifest: dict[str, Any] = json.loads((folder / MANIFEST).read_bytes())
    if (version := manifest["format_version"]) > FORMAT_VERSION:
        raise HpsgError(
            f"this model has format {version}, and this hpsg-torch reads up to {FORMAT_VERSION}; "
            "upgrade hpsg-torch",
            folder,
        )
    return manifest


def _checksums(folder: Path) -> dict[str, int]:
    paths = (folder / name for name in TENSORS)
    return {path.name: crc32(path.read_bytes()) for path in paths if path.exists()}


def _damaged(problem: str, folder: Path) -> HpsgError:
    return HpsgError(f"the model is damaged ({problem}); copy or train it again", folder)


def check_replaceable(folder: Path) -> None:
    """Saving replaces a whole folder, so refuse one that holds anything but a model."""
    if not folder.exists():
        return
    if folder.is_dir():
        names = {path.name for path in folder.iterdir() if path.name != ".DS_Store"}
        if not names or (MANIFEST in names and names <= {MANIFEST, CARD, GRAMMAR, CFG, *TENSORS}):
            return
    raise HpsgError("this holds something other than a model; choose another --output", folder)


def save_model(model: Model, path: str | Path) -> None:
    """Write under a temporary name and rename, so that no reader ever finds half a model."""
    folder = Path(path).resolve()
    check_replaceable(folder)
    folder.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix=f".{folder.name}.", dir=folder.parent) as scratch:
        new, old = Path(scratch, "new"), Path(scratch, "old")
        _write(model, new)
        try:
            if folder.exists():
                folder.rename(old)
            new.rename(folder)
        finally:
            if old.exists() and not folder.exists():
                old.rename(folder)


def _write(model: Model, folder: Path) -> None:
    for source in model.grammar.folder.rglob("*.tdl"):
        copy = folder / GRAMMAR / source.relative_to(model.grammar.folder)
        copy.parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(source, copy)
    save_scorer(model.scorer, folder / SCORER)
    save_table(model.table, folder / TABLE)
    if model.guides:
        save_file(model.guides, folder / GUIDES)
    if model.chunker:
        save_file(model.chunker, folder / CHUNKER)
    if model.cfg:
        shutil.copyfile(model.cfg, folder / CFG)
    if model.features:
        model.features.weights.save(folder / FEATURES)
    manifest = {
        "format": FORMAT,
        "format_version": FORMAT_VERSION,
        "dev": model.manifest.get("dev", {}),
        "checksums": _checksums(folder),
        "config": portable_config(model.config),
    }
    (folder / MANIFEST).write_text(json.dumps(manifest, indent=1) + "\n", "utf-8")
    (folder / CARD).write_text(model_card(model), "utf-8")
    for path in folder.glob("*.safetensors"):  # They are made so that only their owner can read.
        shutil.copymode(folder / MANIFEST, path)


def save_table(table: RuleTable, path: Path) -> None:
    save_file({name: tensor.cpu().contiguous() for name, tensor in table.state().items()}, path)


def model_card(model: Model) -> str:
    config, scorer = model.config, model.scorer
    lines = [
        f"# The `{config.name}` model",
        "",
        f"An hpsg-torch model with {len(scorer.lexemes):,} lexemes, {len(scorer.chains):,} chains "
        f"of lexical rules and {len(scorer.tags)} part-of-speech tags.",
        f"`{MANIFEST}` holds the config that trained it, and `{GRAMMAR}/` holds its grammar.",
        "",
        "## Sources",
        "",
        "| Source | Use | Credit | Licence |",
        "|---|---|---|---|",
    ]
    for corpus in config.corpora:
        made = f", and up to {corpus.synthetic:,} synthetic trees made from them"
        use = "trees, converted to HPSG derivations" + (made if corpus.synthetic else "")
        lines.append(_credit(corpus, use))
    if raw := config.distillation:
        use = f"up to {raw.words:,} words of raw text, model-labelled by `{Path(raw.teacher).name}`"
        use += ", whose scorer was cut down to make this one" if raw.shrink else ""
        lines.append(_credit(raw, use))
    if encoder := config.scorer.transformer:
        use = f"its first {encoder.layers} layers, frozen; loaded by name, not held in this folder"
        lines.append(_credit(encoder, use))
    if pretrained := portable_config(config)["training"]["pretrained"]:
        source = Source(*(pretrained[key] for key in ("name", "credit", "licence", "url")))
        lines.append(_credit(source, f"word-piece table, cut to {pretrained['size']} dimensions"))
    if dev := model.manifest.get("dev"):
        lines += [
            "",
            "## Figures on the dev splits",
            "",
            "Parsed from the treebank's tokens, without its tags. The gold relations come from",
            "converting its trees, and F1 covers the trees that convert.",
            "",
            _row("Corpus", *CARD_FIGURES.values()),
            "|---" * (1 + len(CARD_FIGURES)) + "|",
            *(_row(name, *(figures[key] for key in CARD_FIGURES)) for name, figures in dev.items()),
        ]
    return "\n".join(lines) + "\n"


def _credit(source: Source, use: str) -> str:
    name = f"[{source.name}]({source.url})" if source.url else source.name
    return _row(name, use, source.credit, source.licence or "not stated")


def _row(*cells: object) -> str:
    return f"| {' | '.join(map(str, cells))} |"
