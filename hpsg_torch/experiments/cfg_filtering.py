"""The tables of the two papers on CFG filtering: several coarse CFGs, and shift-reduce parsing."""

import time
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import torch

from hpsg_torch.cfg_search import CfgParts, CfgSearch
from hpsg_torch.config import Restriction
from hpsg_torch.evaluation.metrics import percent
from hpsg_torch.experiments.bench import Bench, labelled_scores, measure
from hpsg_torch.experiments.results import Cell, Result
from hpsg_torch.grammar.cfg import Cfg
from hpsg_torch.model import Model
from hpsg_torch.parser import Parser
from hpsg_torch.search.cfg.filtering import within_lexical_beam
from hpsg_torch.search.chart import Chart
from hpsg_torch.search.settings import CHART, SHIFT_REDUCE, SearchSettings
from hpsg_torch.search.widening import search
from hpsg_torch.training.cfg import compile_cfgs

FINE, FINE_SYMBOLS = "fine", 50_000
SHORT, SHORT_SENTENCES, AT_ONCE = 12, 100, 50  # A search without beams is for short sentences.
RANKS = (1, 5)


def run(bench: Bench) -> Result:
    plain = replace(bench.config.search, method=CHART, filter=(), guide=None)
    shipped = CfgSearch(bench.model, replace(plain, method=SHIFT_REDUCE)).linked.cfgs
    coarse = tuple(each.name for each in bench.model.config.cfg.restrictors)
    words = [each.words for each in bench.dev if len(each.words) <= SHORT][:SHORT_SENTENCES]
    model = _with_small_lexicon(bench, plain, words)
    cfgs = CfgParts.load(model, model.cfg).cfgs if model.cfg else {}
    sized = {f"{name}, the model's": cfg for name, cfg in zip(coarse, shipped, strict=True)}
    tables = [_sizes(sized | dict(cfgs)), _filters(model, plain, words, coarse, cfgs)]
    note = "\n".join(f"#{table.markdown()}" for table in tables) + (
        f"\n### Speed and accuracy\n\nA random {len(bench.dev):,} dev sentences, from their words. "
        "CPU time includes the scorer, and each search starts from the model's rule table. The "
        "last columns give the sentences parsed within that many maybe-parsable sequences."
    )
    headings = ["Search", "LP", "LR", "F1", "Spanning (%)", "CPU s"]
    headings += [f"Within {rank} (%)" for rank in (*RANKS, plain.max_sequences)]
    return Result("CFG filtering", note, headings, list(_searches(bench, plain, coarse)))


def finest(restrictors: Sequence[Restriction]) -> Restriction:
    """The restrictor that forgets only what all of these do."""

    def forgets(restrictor: Restriction, path: str) -> bool:
        return any(f"{path}.".startswith(f"{each}.") for each in restrictor.drop)

    paths = dict.fromkeys(path for each in restrictors for path in each.drop)
    return Restriction(FINE, tuple(p for p in paths if all(forgets(r, p) for r in restrictors)))


def _with_small_lexicon(bench: Bench, plain: SearchSettings, words: list[tuple[str, ...]]) -> Model:
    """Compile the coarse CFGs and the fine one, for just the templates that the search can use."""
    model, settings = bench.model, bench.model.config.cfg
    scores = model.scorer.score(words)
    entries = model.table.entries(scores.lexeme, scores.chain)
    lattice = scores.lattice(entries)
    chart = Chart(model.table, lattice, plain, None, None, None, keep_edges=False)
    used = within_lexical_beam(chart, plain.beam(0))
    terminals = torch.zeros_like(model.scorer.combinations.lexeme_chain)
    terminals[scores.lexeme[used], scores.chain[used]] = True
    restrictors = (*settings.restrictors, finest(settings.restrictors))
    settings = replace(settings, restrictors=restrictors, max_symbols=FINE_SYMBOLS)
    return replace(model, cfg=compile_cfgs(model, settings, terminals, bench.work))


def _megabytes(cfgs: Sequence[Cfg]) -> float:
    return sum(cfg.count_bytes() for cfg in cfgs) / 1e6


def _sizes(cfgs: dict[str, Cfg]) -> Result:
    rows: list[list[Cell]] = [
        [name, int((cfg.terminal.unique() >= 0).sum()), len(cfg), cfg.count_rules()]
        for name, cfg in cfgs.items()
    ]
    note = (
        f"`{FINE}` forgets only what all the others do. It is too large for the whole lexicon, so "
        "all but the model's have only the templates that the next table's search can use."
    )
    return Result("Grammar sizes", note, ["CFG", "Terminals", "Symbols", "Rules"], rows)


def _filters(
    model: Model,
    plain: SearchSettings,
    words: list[tuple[str, ...]],
    coarse: tuple[str, ...],
    cfgs: Mapping[str, Cfg],
) -> Result:
    rows: list[list[Cell]] = []
    for names in dict.fromkeys([(), *((name,) for name in coarse), coarse, (FINE,)]):
        figures = _exhaust(model, replace(plain.without_beams(), filter=names), words)
        rows.append([" + ".join(names) or "none", *figures, _megabytes([cfgs[n] for n in names])])
    note = (
        f"Search without beams, from a cold rule table, on {len(words):,} dev sentences of up to "
        f"{SHORT} words. Edges and unifications are for each sentence. Memory is that of the rules."
    )
    headings = ["Filter", "Filtered (%)", "CFG edges", "HPSG edges", "Unifications", "CPU s", "MB"]
    return Result("One CFG or several", note, headings, rows)


@torch.no_grad()
def _exhaust(model: Model, settings: SearchSettings, words: list[tuple[str, ...]]) -> list[Cell]:
    table, state = model.table, model.table.state()
    cfg = CfgSearch(model, settings) if settings.filter else None
    table.clear()
    combiner = model.grammar.combiner
    for cache in combiner.sign, combiner.partial, model.grammar.is_root:
        cache.cache_clear()  # Otherwise each row would profit from those before it.
    seconds, edges = 0.0, 0
    for first in range(0, len(words), AT_ONCE):
        scores = model.scorer.score(words[first : first + AT_ONCE])
        entries = table.entries(scores.lexeme, scores.chain)
        lattice = scores.lattice(entries)
        start = time.process_time()
        if cfg:
            outcome = cfg.filtered(scores, table, lattice, settings)
        else:
            outcome = search(table, lattice, settings)
        seconds += time.process_time() - start
        edges += outcome.chart.work.edges
    counts = cfg.work.edges if cfg else 0, edges, table.counts.unified + table.counts.failed
    table.restore(state)
    filtered = percent(cfg.work.filtered, len(words)) if cfg else None
    return [filtered, *(round(count / max(len(words), 1)) for count in counts), seconds]


def _searches(bench: Bench, plain: SearchSettings, coarse: tuple[str, ...]) -> Iterator[list[Cell]]:
    shifts, table = replace(plain, method=SHIFT_REDUCE), bench.model.table
    state = table.state()
    for name, settings in {
        "chart": plain,
        f"chart, filtered by {' + '.join(coarse)}": replace(plain, filter=coarse),
        "shift-reduce": shifts,
        "shift-reduce, sequences ranked without arcs": replace(shifts, sequence_arc_weight=0.0),
    }.items():
        parser = Parser(bench.model, settings)
        report, seconds = measure(parser, bench.dev)
        table.restore(state)
        within: list[Cell] = [None] * (len(RANKS) + 1)
        if parser._cfg and settings.method == SHIFT_REDUCE:
            ranks, limits = parser._cfg.work.ranks, (*RANKS, settings.max_sequences)
            parsed = (sum(n for rank, n in ranks.items() if rank <= most) for most in limits)
            within = [percent(count, len(bench.dev)) for count in parsed]
        yield [name, *labelled_scores(report), report.figures()["coverage"], seconds, *within]
