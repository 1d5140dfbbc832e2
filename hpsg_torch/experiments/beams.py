"""The beam thresholding paper's figure 8: F1 against time, for each kind of threshold."""

from typing import Any

from hpsg_torch.experiments.bench import Bench
from hpsg_torch.experiments.results import Cell, Plot, Result
from hpsg_torch.experiments.search_study import HEADINGS, PAPERS_LENGTH, SearchStudy
from hpsg_torch.training.progress import progress

SENTENCES = 500
SYMBOLS = {
    "beam_size": "κ {}",
    "beam_width": "δ {}",
    "global_width": "θ {}",
    "bound": "{}",
    "bound_per_word": "{} a word",
    "rounds": "{} rounds",
}
CURVES: dict[str, list[dict[str, Any]]] = {
    "number": [{"beam_size": size} for size in (1, 2, 4)],
    "width": [{"beam_width": width} for width in (1, 2, 4)],
    "number and width": [{"beam_size": each, "beam_width": each} for each in (2, 4)],
    "global": [{"global_width": width} for width in (2, 5)],
    "regret bound": [{"bound": each, "bound_per_word": each / 16} for each in (2, 4, 6)],
    "iterative": [{"beam_size": each, "beam_width": each, "rounds": 3} for each in (2, 4)],
}


def run(bench: Bench) -> Result:
    study = bench.shared(SearchStudy)
    examples = study.shorter_than(PAPERS_LENGTH, SENTENCES)
    searches = [
        (name, ", ".join(SYMBOLS[key].format(n) for key, n in point.items()), study.bare(**point))
        for name, points in CURVES.items()
        for point in points
    ]
    searches.append(("the defaults", "", study.default))
    rows: list[list[Cell]] = []
    plot = Plot("CPU milliseconds a sentence", "Labelled F1", {}, log_x=True)
    for name, values, settings in progress(searches, "parsing", "setting"):
        trial = study.trial(settings, examples)
        rows.append([name, values, *trial.cells()])
        plot.curves[name] = [*plot.curves.get(name, ()), (trial.milliseconds, trial.f1)]
    note = (
        f"A random {len(examples):,} dev sentences under {PAPERS_LENGTH} words. Each row but the "
        "last has only the lexical thresholds and those named."
    )
    return Result("Beams against time", note, ["Threshold", "Values", *HEADINGS], rows, plot)
