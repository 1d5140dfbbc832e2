"""Where the scorer, the rule table and the search meet."""

import logging
from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from itertools import islice
from pathlib import Path

import torch

from hpsg_torch.errors import HpsgError
from hpsg_torch.model import Model, load_model
from hpsg_torch.ragged import offsets, segment_count, take
from hpsg_torch.result import Parse, Status
from hpsg_torch.scoring.scores import Scores
from hpsg_torch.search.analyses import Analyses
from hpsg_torch.search.backtrace import Derivations
from hpsg_torch.search.lattice import Lattice
from hpsg_torch.search.settings import SearchSettings
from hpsg_torch.search.widening import Outcome, search
from hpsg_torch.text.sentence import Sentence

BATCH_SIZE = 512
BUFFERED_BATCHES = 4
TYPICAL_LENGTH = 48  # Longer sentences go in smaller batches, by the square of their length.

log = logging.getLogger(__name__)

Input = str | Sequence[str] | Sentence


def load(path: str | Path | None = None, device: str | torch.device = "auto") -> "Parser":
    """Load the model in the folder `path`, or the one that comes with the package."""
    return Parser(load_model(path, device))


class Parser:
    def __init__(
        self, model: Model, settings: SearchSettings | None = None, batch_size: int = BATCH_SIZE
    ):
        if batch_size < 1:
            raise HpsgError(f"the batch size is {batch_size}; make it 1 or more")
        self.model, self.batch_size = model, batch_size
        self.settings = settings or model.config.search

    def parse(self, sentences: Iterable[Input]) -> Iterator[Parse]:
        """Yield one parse for each raw sentence or list of tokens, in order.

        Input is read a few batches ahead, so that sentences of like length go together.
        """
        if isinstance(sentences, str):
            raise HpsgError("parse() takes a list of sentences; for just one, write parse([text])")
        return self._stream(map(_as_sentence, sentences))

    def _stream(self, sentences: Iterator[Sentence]) -> Iterator[Parse]:
        while buffer := list(islice(sentences, BUFFERED_BATCHES * self.batch_size)):
            parses, lengths = {}, {}
            for number, sentence in enumerate(buffer):
                if status := self._refusal(sentence):
                    parses[number] = Parse(sentence, status)
                else:
                    lengths[number] = len(sentence.spans)
            for batch in batches_by_cost(lengths, self.batch_size):
                found = self._parse_or_split([buffer[number] for number in batch])
                parses.update(zip(batch, found, strict=True))
            yield from map(parses.pop, range(len(buffer)))

    def _refusal(self, sentence: Sentence) -> Status | None:
        if sentence.problem:
            return Status.BAD_TAGS
        if not sentence.spans:
            return Status.EMPTY
        return Status.TOO_LONG if len(sentence.spans) > self.settings.max_length else None

    def _parse_or_split(self, batch: list[Sentence]) -> list[Parse]:
        """Halve a batch that fails, as for lack of memory, until one sentence is to blame."""
        try:
            return self._parse_batch(batch)
        except (MemoryError, RuntimeError) as error:
            if len(batch) == 1:
                log.warning("no parse for %.60r: %s", batch[0].text, error)
                return [Parse(batch[0], Status.NO_PARSE)]
        half = len(batch) // 2
        return self._parse_or_split(batch[:half]) + self._parse_or_split(batch[half:])

    @torch.no_grad()
    def _parse_batch(self, batch: list[Sentence]) -> list[Parse]:
        table = self.model.table
        table.trim()
        scores = self.model.scorer.score([s.words for s in batch], [s.tags for s in batch])
        entries = table.entries(scores.lexeme, scores.chain)
        lattice = Lattice(scores.lengths, scores.word, entries, scores.score, scores.arcs)
        outcome = search(table, lattice, self.settings)
        return self._parses(batch, scores, outcome, outcome.best())

    def _parses(
        self, batch: list[Sentence], scores: Scores, outcome: Outcome, derivations: Derivations
    ) -> list[Parse]:
        model, stride = self.model, outcome.chart.regrets.stride
        entries = outcome.chart.lattice.entry
        analyses = Analyses(model.table, model.grammar.schemata, entries, derivations, stride)

        # A word that was left out has the tag of its best candidate.
        leaf, words = analyses.readings.leaf, scores.arcs.shape[0]  # [analyses, stride]
        word = offsets(scores.lengths)[:, None] + torch.arange(stride, device=leaf.device)
        best = offsets(segment_count(scores.word, words))[word.clamp(max=words - 1)]
        names = model.scorer.tags
        tag = take(scores.tag, torch.where(leaf >= 0, leaf, best).flatten())
        all_tags = [names[each] for each in tag.tolist()]

        parses = []
        spanned, overflowed = outcome.spanned.tolist(), outcome.overflowed.tolist()
        for number, sentence in enumerate(batch):
            roots, length = analyses.roots(number), len(sentence.spans)
            if not roots:
                status = Status.TOO_MANY_EDGES if overflowed[number] else Status.NO_PARSE
                parses.append(Parse(sentence, status))
                continue
            tags = all_tags[number * stride : number * stride + length]
            if sentence.tags:
                tags = [given or tag for given, tag in zip(sentence.tags, tags, strict=True)]
            parse = Parse(
                sentence,
                Status.SUCCESS if spanned[number] else Status.FRAGMENTAL,
                analyses.scores[number],
                tags,
                analyses.types(number, length),
                analyses.relations(number),
                roots,
                partial(analyses.trees.pieces, number, length),
            )
            parses.append(parse)
        return parses


def batches_by_cost(lengths: dict[int, int], batch_size: int) -> Iterator[list[int]]:
    """Group numbered sentences by length. A batch's tables grow as count * longest ** 2."""
    budget = batch_size * TYPICAL_LENGTH**2
    batch: list[int] = []
    for number in sorted(lengths, key=lengths.__getitem__):
        if batch and (len(batch) == batch_size or (len(batch) + 1) * lengths[number] ** 2 > budget):
            yield batch
            batch = []
        batch.append(number)
    if batch:
        yield batch


def _as_sentence(given: Input) -> Sentence:
    if isinstance(given, Sentence):
        return given
    if isinstance(given, str):
        return Sentence.from_line(given)
    if not isinstance(given, Sequence) or not all(isinstance(token, str) for token in given):
        raise HpsgError(f"a sentence is a string or a list of strings, not {given!r:.60}")
    return Sentence.from_tokens(given)
