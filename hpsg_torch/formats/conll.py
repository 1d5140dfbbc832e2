"""Enju's CoNLL format: a row for each token, counted from 1, after a row for the root."""

from hpsg_torch.formats.cells import record, word_cells
from hpsg_torch.result import Parse

ROOT = "0\tROOT\tROOT\tROOT\tROOT\tROOT"


def encode(parse: Parse) -> str:
    return record(parse, _rows)


def _rows(parse: Parse) -> list[str]:
    rows = [ROOT + "".join(f"\tROOT:{root + 1}" for root in parse.roots)]
    for position, cells in enumerate(word_cells(parse)):
        rows.append(f"{position + 1}\t{cells}\t{parse.types[position]}")
    for predicate, label, argument in parse.relations:
        rows[predicate + 1] += f"\t{label}:{-1 if argument is None else argument + 1}"
    return rows
