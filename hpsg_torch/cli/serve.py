"""Answer HTTP requests, and show parses on a page."""

import argparse

from hpsg_torch.cli.common import add_parser_arguments, open_parser, port_number, positive, say
from hpsg_torch.cli.enju_flags import with_limits
from hpsg_torch.cli.inputs import LINE_READERS
from hpsg_torch.errors import HpsgError
from hpsg_torch.extras import require
from hpsg_torch.server.limits import Limits

LOOPBACK, PORT = "127.0.0.1", 8000


def add_arguments(arguments: argparse.ArgumentParser) -> None:
    arguments.add_argument(
        "--host", default=LOOPBACK, help="the address (default: %(default)s, this machine only)"
    )
    arguments.add_argument(
        "--port", type=port_number, default=PORT, help="0 takes a free one (default: %(default)s)"
    )
    arguments.add_argument(
        "--max-bytes",
        type=positive,
        default=Limits.max_bytes,
        metavar="N",
        help="the largest request (default: %(default)s)",
    )
    arguments.add_argument(
        "--max-queue",
        type=positive,
        default=Limits.max_queue,
        metavar="N",
        help="the most sentences that may wait (default: %(default)s)",
    )
    add_parser_arguments(arguments, "a config whose search section overrides the model's")
    arguments.set_defaults(input="lines", max_length=None, max_edges=None)


def run(options: argparse.Namespace) -> None:
    _serve(options, options.host, options.port, Limits(options.max_bytes, options.max_queue))


def serve_as_enju(options: argparse.Namespace) -> None:
    """`parse -cgi PORT`. Each request names its own format."""
    if options.files or options.tagger or options.nbest or options.input not in LINE_READERS:
        raise HpsgError(
            "-cgi takes one sentence a request; leave out FILE, -t, -N and --input text"
        )
    _serve(options, LOOPBACK, options.cgi, Limits())


def _serve(options: argparse.Namespace, host: str, port: int, limits: Limits) -> None:
    """Find a missing extra or a busy port before the model loads."""
    require("serve", "fastapi", "uvicorn")
    from hpsg_torch.server.listener import address, create_server, listen

    with listen(host, port) as listener:
        parser, _ = open_parser(options.model, options.config, options)
        parser.settings = with_limits(parser.settings, options)
        server = create_server(parser, limits, LINE_READERS[options.input])
        say(f"serving on {address(listener)}; Ctrl-C stops")
        server.run([listener])
