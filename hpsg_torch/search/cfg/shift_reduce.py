"""Parse the best maybe-parsable sequence by shifts and reductions; if that fails, the next."""

from dataclasses import replace

import torch
from torch import Tensor

from hpsg_torch.grammar.cfg import LinkedTable
from hpsg_torch.ragged import marked, positions, run_starts, segment_argmax, segment_count, take
from hpsg_torch.search.cfg.guide import Guide
from hpsg_torch.search.cfg.recognition import CfgWork
from hpsg_torch.search.cfg.sequences import Enumerator
from hpsg_torch.search.cfg.stacks import Phrases, Policy, Stacks
from hpsg_torch.search.chart import Chart
from hpsg_torch.search.items import ROOT, Links
from hpsg_torch.search.widening import Outcome

# Later sequences are tried side by side, in ever larger groups. The first to succeed still wins.
GROUP_GROWTH = 5


def shift_reduce(
    phrases: Phrases, linked: LinkedTable, symbols: Tensor, policy: Policy, work: CfgWork
) -> Outcome:
    """`symbols` are the linked table's entries for the leaves of the phrases' chart."""
    chart, settings = phrases.chart, phrases.chart.settings
    enumerator = Enumerator(linked, replace(chart.lattice, entry=symbols), settings)
    sequences, end = enumerator.best(), 1
    spanned = torch.zeros_like(chart.lattice.lengths, dtype=torch.bool)
    wanted, tops = spanned.index_fill(0, sequences.sentence, True), []
    while len(sequences):
        stacks, guide = guided(phrases, linked, symbols, sequences.leaf)
        stacks.run(policy)
        parse, item = stacks.pieces()
        done = marked(take(stacks.finished, parse))
        found = sequences.select(take(parse, done))
        first = marked(run_starts(found.sentence) == positions(done))
        tops.append(take(item, take(done, first)))
        spanned.index_fill_(0, found.sentence, True)
        work.ranks.update((take(found.rank, first) + 1).tolist())
        work.edges += guide.chart.work.edges
        wanted &= ~spanned
        if end == settings.max_sequences or not wanted.any():
            break
        begin, end = end, min(end * GROUP_GROWTH, settings.max_sequences)
        sequences = enumerator.later(wanted, begin, end)
    work.edges += enumerator.chart.work.edges

    if (runs := _best_runs(chart, ~spanned)).shape[0]:
        stacks = Stacks(phrases, runs, None)
        stacks.run(policy)
        tops.append(stacks.pieces()[1])
    return _outcome(chart, torch.cat([symbols[:0], *tops]))


def guided(
    phrases: Phrases, linked: LinkedTable, symbols: Tensor, leaf: Tensor
) -> tuple[Stacks, Guide]:
    """Ready the parses of the sequences `leaf`, as [sequences, stride] with -1 past the end."""
    guide = Guide(linked, symbols[leaf].masked_fill(leaf < 0, -1), phrases.chart.settings)
    return Stacks(phrases, leaf, guide), guide


def _best_runs(chart: Chart, failed: Tensor) -> Tensor:
    """The best sequences, as [runs, stride]. A word with no valid template ends a run."""
    regrets = chart.regrets
    best = segment_argmax(regrets.lexical, regrets.leaf_place, regrets.places)  # [places]
    place = marked((best >= 0) & failed.repeat_interleave(regrets.stride))
    column = positions(place) - run_starts(place - positions(place))
    starts = column == 0
    runs = place.new_full((int(starts.sum()), regrets.stride), -1)
    runs[starts.cumsum(0) - 1, column] = take(best, place)
    return runs


def _outcome(chart: Chart, top: Tensor) -> Outcome:
    """Make a goal of each top item."""
    regrets = chart.regrets
    top = take(top, take(chart.items.start, top).argsort())
    items = chart.items.select(top)
    sentence, head = items.start // regrets.stride, take(regrets.leaf_place, items.leaf)
    whole = (items.width == take(regrets.lengths, sentence)) & take(
        chart.table.sign_root, items.sign
    )
    spanned = segment_count(take(sentence, marked(whole)), regrets.lengths.shape[0]) > 0
    score = regrets.attachment(head, items.start, items.width).nan_to_num(neginf=0.0)
    none, rule = torch.full_like(top, -1), torch.full_like(top, ROOT)
    roots = Links(positions(top), top, none, rule, score, none > 0)
    return Outcome(chart, spanned, torch.zeros_like(spanned), sentence, roots)
