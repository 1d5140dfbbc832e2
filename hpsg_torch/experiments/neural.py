"""What a model's log-linear weights add to its neural scorer, and what they cost."""

from dataclasses import replace

from hpsg_torch.experiments.bench import Bench, labelled_scores, measure, p_value
from hpsg_torch.experiments.neural_study import NeuralStudy
from hpsg_torch.experiments.results import Cell, Result
from hpsg_torch.parser import Parser

TIMED_RUNS = 2


def run(bench: Bench) -> Result:
    features = bench.model.features
    if features is None:
        study = bench.shared(NeuralStudy)
        features = study.features(study.settings)
    rows: list[list[Cell]] = []
    reports, search = [], replace(bench.config.search, log_linear=True)
    for name, each in ("Scorer alone", None), ("With features", features):
        parser = Parser(replace(bench.model, features=each), search)
        reports.append(measure(parser, bench.dev)[0])  # This also warms the rule table.
        seconds = min(measure(parser, bench.dev)[1] for _ in range(TIMED_RUNS))
        spanning, speed = reports[-1].figures()["coverage"], round(len(bench.dev) / seconds)
        p = p_value(*reports) if each else None
        rows.append([name, *labelled_scores(reports[-1]), p, spanning, speed])
    return Result(
        "The neural scorer with and without features",
        f"Labelled scores on a sample of {len(bench.dev):,} dev sentences, from the words alone, "
        f"with {features.weights.keys.shape[0]:,} features. p is for F1, by stratified shuffling. "
        "Speed includes scoring the parses, and the rule table has met the sentences.",
        ["Model", "LP", "LR", "F1", "p", "% spanning", "Sentences a CPU second"],
        rows,
    )
