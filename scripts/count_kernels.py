"""Count what a GPU would be asked to do, on a pretend device. For docs/gpu.md.

    python scripts/count_kernels.py pretend_device.py [--model DIR]

The file defines `PretendDevice`, as for the tests' HPSG_PRETEND_DEVICE.
"""

import argparse
import runpy
from pathlib import Path

import torch

import hpsg_torch
from hpsg_torch.benchmark.text import bundled_text
from hpsg_torch.experiments.results import Result, write_result
from hpsg_torch.text.sentence import Sentence

BATCHES = [(10, 1), (10, 64), (20, 1), (20, 64)]  # Tokens in a sentence, and sentences.
HEADINGS = ["Tokens", "Sentences", "Table", "Kernels", "Waits", "Copies in", "kB in", "kB out"]


def counting(pretend):
    class Counting(pretend):
        uploads = bytes_in = bytes_out = 0

        def __torch_dispatch__(self, func, types, args=(), kwargs=None):
            result = super().__torch_dispatch__(func, types, args, kwargs)
            if func is torch.ops.aten._to_copy.default and result.device != args[0].device:
                if result.device == self.device:
                    self.uploads += 1
                    self.bytes_in += result.nbytes
                else:
                    self.bytes_out += result.nbytes
            return result

        def counts(self):
            return self.kernels, self.syncs.total(), self.uploads, self.bytes_in, self.bytes_out

    return Counting()


def main():
    arguments = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    arguments.add_argument("device", help="the Python file that defines PretendDevice")
    arguments.add_argument("--model", type=Path, metavar="DIR")
    arguments.add_argument("--output", type=Path, default=Path("runs/performance"), metavar="DIR")
    options = arguments.parse_args()
    torch.set_num_threads(1)
    sentences, rows = list(map(Sentence.from_line, bundled_text(5000))), []
    with counting(runpy.run_path(options.device)["PretendDevice"]) as gpu:
        parser = hpsg_torch.load(options.model, gpu.device)
        for length, size in BATCHES:
            batch = [each for each in sentences if len(each.spans) == length][:size]
            parser.model.table.start_again()
            for table in "as shipped", "has every pair":
                before = gpu.counts()
                list(parser.parse(batch))
                *counts, up, down = (b - a for a, b in zip(before, gpu.counts(), strict=True))
                rows.append([length, len(batch), table, *counts, up / 1000, down / 1000])
    note = "Bundled sentences of one length, from their tokens to their relations."
    result = Result("Counts for one batch", note, HEADINGS, rows)
    write_result(result, options.output, "kernels")
    print(result.markdown())


if __name__ == "__main__":
    main()
