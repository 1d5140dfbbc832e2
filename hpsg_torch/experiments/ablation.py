"""Atomic features taken out of every template (Miyao and Tsujii 2005, table 6)."""

from hpsg_torch.experiments.bench import Bench, labelled_scores, p_value
from hpsg_torch.experiments.results import Cell, Plot, Result
from hpsg_torch.experiments.unigram_study import UnigramStudy

SHARE = 1 / 2
# The paper's precision and recall on the Wall Street Journal, by what is taken out.
PAPER = {
    "": (87.12, 85.45),
    "RULE": (86.98, 85.37),
    "DIST": (86.74, 85.09),
    "COMMA": (86.55, 84.77),
    "SPAN": (86.53, 84.98),
    "SYM": (86.90, 85.47),
    "WORD": (86.67, 84.98),
    "POS": (86.36, 84.71),
    "LE": (87.03, 85.37),
    "DIST SPAN": (85.54, 84.02),
    "DIST SPAN COMMA": (83.94, 82.44),
    "RULE DIST SPAN COMMA": (83.61, 81.98),
    "WORD LE": (86.48, 84.91),
    "WORD POS": (85.56, 83.94),
    "WORD POS LE": (84.89, 83.43),
    "SYM WORD POS LE": (82.81, 81.48),
}
PAPER_NONE = (78.22, 76.46)


def run(bench: Bench) -> Result:
    study = bench.shared(UnigramStudy)
    runs = []
    for removed, paper in PAPER.items():
        settings = study.settings.without(removed.split()) if removed else study.settings
        trial = study.trial(settings, SHARE)
        name = f"−{', '.join(removed.split())}" if removed else "All"
        runs.append((name, trial.report, trial.estimate.features, paper))
    runs.append(("None", study.parse(study.settings, None, study.dev), 0, PAPER_NONE))

    rows: list[list[Cell]] = []
    ours, theirs, full = [], [], runs[0][1]
    for name, report, features, (precision, recall) in runs:
        f1, paper_f1 = labelled_scores(report).f1, 2 * precision * recall / (precision + recall)
        rows.append(
            [name, f1, None if report is full else p_value(full, report), features, paper_f1]
        )
        ours.append((name, f1))
        theirs.append((name, paper_f1))
    return Result(
        "Feature ablation",
        study.note(SHARE) + " p is for the difference from All, by stratified shuffling.",
        ["Features", "F1", "p", "Count", "Paper's F1"],
        rows,
        Plot("", "labelled F1", {"ours": ours, "paper (other corpus)": theirs}),
    )
