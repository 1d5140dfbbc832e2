"""The default search beside wider and narrower ones, on sentences of every length."""

from dataclasses import replace
from typing import Any

from hpsg_torch.experiments.bench import Bench
from hpsg_torch.experiments.results import Cell, Result
from hpsg_torch.experiments.search_study import HEADINGS, SearchStudy
from hpsg_torch.training.progress import progress

# These are the settings in configs/fast.yaml.
FAST_SEARCH: dict[str, Any] = {
    "log_linear": False,
    "lexical_width": 4.0,
    "beam_size": 3,
    "beam_width": 3.0,
    "bound": 3.0,
    "bound_per_word": 0.2,
    "rounds": 1,
    "skip_penalty": None,
}
FAST_SCORER: dict[str, Any] = {"top_lexemes": 4, "top_chains": 2, "candidates": 4}
# Changes to the search's settings, and to the scorer's.
VARIANTS: dict[str, tuple[dict[str, Any], dict[str, Any]]] = {
    "wider": ({"beam_size": 6, "beam_width": 6.0, "bound": 6.0, "bound_per_word": 0.35}, {}),
    "the defaults": ({}, {}),
    "narrower": ({"beam_size": 3, "beam_width": 3.0, "bound": 2.0, "bound_per_word": 0.15}, {}),
    "fewer candidates": ({}, FAST_SCORER),
    "`configs/fast.yaml`": (FAST_SEARCH, FAST_SCORER),
}


def run(bench: Bench) -> Result:
    study, scorer = bench.shared(SearchStudy), bench.model.scorer
    own = scorer.settings
    rows: list[list[Cell]] = []
    try:
        for name, (search, scoring) in progress(VARIANTS.items(), "parsing", "setting"):
            scorer.adjust(replace(own, **scoring))
            trial = study.trial(replace(study.default, **search), bench.dev)
            rows.append([name, *trial.cells(), study.scoring_milliseconds(bench.dev)])
    finally:
        scorer.adjust(own)
    changes = "; ".join(
        f"*{name}* is " + ", ".join(f"`{key}` {value:g}" for key, value in (one | other).items())
        for name, (one, other) in VARIANTS.items()
        if bool(one) != bool(other)
    )
    note = f"A random {len(bench.dev):,} dev sentences of any length. Here {changes}."
    return Result("The defaults", note, ["Settings", *HEADINGS, "Scorer's ms"], rows)
