"""From groups of sentences to their records, in this process or in workers."""

import argparse
import sys
from collections.abc import Callable, Generator, Iterable, Iterator
from functools import partial
from itertools import chain, pairwise
from typing import TYPE_CHECKING

from hpsg_torch.cli.common import open_parser
from hpsg_torch.cli.enju_flags import with_limits
from hpsg_torch.formats import FORMATS, WRITERS, writer
from hpsg_torch.machine import default_workers, settling_in
from hpsg_torch.result import Parse
from hpsg_torch.text.sentence import Sentence

if TYPE_CHECKING:
    from hpsg_torch.parser import Parser

# Fewer sentences at once than this would be parsed before workers could repay their start.
WORTH_WORKERS = {"fork": 1000, "spawn": 3000}
# A smaller task makes batches of more mixed lengths; a larger leaves workers idle at the end.
SMALLEST_TASK, LARGEST_TASK = 500, 4096
# Under this share of the one before, a group probably ends the input. Reading on could block.
SHORT_GROUP = 0.8

_Work = Callable[[list[Sentence]], list[str | Parse]]


def job_parser(options: argparse.Namespace) -> "Parser":
    with settling_in():
        parser, _ = open_parser(options.model, options.config, options)
    parser.settings = with_limits(parser.settings, options)
    return parser


def records(
    parser: "Parser", groups: Iterator[list[Sentence]], options: argparse.Namespace
) -> Generator[Iterable[str], None, None]:
    """The records in order, a lot at a time. Workers start when a large group first arrives."""
    import torch

    encode, threads = writer(options.format), torch.get_num_threads()
    on_cpu = parser.model.table.device.type == "cpu"
    count = options.workers or (default_workers(threads) if on_cpu else 1)
    # A fork shares the loaded model, but no GPU, thread pool or tagger's pipe survives one.
    can_fork = sys.platform == "linux" and on_cpu and threads == 1 and not options.tagger
    method = "fork" if can_fork else "spawn"
    for group in groups:
        if count > 1 and len(group) >= WORTH_WORKERS[method]:
            break
        yield map(encode, parser.parse(group, nbest=options.nbest, confidence=options.confidence))
    else:
        return

    from hpsg_torch.workers import in_workers

    set_up = partial(_set_up, parser if can_fork else None, options)
    answers = in_workers(set_up, _tasks(chain([group], groups), count), count, method)
    try:
        for answer in answers:
            yield (encode(each) if isinstance(each, Parse) else each for each in answer)
    finally:
        answers.close()


def _tasks(groups: Iterable[list[Sentence]], workers: int) -> Iterator[list[Sentence]]:
    """Halves parse slower, so a group is shared out only where workers would stand idle."""
    idle, previous = workers, 0
    for group in groups:
        size = len(group)
        takers = workers if size < SHORT_GROUP * previous else idle
        parts = max(1, min(takers, size // SMALLEST_TASK), -(-size // LARGEST_TASK))
        idle, previous = idle - parts, size
        bounds = (size * part // parts for part in range(parts + 1))
        yield from (group[begin:end] for begin, end in pairwise(bounds))


def _set_up(inherited: "Parser | None", options: argparse.Namespace) -> _Work:
    parser = inherited or job_parser(options)

    def work(sentences: list[Sentence]) -> list[str | Parse]:
        parses = parser.parse(sentences, nbest=options.nbest, confidence=options.confidence)
        # Where ids or offsets run on from record to record, only the parent can write them.
        return list(parses if options.format in WRITERS else map(FORMATS[options.format], parses))

    return work
