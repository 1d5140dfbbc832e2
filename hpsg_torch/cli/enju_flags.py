"""Enju's command-line flags, so that a script written for it needs only the command changed."""

import argparse
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from hpsg_torch.cli.common import port_number, positive

if TYPE_CHECKING:
    from hpsg_torch.search.settings import SearchSettings

SWITCHES = {
    "-nt": ("input", "tagged"),
    "-d": ("format", "enju"),
    "-xml": ("format", "xml"),
    "-so": ("format", "so"),
    "-conll": ("format", "conll"),
}
NUMBERS = {
    "-N": ("nbest", "--nbest N"),
    "-W": ("max_length", "refuse a sentence of more than N tokens"),
    "-E": ("max_edges", "give up on a sentence after N edges"),
}
WITHOUT_EFFECT = {
    "-A": "accepted; the parser always weighs several tags",
    "-n": "accepted; the parser is never interactive",  # Or it would be read as -nt.
    "-genia": "accepted; the one model covers biomedical text",
    "-brown": "accepted; the one model covers literature",
}


class _Flag(argparse.Action):
    """Stores a value or a constant, and notes that the caller takes us for Enju."""

    def __call__(self, _: Any, options: argparse.Namespace, value: Any, flag: Any = None) -> None:
        setattr(options, self.dest, self.const if self.nargs == 0 else value)
        options.as_enju = True


def add_enju_flags(arguments: argparse.ArgumentParser) -> None:
    """Call this after adding the options that the flags stand for, which set the defaults."""
    arguments.set_defaults(as_enju=False)
    add = arguments.add_argument_group("Enju's flags").add_argument
    for flag, (name, value) in SWITCHES.items():
        add(flag, action=_Flag, nargs=0, dest=name, const=value, help=f"--{name} {value}")
    tagger = "a shell command that answers each line with word/POS pairs"
    add("-t", action=_Flag, dest="tagger", metavar="COMMAND", help=tagger)
    add("-cgi", dest="cgi", type=port_number, metavar="PORT", help="serve --port PORT")
    for flag, (name, meaning) in NUMBERS.items():
        add(flag, action=_Flag, dest=name, type=positive, metavar="N", help=meaning)
    for flag, meaning in WITHOUT_EFFECT.items():
        add(flag, action=_Flag, nargs=0, dest="as_enju", const=True, help=meaning)


def with_limits(settings: "SearchSettings", options: argparse.Namespace) -> "SearchSettings":
    """Apply -W and -E. Scripts give a huge -W to mean no limit, so it is capped, not refused."""
    from hpsg_torch.search.settings import LONGEST

    return replace(
        settings,
        max_length=min(options.max_length or settings.max_length, LONGEST),
        max_edges=options.max_edges or settings.max_edges,
    )
