"""Parse English text, and write one record for each sentence."""

import argparse
import sys
from contextlib import closing

from hpsg_torch.cli import benchmark
from hpsg_torch.cli.common import add_parser_arguments, positive, say
from hpsg_torch.cli.enju_flags import add_enju_flags
from hpsg_torch.cli.inputs import INPUTS, STANDARD_INPUT, check_file, encoding_name, read_sentences
from hpsg_torch.cli.records import job_parser, records
from hpsg_torch.cli.serve import serve_as_enju
from hpsg_torch.errors import HpsgError
from hpsg_torch.formats import FORMATS


def add_arguments(arguments: argparse.ArgumentParser) -> None:
    arguments.add_argument(
        "files", nargs="*", metavar="FILE", help="text files (default, or -: standard input)"
    )
    arguments.add_argument(
        "--input",
        choices=INPUTS,
        default="lines",
        help="a raw sentence a line (the default), tokens between spaces, word/POS pairs, "
        "running prose, or CoNLL-U",
    )
    arguments.add_argument(
        "--constraints",
        choices=["hard", "soft", "off"],
        help="how far to follow the HEAD column of CoNLL-U input (default: soft)",
    )
    arguments.add_argument(
        "--encoding", type=encoding_name, metavar="NAME", help="of the input (default: detected)"
    )
    arguments.add_argument(
        "--format", choices=FORMATS, default="enju", help="how to write parses (default: enju)"
    )
    arguments.add_argument(
        "--nbest",
        type=positive,
        metavar="N",
        help="write up to N parses with different relations, best first",
    )
    arguments.add_argument(
        "--confidence", action="store_true", help="give each relation a probability (json only)"
    )
    add_parser_arguments(arguments, "a config whose search section overrides the model's")
    arguments.add_argument(
        "--workers",
        type=positive,
        metavar="N",
        help="processes for a large input (default: what the cores and memory allow)",
    )
    arguments.add_argument(
        "--benchmark", action="store_true", help="measure speed on FILE, or on bundled text"
    )
    benchmark.add_measures(arguments)
    add_enju_flags(arguments)


def run(options: argparse.Namespace) -> None:
    from tqdm import tqdm

    if options.benchmark:
        benchmark.run(options)
        return
    if options.cgi is not None:
        serve_as_enju(options)
        return
    if options.confidence and options.format != "json":
        raise HpsgError(f"{options.format} has no cell for --confidence; add --format json")
    if options.constraints and options.input != "conllu":
        raise HpsgError("--constraints reads the HEAD column of CoNLL-U; add --input conllu")
    if options.tagger and options.input in ("tagged", "conllu"):
        raise HpsgError(f"{options.input} input needs no tagger; leave out -t")
    names = options.files or [STANDARD_INPUT]
    for name in options.files:
        check_file(name)
    parser = job_parser(options)
    if STANDARD_INPUT in names and sys.stdin.isatty():
        say("type sentences, a line each or an empty line after prose; Ctrl-D ends")
    if STANDARD_INPUT in names and options.as_enju:
        print("Ready", file=sys.stderr, flush=True)  # Programs that start Enju wait for this.
    # A bar would tangle with results on the same terminal.
    quiet = not sys.stderr.isatty() or sys.stdout.isatty()
    tqdm.monitor_interval = 0  # Its thread could be holding a lock when the workers are forked.
    lots = records(parser, read_sentences(names, options), options)
    with tqdm(unit=" sentences", disable=quiet, delay=1) as progress, closing(lots):
        for lot in lots:
            for record in lot:
                sys.stdout.write(record)
                progress.update()
            # The writer may be waiting for these records before it sends more.
            sys.stdout.flush()
