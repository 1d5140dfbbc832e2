"""The beam thresholding paper's table 3: what the beams lose against a search with none."""

from hpsg_torch.experiments.bench import Bench
from hpsg_torch.experiments.results import Cell, Result
from hpsg_torch.experiments.search_study import HEADINGS, SearchStudy

LENGTH = 15


def run(bench: Bench) -> Result:
    study = bench.shared(SearchStudy)
    default, examples = study.default, study.shorter_than(LENGTH)
    local = {"beam_size": default.beam_size, "beam_width": default.beam_width}
    # Each search, with the paper's F1 and milliseconds for it.
    searches = [
        ("no beams", study.bare(), 88.08, 103_923),
        ("number and width", study.bare(**local), 85.54, 88),
        ("iterative", study.bare(**local, rounds=default.rounds), 87.42, 99),
        ("the defaults", default, None, None),
    ]
    rows: list[list[Cell]] = [
        [name, *study.trial(settings, examples).cells(), *paper]
        for name, settings, *paper in searches
    ]
    note = (
        f"A random {len(examples):,} dev sentences under {LENGTH} words. The first round has the "
        "same lexical entries in every row. The paper's figures are from another corpus, the WSJ."
    )
    headings = ["Search", *HEADINGS, "Paper's F1", "Paper's ms"]
    return Result("With beams and without", note, headings, rows)
