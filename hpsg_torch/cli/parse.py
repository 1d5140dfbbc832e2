"""Parse English text, and write one record for each sentence."""

import argparse
import sys

from hpsg_torch.cli.common import add_parser_arguments, open_parser, positive, say
from hpsg_torch.cli.enju_flags import add_enju_flags, with_limits
from hpsg_torch.cli.inputs import INPUTS, STANDARD_INPUT, check_file, encoding_name, read_sentences
from hpsg_torch.cli.serve import serve_as_enju
from hpsg_torch.errors import HpsgError
from hpsg_torch.formats import FORMATS, writer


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
    add_enju_flags(arguments)


def run(options: argparse.Namespace) -> None:
    from tqdm import tqdm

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
    parser, _ = open_parser(options.model, options.config, options)
    parser.settings = with_limits(parser.settings, options)
    encode = writer(options.format)
    if STANDARD_INPUT in names and sys.stdin.isatty():
        say("type sentences, a line each or an empty line after prose; Ctrl-D ends")
    if STANDARD_INPUT in names and options.as_enju:
        print("Ready", file=sys.stderr, flush=True)  # Programs that start Enju wait for this.
    # A bar would tangle with results on the same terminal.
    quiet = not sys.stderr.isatty() or sys.stdout.isatty()
    with tqdm(unit=" sentences", disable=quiet, delay=1) as progress:
        for sentences in read_sentences(names, options):
            for parse in parser.parse(
                sentences, nbest=options.nbest, confidence=options.confidence
            ):
                sys.stdout.write(encode(parse))
                progress.update()
            # The writer may be waiting for these records before it sends more.
            sys.stdout.flush()
