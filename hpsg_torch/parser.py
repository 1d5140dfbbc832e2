"""Where the scorer, the rule table and the search meet."""

import logging
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from itertools import islice
from pathlib import Path
from traceback import clear_frames
from typing import TYPE_CHECKING

import torch
from torch import Tensor

from hpsg_torch.batching import SMALLEST_BATCH, batch_size_for, batches_by_cost
from hpsg_torch.errors import HpsgError
from hpsg_torch.guidance import all_brackets, arc_penalties, check_guide, parse_with_constraints
from hpsg_torch.model import Model, load_model
from hpsg_torch.ragged import expand_ranges, offsets, positions, segment_count, take
from hpsg_torch.result import Parse, Status
from hpsg_torch.search.analyses import Analyses
from hpsg_torch.search.backtrace import Derivations
from hpsg_torch.search.chart import Work
from hpsg_torch.search.forest import Forest, pack_forest
from hpsg_torch.search.kbest import Interpreter, k_best
from hpsg_torch.search.sampling import confidence
from hpsg_torch.search.settings import SHIFT_REDUCE, SearchSettings
from hpsg_torch.search.widening import search
from hpsg_torch.stages import stage
from hpsg_torch.text.constrained import ConstrainedSentence
from hpsg_torch.text.sentence import Sentence

if TYPE_CHECKING:
    from hpsg_torch.cfg_search import CfgSearch

BUFFERED_BATCHES = 4
MOST_PARSES = 1000

log = logging.getLogger(__name__)

Input = str | Sequence[str] | Sentence


def load(path: str | Path | None = None, device: str | torch.device = "auto") -> "Parser":
    """Load the model in the folder `path`, or the one that comes with the package."""
    return Parser(load_model(path, device))


@dataclass(frozen=True)
class _Wanted:
    nbest: int | None
    confidence: bool

    @property
    def forest(self) -> bool:
        return self.confidence or (self.nbest or 1) > 1

    def nothing(self, sentence: Sentence, status: Status) -> Parse:
        return Parse(
            sentence,
            status,
            alternatives=None if self.nbest is None else [],
            confidences=[] if self.confidence else None,
        )


class Parser:
    def __init__(
        self, model: Model, settings: SearchSettings | None = None, batch_size: int | None = None
    ):
        if batch_size is None:
            batch_size = batch_size_for(model.table.device)
        if batch_size < 1:
            raise HpsgError(f"the batch size is {batch_size}; make it 1 or more")
        self.model, self.batch_size = model, batch_size
        self.settings = settings or model.config.search
        check_guide(model, self.settings)
        self._cfg, self._work = None, Work()
        if self.settings.method == SHIFT_REDUCE or self.settings.filter:
            from hpsg_torch.cfg_search import CfgSearch

            self._cfg = CfgSearch(model, self.settings)

    def parse(
        self, sentences: Iterable[Input], *, nbest: int | None = None, confidence: bool = False
    ) -> Iterator[Parse]:
        """Yield one parse for each raw sentence or list of tokens, in order.

        With `nbest`, a parse has up to `nbest - 1` alternatives. With `confidence`, it has a
        probability for each relation. Input is read a few batches ahead, so that sentences of
        like length go together.
        """
        if isinstance(sentences, str):
            raise HpsgError("parse() takes a list of sentences; for just one, write parse([text])")
        if nbest is not None and not 1 <= nbest <= MOST_PARSES:
            raise HpsgError(f"nbest is {nbest}; make it from 1 to {MOST_PARSES}")
        wanted = _Wanted(nbest, confidence)
        if self.settings.method == SHIFT_REDUCE and wanted.forest:
            raise HpsgError("n-best parses and confidence need a forest; use the chart search")
        return self._stream(map(_as_sentence, sentences), wanted)

    def _stream(self, sentences: Iterator[Sentence], wanted: _Wanted) -> Iterator[Parse]:
        def size() -> int:
            return max(1, self.batch_size // (wanted.nbest or 1))

        while buffer := list(islice(sentences, BUFFERED_BATCHES * size())):
            parses, lengths = {}, {}
            for number, sentence in enumerate(buffer):
                if status := self._refusal(sentence):
                    parses[number] = wanted.nothing(sentence, status)
                else:
                    lengths[number] = len(sentence.spans)
            constrained = any(isinstance(each, ConstrainedSentence) for each in buffer)
            padded = constrained or wanted.forest or self.settings.pads
            for batch in batches_by_cost(lengths, size(), padded):
                found = self._parse_or_split([buffer[number] for number in batch], wanted)
                parses.update(zip(batch, found, strict=True))
            yield from map(parses.pop, range(len(buffer)))

    def _refusal(self, sentence: Sentence) -> Status | None:
        if sentence.problem:
            return Status.NO_PARSE if isinstance(sentence, ConstrainedSentence) else Status.BAD_TAGS
        if sentence.is_huge:
            return Status.TOO_LONG
        if not sentence.spans:
            return Status.EMPTY
        return Status.TOO_LONG if len(sentence.spans) > self.settings.max_length else None

    def _parse_or_split(self, batch: list[Sentence], wanted: _Wanted) -> list[Parse]:
        """Halve a batch that fails, as for lack of memory, until one sentence is to blame."""

        def parse(settings: SearchSettings, sentences: list[Sentence]) -> list[Parse]:
            searched = _Batch(self.model, settings, sentences, wanted, self._cfg)
            self._work.add(searched.outcome.chart.work)
            return searched.parses()

        try:
            # A CPU spends much of a small batch on dispatch, which inference mode shortens.
            with torch.inference_mode(self.model.table.device.type == "cpu"), torch.no_grad():
                return parse_with_constraints(parse, self.settings, batch)
        except (MemoryError, RuntimeError, HpsgError) as error:
            if isinstance(error, MemoryError | torch.OutOfMemoryError):
                self._make_room(error)
            if len(batch) == 1:
                log.warning("no parse for %.60r: %s", batch[0].text, error)
                return [wanted.nothing(batch[0], Status.NO_PARSE)]
        halves = batch[: len(batch) // 2], batch[len(batch) // 2 :]
        return [parse for half in halves for parse in self._parse_or_split(half, wanted)]

    def _make_room(self, error: Exception) -> None:
        """Free the failed batch, and make later ones smaller. The table may be half written."""
        clear_frames(error.__traceback__)
        self.model.table.start_again()
        self.batch_size = max(self.batch_size // 2, min(self.batch_size, SMALLEST_BATCH))


class _Batch:
    """Sentences that have been scored and searched together."""

    @stage("chart")
    def __init__(
        self,
        model: Model,
        settings: SearchSettings,
        sentences: list[Sentence],
        wanted: _Wanted,
        cfg: "CfgSearch | None" = None,
    ):
        self.model, self.sentences, self.wanted = model, sentences, wanted
        model.table.trim()
        words, tags = [s.words for s in sentences], [s.tags for s in sentences]
        scores = model.scorer.score(words, tags, keep_states=settings.reads_states)
        self.scores, self.entries = scores, model.table.entries(scores.lexeme, scores.chain)
        lattice = scores.lattice(self.entries)
        constrained = cfg and any(isinstance(each, ConstrainedSentence) for each in sentences)
        if cfg and settings.method == SHIFT_REDUCE and not constrained:
            self.outcome = cfg.shift_reduce(lattice, scores, settings, words)
            return
        lattice = replace(lattice, penalties=arc_penalties(model, settings, sentences, scores))
        brackets = all_brackets(model, settings, sentences, scores)
        features = None
        if model.features and settings.log_linear:
            features = model.features.edge_scorer(words, scores, model.table)
            settings = model.features.weigh(settings)
        run = partial(cfg.filtered, scores) if cfg and settings.filter else search
        self.outcome = run(
            model.table,
            lattice,
            settings,
            edge_scorer=features,
            brackets=brackets,
            keep_edges=wanted.forest,
        )

    @cached_property
    def forest(self) -> Forest:
        return pack_forest(self.outcome)

    @stage("output")
    def parses(self) -> list[Parse]:
        best = self._read(self.outcome.best(), positions(self.scores.lengths))
        if self.wanted.nbest is None:
            return best
        others: list[list[Parse]] = [[] for _ in best]
        if self.wanted.nbest > 1:
            interpreter = Interpreter(self.forest, self.model.table, self.entries)
            found, goal = k_best(
                self.forest, self.forest.edges.score, self.wanted.nbest, interpreter
            )
            sentence = take(self.outcome.goal_sentence, goal)
            for number, parse in zip(sentence.tolist(), self._read(found, sentence), strict=True):
                # An analysis of one piece among several is no parse of the sentence.
                if len(best[number].roots) == 1 and parse.relations != best[number].relations:
                    others[number].append(parse)
        return [
            replace(parse, alternatives=rest[: self.wanted.nbest - 1])
            for parse, rest in zip(best, others, strict=True)
        ]

    def _read(self, derivations: Derivations, sentence_of: Tensor) -> list[Parse]:
        """A parse for each analysis. `sentence_of` says whose each is."""
        model, outcome = self.model, self.outcome
        lengths = take(self.scores.lengths, sentence_of)
        analyses = Analyses(outcome.chart, model.grammar.schemata, derivations, lengths)
        all_tags = self._tags(analyses.leaves, sentence_of)
        shares = None
        if self.wanted.confidence:
            arguments = analyses.readings.arguments
            shares = analyses.by_relation(confidence(outcome, self.forest, arguments, sentence_of))

        parses = []
        spanned, overflowed = outcome.spanned.tolist(), outcome.overflowed.tolist()
        for analysis, number in enumerate(sentence_of.tolist()):
            sentence, roots = self.sentences[number], analyses.roots(analysis)
            if not roots:
                status = Status.TOO_MANY_EDGES if overflowed[number] else Status.NO_PARSE
                parses.append(self.wanted.nothing(sentence, status))
                continue
            tags = all_tags[analyses.words(analysis)]
            if sentence.tags:
                tags = [given or tag for given, tag in zip(sentence.tags, tags, strict=True)]
            parse = Parse(
                sentence,
                Status.SUCCESS if spanned[number] else Status.FRAGMENTAL,
                analyses.scores[analysis],
                tags,
                analyses.types(analysis),
                analyses.relations(analysis),
                roots,
                partial(analyses.trees.pieces, analysis, len(tags)),
                confidences=None if shares is None else shares[analysis],
            )
            parses.append(parse)
        return parses

    def _tags(self, leaf: Tensor, sentence_of: Tensor) -> list[str]:
        """For the words of all analyses. One left out has the tag of its best candidate."""
        scores, names = self.scores, self.model.scorer.tags
        first, lengths = (
            take(offsets(scores.lengths), sentence_of),
            take(scores.lengths, sentence_of),
        )
        best = offsets(segment_count(scores.word, scores.arcs.shape[0]))  # [words]
        best = take(best, expand_ranges(first, lengths)[1])
        tags = take(scores.tag, torch.where(leaf >= 0, leaf, best))
        return [names[tag] for tag in tags.tolist()]


def _as_sentence(given: Input) -> Sentence:
    if isinstance(given, Sentence):
        return given
    if isinstance(given, str):
        return Sentence.from_line(given)
    if not isinstance(given, Sequence) or not all(isinstance(token, str) for token in given):
        raise HpsgError(f"a sentence is a string or a list of strings, not {given!r:.60}")
    return Sentence.from_tokens(given)
