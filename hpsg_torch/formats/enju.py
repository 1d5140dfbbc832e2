"""Enju's default format: a row for each relation."""

from hpsg_torch.formats.cells import record, word_cells
from hpsg_torch.result import Parse

ROOT = "ROOT\tROOT\tROOT\tROOT\t-1\tROOT\tROOT"
UNEXPRESSED = "UNKNOWN\tUNKNOWN\tUNKNOWN\tUNKNOWN\t-1"


def encode(parse: Parse) -> str:
    return record(parse, _rows)


def _rows(parse: Parse) -> list[str]:
    words = [f"{cells}\t{position}" for position, cells in enumerate(word_cells(parse))]
    rows = [f"{ROOT}\t{words[root]}" for root in parse.roots]
    for predicate, label, argument in parse.relations:
        filler = UNEXPRESSED if argument is None else words[argument]
        rows.append(f"{words[predicate]}\t{parse.types[predicate]}\t{label}\t{filler}")
    return rows
