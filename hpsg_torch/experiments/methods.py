"""The four uses of the preliminary distribution (Miyao and Tsujii 2005, table 4)."""

from dataclasses import replace

from hpsg_torch.experiments.bench import Bench, labelled_scores
from hpsg_torch.experiments.results import Cell, Plot, Result
from hpsg_torch.experiments.unigram_study import UnigramStudy

SHARE = 1 / 2
# Each method's name, and the paper's precision, recall and seconds on the Wall Street Journal.
PAPER = {
    "filtering": ("Filtering only", 34.90, 23.34, 702),
    "product": ("Product", 86.71, 85.55, 1758),
    "reference": ("Reference distribution", 87.12, 85.45, 655),
    "feature": ("Feature function", 84.89, 83.06, 1203),
}


def run(bench: Bench) -> Result:
    study = bench.shared(UnigramStudy)
    rows: list[list[Cell]] = []
    points = []
    for method, (name, *paper) in PAPER.items():
        trial = study.trial(replace(study.settings, method=method), SHARE)
        scores = labelled_scores(trial.report)
        rows.append([name, *scores, round(trial.estimate.seconds), *paper])
        points.append((name, scores.f1))
    return Result(
        "Estimation methods",
        study.note(SHARE),
        ["Method", "LP", "LR", "F1", "Estimation", "Paper's LP", "Paper's LR", "Paper's time"],
        rows,
        Plot("", "labelled F1", {"ours": points}),
    )
