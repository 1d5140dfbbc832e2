from dataclasses import replace

import pytest
import torch

from hpsg_torch.search.cfg.filtering import FilteredChart, filtered_search
from hpsg_torch.search.cfg.recognition import NO_BEAM, CfgWork, Recognition, cfg_chart
from tests.search.cases import (
    EXHAUSTIVE,
    SENTENCES,
    Features,
    cases,
    lattice,
    results,
    run,
    warm_table,
)
from tests.search.cfg.cases import BOTH, jumbled, linked, symbols


def filtered(batch, names, settings=EXHAUSTIVE, unknown=()):
    table, work = warm_table(), CfgWork()
    chart = FilteredChart(table, lattice(table, batch), settings, Features(), None, None, False)
    entries = symbols(linked(names), batch)
    entries[list(unknown)] = -1
    return filtered_search(chart, linked(names), entries, work), work


def accepted(batch, names):
    given = replace(lattice(warm_table(), batch), entry=symbols(linked(names), batch))
    everyone = torch.ones(len(batch), dtype=torch.bool)
    roots = Recognition(cfg_chart(linked(names), given, EXHAUSTIVE), everyone, NO_BEAM).roots()
    return set(roots.mother.tolist())


def scores(outcome):
    return [(each.spanned, each.score) for each in results(outcome)]


@pytest.mark.parametrize("names", [("valence",), ("gaps",), BOTH])
@pytest.mark.parametrize("lexical_size", [None, 1])
def test_filtering_never_changes_the_best_score(names, lexical_size):
    seed, settings = len(names[0]) + len(names), replace(EXHAUSTIVE, lexical_size=lexical_size)
    batch = cases(seed, [*SENTENCES, *jumbled(seed), "Ana ??? sang"])
    plain = run(batch, settings, edge_scorer=Features())
    outcome, work = filtered(batch, names, settings)
    assert scores(outcome) == scores(plain)
    # Every parse came from the filtered round, not from the plain search behind it.
    spanning = [each for each, spans in zip(batch, plain.spanned, strict=True) if spans]
    outcome, work = filtered(spanning, names, settings)
    assert work.filtered == len(spanning) > 0
    assert len(outcome.chart._tied.values) == 1 + len(outcome.chart.items)
    assert outcome.chart.work.edges < run(spanning, settings).chart.work.edges


def test_a_sentence_with_an_uncompiled_template_is_not_filtered():
    batch = cases(0, SENTENCES[1:4])
    outcome, work = filtered(batch, BOTH, unknown=[0])
    assert work.filtered == 2
    assert scores(outcome) == scores(run(batch, edge_scorer=Features()))


def test_cfgs_together_reject_all_that_any_one_rejects_and_nothing_that_parses():
    batch = cases(0, SENTENCES + jumbled(0, 60))
    alone = [accepted(batch, (name,)) for name in BOTH]
    parsed = set(run(batch).spanned.nonzero()[:, 0].tolist())
    together = accepted(batch, BOTH)
    assert parsed <= together <= set.intersection(*alone)
    assert all(together < each for each in alone)
