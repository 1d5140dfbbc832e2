from dataclasses import replace

import pytest
import torch

import hpsg_torch
from hpsg_torch.batching import BATCH_SIZE, LARGEST_BATCH, SMALLEST_BATCH, batch_size_for
from hpsg_torch.grammar.storage import Column
from hpsg_torch.parser import Parser
from tests.test_parser import TEXTS, content


@pytest.mark.parametrize(
    ("free", "size"), [(1 << 20, SMALLEST_BATCH), (4 << 30, 2048), (80 << 30, LARGEST_BATCH)]
)
def test_a_gpu_sizes_batches_by_its_free_memory(monkeypatch, free, size):
    monkeypatch.setattr(torch.cuda, "mem_get_info", lambda _: (free, 80 << 30))
    assert batch_size_for(torch.device("cuda")) == size
    assert batch_size_for(torch.device("cpu")) == BATCH_SIZE


def test_running_out_of_memory_inside_the_table_changes_no_parse(tiny_folder, monkeypatch):
    parser = hpsg_torch.load(tiny_folder, "cpu")
    expected = list(map(content, parser.parse(TEXTS)))
    parser.model.table.clear()
    extend, failures = Column.extend, [torch.OutOfMemoryError("out of memory")]

    def fragile(column, rows):
        if failures and column is parser.model.table._rules.mother:
            raise failures.pop()
        extend(column, rows)

    monkeypatch.setattr(Column, "extend", fragile)
    assert list(map(content, parser.parse(TEXTS))) == expected
    assert not failures and parser.batch_size == BATCH_SIZE // 2


def test_a_table_that_grew_while_parsing_can_grow_outside_it(tiny_folder):
    parser = hpsg_torch.load(tiny_folder, "cpu")
    table = parser.model.table
    table.clear()
    list(parser.parse(TEXTS))
    known, signs = len(table), torch.arange(len(table.sign_label))
    table.binary(signs, signs.roll(1))
    assert len(table) > known


def test_waits_and_kernels_do_not_grow_with_the_batch(tiny_folder, pretend):
    counts = []
    with pretend() as gpu:
        model = hpsg_torch.load(tiny_folder, gpu.device).model
        parser = Parser(model, replace(model.config.search, rounds=1))
        for copies in 1, 4, 32:  # The first warms the table.
            kernels, waits = gpu.kernels, gpu.syncs.total()
            list(parser.parse(["They tried to fix it."] * copies))
            counts.append((gpu.kernels - kernels, gpu.syncs.total() - waits))
    assert counts[1] == counts[2]
