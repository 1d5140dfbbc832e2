"""What the experiments with the unigram model share: its lexicon, its forests and their runs."""

from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import cast

from hpsg_torch.evaluation import Report, evaluate
from hpsg_torch.experiments.bench import Bench, estimation_settings
from hpsg_torch.grammar.table import RuleTable
from hpsg_torch.model import Model
from hpsg_torch.parser import Parser
from hpsg_torch.scoring.loglinear import LogLinear
from hpsg_torch.scoring.scorer import Scorer
from hpsg_torch.scoring.scores import Scores
from hpsg_torch.scoring.templates import EstimationSettings
from hpsg_torch.search.settings import SearchSettings
from hpsg_torch.training.estimation import Estimate, estimate
from hpsg_torch.training.features import forest_key
from hpsg_torch.training.forests import ForestMaker, find_targets
from hpsg_torch.training.progress import say
from hpsg_torch.training.sentences import Converted, CorpusSentences, take_inventory
from hpsg_torch.training.stages import fingerprint
from hpsg_torch.training.unigram import train_unigram
from hpsg_torch.treebank.example import Example

# With no arc scores there is no useful bound on regret, so the local beams do all the pruning.
SEARCH = SearchSettings(
    lexical_size=None, lexical_width=None, beam_size=12, beam_width=10.0, bound=None, rounds=1
)
# Forests are made in parts that end at these shares, so that the learning curve needs no more.
SHARES = (1 / 16, 1 / 4, 1 / 2, 1)


@dataclass(frozen=True)
class Trial:
    estimate: Estimate
    report: Report


class UnigramStudy:
    def __init__(self, bench: Bench):
        self.bench, self.settings = bench, estimation_settings(bench)
        longest = self.settings.max_length
        examples = bench.examples("train", self.settings.sentences)
        corpus = CorpusSentences("sample", 1, list(map(Converted, examples)), [])
        inventory = take_inventory([corpus], bench.config.training, [], 0)
        self.table = RuleTable(
            bench.model.grammar, inventory.lexemes, inventory.chains, bench.device
        )
        targets = find_targets(examples, self.table, inventory.tags, SEARCH.max_length)
        self.unigram = train_unigram(targets, inventory.tags, bench.device)
        self.targets = [target for target in targets if len(target.entries) <= longest]
        self.dev = [each for each in bench.dev if len(each.words) <= longest and each.semantics]
        self._key = fingerprint(targets, inventory, bench.model.grammar.fingerprint, SEARCH)
        self._trials: dict[tuple[EstimationSettings, float], Trial] = {}
        self._lexicon_sentences = len(targets)

    def note(self, share: float) -> str:
        return (
            f"A subset: the unigram model learns from {self._lexicon_sentences:,} training "
            f"sentences, and the features from {round(share * len(self.targets)):,} of those with "
            f"at most {self.settings.max_length} words. Scores are labelled, on {len(self.dev):,} "
            "dev sentences of the same lengths, with gold tags. "
            "Times are in CPU seconds. Any figures of the paper's are from another corpus."
        )

    def trial(self, settings: EstimationSettings, share: float) -> Trial:
        """Estimate on one of the `SHARES` of the forests, and parse the dev sentences."""
        if (settings, share) not in self._trials:
            found = estimate(self.forests(settings, share), settings, self.bench.device)
            say(str(found))
            self._trials[settings, share] = Trial(found, self.parse(settings, found, self.dev))
        return self._trials[settings, share]

    def parse(
        self, settings: EstimationSettings, found: Estimate | None, examples: list[Example]
    ) -> Report:
        bench, table = self.bench, self.table
        features = LogLinear(settings, found.weights, bench.device) if found else None
        # The parser asks a scorer only for its tags and its scores.
        scorer = cast(Scorer, self.unigram.filtered(settings.lexical_size, settings.lexical_mass))
        model = Model(bench.config, table.grammar, scorer, table, {}, features=features)
        return evaluate(Parser(model, SEARCH), examples, gold_tags=True)

    def forests(self, settings: EstimationSettings, share: float) -> list[Path]:
        def preliminary(batch: list[Example]) -> Scores:
            return self.unigram.score([each.words for each in batch], [each.tags for each in batch])

        maker = ForestMaker(self.table, preliminary, SEARCH, settings)
        folder = self.bench.work.file("unigram forests", forest_key(settings, self._key))
        ends = [round(each * len(self.targets)) for each in SHARES if each <= share]
        return [
            path
            for start, end in pairwise([0, *ends])
            for path in maker.write(self.targets[start:end], folder / f"{start}-{end}")
        ]
