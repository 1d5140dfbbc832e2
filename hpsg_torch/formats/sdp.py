"""The SemEval 2015 format for semantic dependency graphs, with the labels of its PAS graphs."""

from hpsg_torch.formats.cells import word_cells
from hpsg_torch.result import Parse

HEADER = "#SDP 2015\n"
FIRST_ID = 20000001  # The task's ids have eight digits and start with 2.


class Writer:
    """The header comes once, and ids run on. Each alternative is a graph with the same id."""

    def __init__(self) -> None:
        self._id = FIRST_ID

    def __call__(self, parse: Parse) -> str:
        parts = [HEADER] if self._id == FIRST_ID else []
        for each in [parse, *(parse.alternatives or ())]:
            parts.append("\n".join([f"#{self._id}", *_rows(each)]) + "\n\n")
        self._id += 1
        return "".join(parts)


def encode(parse: Parse) -> str:
    return Writer()(parse)


def _rows(parse: Parse) -> list[str]:
    columns: dict[int, list[str]] = {}
    for predicate, label, argument in sorted(r for r in parse.relations if r.argument is not None):
        assert argument is not None
        column = columns.setdefault(predicate, ["_"] * len(parse.types))
        name = f"{parse.types[predicate].partition('_')[0]}_{label}"
        column[argument] = name if column[argument] == "_" else f"{column[argument]}|{name}"
    return [
        "\t".join(
            [
                str(word + 1),
                cells.rpartition("\t")[0],
                "+" if word in parse.roots else "-",
                "+" if word in columns else "-",
                parse.types[word],
                *(column[word] for column in columns.values()),
            ]
        )
        for word, cells in enumerate(word_cells(parse))
    ]
