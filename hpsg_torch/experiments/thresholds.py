"""Lexical filtering by number and cumulative probability (Miyao and Tsujii 2005, table 5)."""

from collections import defaultdict
from dataclasses import replace

from hpsg_torch.experiments.bench import Bench, labelled_scores
from hpsg_torch.experiments.results import Cell, Plot, Result
from hpsg_torch.experiments.unigram_study import UnigramStudy

SHARE = 1 / 4
# The paper's F1 and seconds of estimation on the Wall Street Journal, by n and epsilon.
PAPER = {
    (5, 0.80): (84.31, 161),
    (5, 0.90): (84.69, 207),
    (5, 0.95): (84.70, 240),
    (5, 0.98): (84.81, 340),
    (10, 0.80): (84.79, 164),
    (10, 0.90): (85.77, 298),
    (10, 0.95): (86.27, 654),
    (10, 0.98): (86.56, 1778),
    (15, 0.80): (84.68, 180),
    (15, 0.90): (85.85, 308),
    (15, 0.95): (86.68, 854),
}


def run(bench: Bench) -> Result:
    study = bench.shared(UnigramStudy)
    rows: list[list[Cell]] = []
    curves = defaultdict(list)
    for (size, mass), paper in PAPER.items():
        trial = study.trial(replace(study.settings, lexical_size=size, lexical_mass=mass), SHARE)
        found, f1 = trial.estimate, labelled_scores(trial.report).f1
        edges, spanning = found.edges // found.sentences, trial.report.figures()["coverage"]
        rows.append([f"{size}, {mass:.2f}", f1, spanning, edges, found.seconds, *paper])
        curves[f"n = {size}"].append((edges, f1))
    return Result(
        "Filter thresholds",
        study.note(SHARE) + " The same thresholds filter training and parsing.",
        ["n, ε", "F1", "% spanning", "Edges a forest", "Estimation", "Paper's F1", "Paper's time"],
        rows,
        Plot("edges in a training forest", "labelled F1", dict(curves)),
    )
