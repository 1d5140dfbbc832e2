"""Measure every figure in docs/performance.md. Run it on a quiet Linux machine with two cores.

    python scripts/performance.py --data DIR --spacy en_core_web_sm --page docs/performance.md

DIR holds masc/, ewt/ (a .conllu file) and oanc/ (.txt files of prose).
"""

import argparse
import os
import random
import re
import subprocess
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from functools import cached_property, partial
from itertools import cycle, islice
from pathlib import Path
from statistics import median
from threading import Thread

import torch
from paste_tables import paste

from hpsg_torch.benchmark import peers, throughput
from hpsg_torch.benchmark.trial import Trial
from hpsg_torch.cli.common import open_parser, positive
from hpsg_torch.evaluation import evaluate
from hpsg_torch.experiments.results import Result, write_result
from hpsg_torch.machine import settling_in
from hpsg_torch.text.lines import read_lines
from hpsg_torch.text.prose import read_prose
from hpsg_torch.training.corpus import load_examples

ROOT = Path(__file__).resolve().parent.parent
FAST = ROOT / "configs" / "fast.yaml"
# The treebank has no raw text, so its tokens are joined as they would have been typed.
NO_SPACE = re.compile(r" (?=[.,;:!?%)\]]|n't|'(?:s|re|ve|ll|d|m)\b|- )|(?<=[($\[]) |(?<= -) ")
LONG_SENTENCES, LONG_LENGTHS = 64, range(90, 111)
NAIVE_SECONDS = 20  # A few sentences take most of its time, so a short turn would miss them.
STREAM_STEP = 50_000  # Rows come at this many sentences, and then at each doubling.


class Figures:
    def __init__(self, options):
        self.options = options
        self.command = [sys.executable, ROOT / "parse.py", "--device", "cpu"]
        self.command += ["--model", options.model] if options.model else []

    def load(self, config, device):
        options = argparse.Namespace(device=device, search=None, batch_size=None)
        return open_parser(self.options.model, config, options)[0]

    def trial(self, lines, source):
        lines = lines[: self.options.sentences]
        return Trial(partial(self.load, None), lines, source, self.options.cpu_time)

    @cached_property
    def ewt(self):
        files = sorted((self.options.data / "ewt").glob("*.conllu"))
        lines = re.findall(r"^# text = (.+)", files[0].read_text("utf-8"), re.MULTILINE)
        return self.trial(lines, "the English Web Treebank's dev file")

    @cached_property
    def examples(self):
        model = self.load(None, "cpu").model
        return load_examples(model.config, self.options.data, "MASC", "dev", model.grammar)

    def prose(self) -> Iterator[str]:
        """OANC's sentences, with its documents shuffled so that no stretch is of one genre."""
        files = sorted((self.options.data / "oanc").rglob("*.txt"))
        random.Random(0).shuffle(files)
        for path in files:
            with path.open("rb") as stream:
                for group in read_prose(read_lines(stream, lambda *_: None)):
                    yield from group

    @cached_property
    def oanc(self):
        sentences = islice(self.prose(), max(self.options.stream, self.options.scaling))
        return [(" ".join(each.text.split()), len(each.spans)) for each in sentences]

    def race(self, trial, title, everyone):
        entrants = peers.runners(trial, self.options.spacy, NAIVE_SECONDS)
        entrants["with fast.yaml"] = partial(
            peers.whole_path, replace(trial, load=partial(self.load, FAST))
        )
        if not everyone:
            del entrants[peers.NAIVE], entrants[peers.SCORER]
        return replace(peers.race(trial, entrants, self.options.runs), title=title)

    def stages(self):
        return throughput.by_stage(self.ewt, ["cpu"], [32, 128, 512, 2048])

    def inside_outside(self):
        return throughput.forests(self.ewt, ["cpu"])

    def latency(self):
        return throughput.latency(self.ewt, ["cpu"])

    def web_text(self):
        return self.race(self.ewt, "Web text", everyone=True)

    def masc(self):
        lines = [NO_SPACE.sub("", " ".join(example.words)) for example in self.examples]
        return self.race(self.trial(lines, "MASC dev"), "MASC", everyone=False)

    def accuracy(self):
        examples, rows = self.examples[: self.options.sentences], []
        for name, config in ("default", None), ("fast.yaml", FAST):
            found = evaluate(self.load(config, "cpu"), examples).figures()
            rows.append([name, found["labelled_f1"], found["coverage"]])
        note = f"{len(examples):,} sentences of MASC dev, from the treebank's tokens."
        return Result("What the fast setting costs", note, ["", "Labelled F1", "Spanned (%)"], rows)

    def long_sentences(self):
        lines = [text for text, length in self.oanc if length in LONG_LENGTHS][:LONG_SENTENCES]
        trial = self.trial(lines, "OANC, of 90 to 110 tokens each")
        parser, statuses = trial.fresh(), Counter()
        seconds = trial.seconds(
            lambda: statuses.update(p.status for p in parser.parse(trial.lines))
        )
        row = [", ".join(f"{count} {status}" for status, count in statuses.most_common())]
        row.append(1000 * seconds / len(trial.lines))
        return Result("Long sentences", trial.describe(), ["Results", "Milliseconds each"], [row])

    def start_up(self):
        def first_line(command):
            start = time.perf_counter()
            with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as job:
                job.stdin.write(b"The boat we think Ana bought was sold.\n")
                job.stdin.close()
                if not job.stdout.readline():
                    sys.exit(f"{command} gave no output")
                return time.perf_counter() - start

        bare = [sys.executable, "-c", "import torch; print(flush=True)"]
        runs = [(first_line(bare), first_line(self.command)) for _ in range(self.options.runs)]
        rows = [
            ["`import torch`", median(run[0] for run in runs)],
            ["From the command to its first result", median(run[1] for run in runs)],
            ["The difference", median(run[1] - run[0] for run in runs)],
        ]
        note = f"Medians of {len(runs)} alternating runs, in wall time."
        return Result("Start-up", note, ["", "Seconds"], rows)

    def workers(self):
        def seconds(lines, count):
            with tempfile.NamedTemporaryFile("w", encoding="utf-8") as file:
                print(*lines, sep="\n", file=file, flush=True)
                command = [*self.command, file.name, f"--workers={count}"]
                start = time.perf_counter()
                subprocess.run(command, stdout=subprocess.DEVNULL, check=True)
                return time.perf_counter() - start

        lines, loading = [text for text, _ in self.oanc[: self.options.scaling]], seconds([], 1)
        runs = [{n: seconds(lines, n) - loading for n in (1, 2)} for _ in range(self.options.runs)]
        rows = []
        for count in 1, 2:
            rates = [round(len(lines) / run[count]) for run in runs]
            ratio = median(run[1] / run[count] for run in runs)
            rows.append([count, round(median(rates)), min(rates), max(rates), ratio])
        note = (
            f"Medians of {len(runs)} alternating runs of the command on {len(lines):,} sentences "
            f"of OANC, less the {loading:.1f} seconds that it takes on an empty line."
        )
        headings = ["Workers", "Sentences/s", "Slowest", "Fastest", "× one worker"]
        return Result("Workers", note, headings, rows)

    def stream(self):
        wanted, rows = self.options.stream, []
        lines = islice(cycle(text for text, _ in self.oanc), wanted)
        command = [*self.command, "--workers", "2"]
        job = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE)
        with suppress(BrokenPipeError), job:  # It is stopped with input still to read.
            start, done = time.perf_counter(), 0
            Thread(target=_pour, args=(lines, job.stdin), daemon=True).start()
            last = start, 0
            for line in job.stdout:
                if line != b"\n":
                    continue
                done, now = done + 1, time.perf_counter()
                over = done == wanted
                if over or (done % STREAM_STEP == 0 and done >= 2 * last[1]):
                    rate = round((done - last[1]) / (now - last[0]))
                    rows.append([done, round(now - start), rate, *_peaks(job.pid)])
                    last = now, done
                if over:
                    break
            else:
                sys.exit("the stream ended early")
            job.terminate()
        note = (
            f"OANC through a pipe, with two workers. After {len(self.oanc):,} sentences the text "
            "starts again. Each rate is since the row above. Memory is the peak resident size."
        )
        headings = ["Sentences", "Seconds", "Sentences/s", "Parent (MB)", "Largest worker (MB)"]
        return Result("A long stream", note, headings, rows)


def _pour(lines, pipe):
    """The pipe stays open, so that the workers are still there to be measured at the end."""
    with suppress(BrokenPipeError, ValueError):
        for line in lines:
            pipe.write(f"{line}\n".encode())
        pipe.flush()


def _peaks(parent):
    def megabytes(process):
        return (
            int(re.search(r"VmHWM:\s*(\d+)", Path(f"/proc/{process}/status").read_text())[1]) >> 10
        )

    workers = Path(f"/proc/{parent}/task/{parent}/children").read_text().split()
    return megabytes(parent), max(map(megabytes, workers), default=None)


ONE_CORE = ["stages", "inside_outside", "latency", "web_text", "masc", "accuracy", "long_sentences"]
COMMANDS = ["start_up", "workers", "stream"]


def main():
    arguments = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    add = arguments.add_argument
    add("--data", type=Path, required=True, metavar="DIR")
    add("--model", type=Path, metavar="DIR")
    add("--spacy", metavar="MODEL", help="a spaCy model, by name or folder")
    add("--output", type=Path, default=Path("runs/performance"), metavar="DIR")
    add("--page", type=Path, help="a page of the docs to paste the tables into")
    add("--only", nargs="+", choices=ONE_CORE + COMMANDS, default=ONE_CORE + COMMANDS)
    add("--runs", type=positive, default=5)
    add("--sentences", type=positive, help="the most to take from each dev set")
    add("--scaling", type=positive, default=40_000, help="sentences for one worker against two")
    add("--stream", type=positive, default=500_000, help="sentences in the long stream")
    add("--cpu-time", action="store_true", help="for the one-core figures on a busy machine")
    options = arguments.parse_args()
    if options.spacy:
        peers.check_spacy(options.spacy)
    with settling_in():
        torch.set_num_threads(1)
    os.environ["OMP_NUM_THREADS"] = "1"
    figures, cores = Figures(options), os.sched_getaffinity(0)
    for name in options.only:
        os.sched_setaffinity(0, {max(cores)} if name in ONE_CORE else cores)
        start = time.perf_counter()
        result = getattr(figures, name)()
        write_result(result, options.output, name)
        print(f"{result.markdown()}({time.perf_counter() - start:.0f} s)\n", flush=True)
    if options.page:
        paste(options.output, options.page)


if __name__ == "__main__":
    main()
