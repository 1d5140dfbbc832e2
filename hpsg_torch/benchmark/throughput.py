"""The parser by itself: stages and batch sizes, inside-outside, and one sentence at a time."""

from collections.abc import Sequence
from functools import partial
from statistics import median

from hpsg_torch.batching import batches_by_cost
from hpsg_torch.benchmark.trial import Trial, peak_megabytes
from hpsg_torch.experiments.results import Cell, Plot, Result
from hpsg_torch.parser import Parser
from hpsg_torch.search.forest import pack_forest
from hpsg_torch.search.semirings import inside_outside
from hpsg_torch.search.widening import search
from hpsg_torch.stages import STAGES, stopwatch

FOREST_SENTENCES = 512
LATENCY_SENTENCES, LATENCY_LENGTH = 40, 20


def by_stage(trial: Trial, devices: Sequence[str], sizes: Sequence[int]) -> Result:
    rows: list[list[Cell]] = []
    rates: dict[str, list[tuple[float | str, float]]] = {device: [] for device in devices}
    count, first = len(trial.lines), None
    for size in sorted(sizes):
        for device in devices:
            parser = trial.fresh(device)
            parser.batch_size = size
            with stopwatch(trial.clock) as watch:
                records = trial.records(parser)
            del parser  # Or the next row's peak would hold two models.
            seconds = sum(watch.seconds[name] for name in STAGES)
            first = first or records
            same = sum(one == other for one, other in zip(first, records, strict=True))
            speed = round(count / seconds), round(trial.tokens / seconds)
            stages = (1000 * watch.seconds[name] / count for name in STAGES)
            rows.append([device, size, *speed, peak_megabytes(device), *stages, 100 * same / count])
            rates[device].append((size, count / seconds))
    note = (
        f"{trial.describe()} Stages are in milliseconds a sentence. "
        "The last column counts the parses that equal the first row's."
    )
    if "cuda" not in devices:
        note += " No GPU was measured."
    headings = ["Device", "Batch", "Sentences/s", "Tokens/s", "Peak MB"]
    headings += [*map(str.capitalize, STAGES), "Same (%)"]
    plot = Plot("Batch size", "Sentences a second", dict(rates), log_x=True)
    return Result("Time by stage", note, headings, rows, plot)


def forests(trial: Trial, devices: Sequence[str]) -> Result:
    rows: list[list[Cell]] = []
    for device in devices:
        parser = trial.fresh(device)
        model, longest = parser.model, parser.settings.max_length
        words = [each for each in trial.words if len(each) <= longest][:FOREST_SENTENCES]
        edges, seconds = 0, 0.0
        for batch in batches_by_cost(
            dict(enumerate(map(len, words))), parser.batch_size, padded=True
        ):
            scores = model.scorer.score([words[number] for number in batch])
            entries = model.table.entries(scores.lexeme, scores.chain)
            lattice = scores.lattice(entries)
            forest = pack_forest(search(model.table, lattice, parser.settings, keep_edges=True))
            edges += len(forest.edges)
            seconds += trial.seconds(partial(inside_outside, forest, forest.edges.score))
        if seconds:
            rows.append([device, len(words), edges, round(len(words) / seconds)])
    note = "Edge marginals, on packed forests that have already been built."
    return Result("Inside-outside", note, ["Device", "Sentences", "Edges", "Sentences/s"], rows)


def latency(trial: Trial, devices: Sequence[str]) -> Result:
    lengths = dict(zip(trial.lines, map(len, trial.words), strict=True))
    lines = sorted(lengths, key=lambda line: abs(lengths[line] - LATENCY_LENGTH))
    lines = lines[:LATENCY_SENTENCES]

    def milliseconds(parser: Parser, line: str) -> float:
        return 1000 * trial.seconds(lambda: [parse.tokens for parse in parser.parse([line])])

    rows: list[list[Cell]] = []
    for device in devices:
        parser = trial.fresh(device)
        times = sorted(milliseconds(parser, line) for line in lines)
        rows.append([device, median(times), times[len(times) * 9 // 10], times[-1]])
    mean = sum(map(lengths.__getitem__, lines)) / len(lines)
    note = f"Milliseconds for each of {len(lines)} sentences of {mean:.0f} tokens on average."
    headings = ["Device", "Median", "90th percentile", "Slowest"]
    return Result("One sentence at a time", note, headings, rows)
