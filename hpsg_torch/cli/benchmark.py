"""Measure speed by stage, device and batch size, and against other parsers."""

import argparse
import json
from contextlib import closing
from itertools import chain, islice
from pathlib import Path
from typing import TYPE_CHECKING

from hpsg_torch.cli.common import add_parser_arguments, open_parser, positive, say
from hpsg_torch.cli.inputs import check_file, encoding_name, read_sentences
from hpsg_torch.errors import HpsgError
from hpsg_torch.machine import settling_in

if TYPE_CHECKING:
    from hpsg_torch.experiments.results import Result
    from hpsg_torch.parser import Parser

RAW_INPUTS = ("lines", "text")
BATCH_SIZES = (32, 128, 512, 2048)


def add_arguments(arguments: argparse.ArgumentParser) -> None:
    add = arguments.add_argument
    add("files", nargs="*", metavar="FILE", help="text files (default: bundled sentences)")
    add("--input", choices=RAW_INPUTS, default="lines", help="a sentence a line, or prose")
    add("--encoding", type=encoding_name, metavar="NAME", help="of the input (default: detected)")
    add("--format", choices=["table", "json"], default="table", help="(default: table)")
    add_parser_arguments(arguments, "a config whose search section overrides the model's")
    add_measures(arguments)
    arguments.set_defaults(tagger=None)


def add_measures(arguments: argparse.ArgumentParser) -> None:
    add = arguments.add_argument_group("the benchmark").add_argument
    add("--spacy", metavar="MODEL", help="a spaCy model to race, by name or folder")
    add("--sentences", type=positive, default=2000, metavar="N", help="to time (default: 2000)")
    add("--runs", type=positive, default=5, metavar="N", help="of each parser (default: 5)")
    add("--cpu-time", action="store_true", help="count CPU time, for a busy machine")
    add("--report", type=Path, metavar="DIR", help="also write the tables, JSON and a plot here")


def run(options: argparse.Namespace) -> None:
    lines = _lines(options)
    if options.report:
        options.report.mkdir(parents=True, exist_ok=True)

    def load(device: str) -> "Parser":
        placed = argparse.Namespace(**vars(options) | {"device": device})
        return open_parser(options.model, options.config, placed)[0]

    with settling_in():
        from hpsg_torch.benchmark import peers, throughput
        from hpsg_torch.benchmark.text import bundled_text
        from hpsg_torch.benchmark.trial import Trial
        from hpsg_torch.experiments.results import write_result
        from hpsg_torch.model import choose_device

    source = ", ".join(Path(name).name for name in options.files) or "bundled text"
    trial = Trial(load, lines or bundled_text(options.sentences), source, options.cpu_time)
    devices = list(dict.fromkeys(["cpu", choose_device(options.device).type]))
    sizes = [options.batch_size] if options.batch_size else BATCH_SIZES
    if options.spacy:
        peers.check_spacy(options.spacy)
    measures = {
        "stages": lambda: throughput.by_stage(trial, devices, sizes),
        "inside_outside": lambda: throughput.forests(trial, devices),
        "latency": lambda: throughput.latency(trial, devices),
        # Last, so that spaCy is no part of the peak memory.
        "peers": lambda: peers.race(trial, peers.runners(trial, options.spacy), options.runs),
    }
    figures = {}
    for name, measure in measures.items():
        say(f"measuring {name.replace('_', '-')}")
        result = measure()
        rows = [dict(zip(result.headings, row, strict=True)) for row in result.rows]
        figures[name] = {"note": result.note, "rows": rows}
        if options.format != "json":
            print(_aligned(result), flush=True)
        if options.report:
            write_result(result, options.report, name)
    as_json = json.dumps(figures, indent=1, ensure_ascii=False) + "\n"
    if options.format == "json":
        print(as_json, end="")
    if options.report:
        (options.report / "benchmark.json").write_text(as_json, "utf-8")


def _lines(options: argparse.Namespace) -> list[str]:
    if options.input not in RAW_INPUTS or options.tagger:
        raise HpsgError("the benchmark times raw text; use --input lines or text, and no tagger")
    for name in options.files:
        check_file(name)
    with closing(read_sentences(options.files, options)) as groups:
        texts = (sentence.text for sentence in chain.from_iterable(groups) if sentence.spans)
        lines = list(islice(texts, options.sentences))
    if options.files and not lines:
        raise HpsgError("there is no sentence to time; name another file", options.files[0])
    return lines


def _aligned(result: "Result") -> str:
    """The result's Markdown, with the table's columns padded for a terminal."""
    title, _, note, _, headings, _, *rows = result.markdown().splitlines()
    table = [line[2:-2].split(" | ") for line in (headings, *rows)]
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    lines = ("  ".join(map(str.rjust, row, widths)) for row in table)
    return "\n".join([title, note, "", *lines, ""])
