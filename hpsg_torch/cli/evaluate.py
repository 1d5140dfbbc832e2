"""Score a model's relations against a treebank's, and compare it with another."""

import argparse
from pathlib import Path
from typing import TYPE_CHECKING

from hpsg_torch.cli.common import add_data, add_parser_arguments, open_parser, positive
from hpsg_torch.errors import HpsgError

if TYPE_CHECKING:
    from hpsg_torch.config import Config
    from hpsg_torch.evaluation import Report


def add_arguments(arguments: argparse.ArgumentParser) -> None:
    add = arguments.add_argument
    add_parser_arguments(arguments, "a config whose corpora and search override the model's")
    add_data(arguments)
    add("--corpus", nargs="+", metavar="NAME", help="which corpora (default: all with the split)")
    add("--split", choices=["train", "dev", "test"], default="dev", help="default: dev")
    add("--gold-tags", action="store_true", help="give the parser the treebank's POS tags")
    add("--limit", type=positive, metavar="N", help="score N evenly spaced sentences per corpus")
    add("--by", nargs="+", choices=["length", "type"], default=[], help="break the scores down")
    add("--errors", type=positive, metavar="N", help="list the errors in N sentences per corpus")
    add("--against-model", type=Path, metavar="DIR", help="compare with this model")
    add("--against-config", type=Path, metavar="FILE", help="compare with these search settings")


def run(options: argparse.Namespace) -> None:
    from hpsg_torch.evaluation import compare, evaluate
    from hpsg_torch.training.corpus import load_examples
    from hpsg_torch.training.progress import progress

    parser, config = open_parser(options.model, options.config, options)
    systems = {"": parser}
    if options.against_model or options.against_config:
        folder = options.against_model or options.model
        second, _ = open_parser(folder, options.against_config or options.config, options)
        systems = {", first system": parser, ", second system": second}
    given = "gold tags" if options.gold_tags else "words alone"
    for name in _corpora(config, options):
        examples = load_examples(config, options.data, name, options.split, parser.model.grammar)
        if options.limit and options.limit < len(examples):
            examples = [examples[n * len(examples) // options.limit] for n in range(options.limit)]
        reports = []
        for title, system in systems.items():
            shown = progress(examples, name, "sentence")
            reports.append(evaluate(system, shown, options.gold_tags))
            print(f"# {name} {options.split}, {given}{title}")
            _show(reports[-1], options)
        if len(reports) > 1:
            print(f"# {name} {options.split}, stratified shuffling\n{compare(*reports)}\n")


def _corpora(config: "Config", options: argparse.Namespace) -> list[str]:
    known = [corpus.name for corpus in config.corpora if getattr(corpus, options.split)]
    if not known:
        raise HpsgError(f"no corpus in the config has a {options.split} split; try another --split")
    for name in options.corpus or ():
        if name.lower() not in map(str.lower, known):
            choices = ", ".join(known)
            raise HpsgError(
                f"no corpus {name!r} has a {options.split} split; choose from {choices}"
            )
    return options.corpus or known


def _show(report: "Report", options: argparse.Namespace) -> None:
    sections = [str(report)]
    if "length" in options.by:
        sections.append(report.by_length())
    if "type" in options.by:
        sections.append(report.by_type())
    if options.errors:
        sections.append(report.errors(options.errors))
    print(*filter(None, sections), sep="\n\n", end="\n\n", flush=True)
