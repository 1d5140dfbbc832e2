"""Accuracy against the number of training forests (Miyao and Tsujii 2005, figure 6)."""

from hpsg_torch.experiments.bench import Bench, labelled_scores
from hpsg_torch.experiments.results import Cell, Plot, Result
from hpsg_torch.experiments.unigram_study import SHARES, UnigramStudy

PAPER_LENGTH = 40


def run(bench: Bench) -> Result:
    study = bench.shared(UnigramStudy)
    settings = study.settings
    longer = [each for each in bench.dev if len(each.words) <= PAPER_LENGTH and each.semantics]
    without = (study.parse(settings, None, dev) for dev in (study.dev, longer))
    rows: list[list[Cell]] = [[0, 0, 0, *(labelled_scores(each).f1 for each in without), None]]
    points = []
    for share in SHARES:
        trial = study.trial(settings, share)
        found, f1 = trial.estimate, labelled_scores(trial.report).f1
        wider = labelled_scores(study.parse(settings, found, longer)).f1 if share == 1 else None
        speed = found.edges / found.pass_seconds / 1e6
        rows.append([found.sentences, found.edges, found.features, f1, wider, speed])
        points.append((found.sentences, f1))
    return Result(
        "Learning curve",
        f"{study.note(1)} The second F1 is on the {len(longer):,} with at most {PAPER_LENGTH} "
        "words. Speed is that of a pass of L-BFGS, in millions of edges a CPU second.",
        ["Forests", "Edges", "Features", "F1", f"F1, to {PAPER_LENGTH} words", "Speed"],
        rows,
        Plot("training forests", "labelled F1", {"ours": points}, log_x=True),
    )
