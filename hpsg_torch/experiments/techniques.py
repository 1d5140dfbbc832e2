"""The beam thresholding paper's table 4: each technique switched on or off in turn."""

from dataclasses import replace
from typing import Any, NamedTuple

from hpsg_torch.experiments.bench import Bench
from hpsg_torch.experiments.chunks import with_chunker
from hpsg_torch.experiments.results import Cell, Result
from hpsg_torch.experiments.search_study import HEADINGS, PAPERS_LENGTH, SearchStudy
from hpsg_torch.training.progress import progress

SENTENCES = 800
PAPERS_FULL = "84.84, 407 ms"


class Technique(NamedTuple):
    setting: str
    on: Any
    off: Any = None
    paper_without: str | None = None


TECHNIQUES = {
    "local, by number": Technique("beam_size", 4),
    "local, by width": Technique("beam_width", 4.0),
    "regret bound": Technique("bound", 6.0),
    "iterative": Technique("rounds", 3, 1),
    "skipping": Technique("skip_penalty", 8.0),
    "global": Technique("global_width", 8.0, None, "84.78, 434 ms"),
    "preserved iterative": Technique("preserve", True, False, "85.22, 631 ms"),
    "large constituent inhibition": Technique("max_medial_width", 20, None, "85.03, 424 ms"),
    "chunk parser": Technique("chunk_threshold", 0.99, None, "85.26, 510 ms"),
}


def run(bench: Bench) -> Result:
    study, model = bench.shared(SearchStudy), bench.shared(with_chunker)
    default, examples = study.default, study.shorter_than(PAPERS_LENGTH, SENTENCES)
    searches: list[tuple[str, dict[str, Any], str | None]] = [("the defaults", {}, None)]
    for name, (setting, on, off, paper) in TECHNIQUES.items():
        if getattr(default, setting) == off:
            searches.append((f"with {name} (`{str(on).lower()}`)", {setting: on}, paper))
        else:
            searches.append((f"without {name}", {setting: off}, paper))
    rows: list[list[Cell]] = []
    for name, change, paper in progress(searches, "parsing", "setting"):
        trial = study.trial(replace(default, **change), examples, model)
        counts = trial.each(trial.work.looked_up), trial.each(trial.work.recalled) or None
        rows.append([name, *trial.cells(), *counts, paper])
    note = (
        f"A random {len(examples):,} dev sentences under {PAPERS_LENGTH} words. A sentence's pairs "
        "and unary daughters that pass the bound are *looked up* in the rule table, or *recalled* "
        "from an earlier round. The paper's F1 and time are from another corpus, the WSJ, and "
        f"with every technique on they are {PAPERS_FULL}."
    )
    headings = ["Search", *HEADINGS, "Looked up", "Recalled", "Paper, without it"]
    return Result("Each technique in turn", note, headings, rows)
