"""Parse a corpus, and lay out how well it went."""

import time
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import islice, tee

from hpsg_torch.evaluation.metrics import Counts, Dependency, Outcome, dependencies, percent, total
from hpsg_torch.parser import Parser
from hpsg_torch.result import Parse, Status
from hpsg_torch.text.sentence import Sentence
from hpsg_torch.treebank.example import Example

LENGTH_STEP = 10
LAST_LENGTH_BIN = 5
# Each measure's name, whether it is labelled, and whether it counts punctuation.
MEASURES = [
    ("labelled", True, True),
    ("unlabelled", False, True),
    ("labelled_no_punctuation", True, False),
    ("unlabelled_no_punctuation", False, False),
]
SCORE_HEADINGS = ("precision", "recall", "F1")


@dataclass(frozen=True)
class Report:
    """Scores cover the sentences with gold relations; coverage, tags and speed cover all."""

    outcomes: Sequence[Outcome]
    seconds: float

    def figures(self) -> dict[str, float]:
        """Every headline figure by name. Shares and scores are in percent."""
        outcomes = self.outcomes
        statuses = Counter(outcome.status for outcome in outcomes)
        judged = [outcome for outcome in outcomes if outcome.gold is not None]
        words = sum(len(outcome.words) for outcome in outcomes)
        figures = {
            "sentences": len(outcomes),
            "with_gold_relations": _with_gold(outcomes),
            "coverage": percent(statuses[Status.SUCCESS], len(outcomes)),
            "fragmental": percent(statuses[Status.FRAGMENTAL], len(outcomes)),
            "tag_accuracy": percent(sum(outcome.right_tags for outcome in outcomes), words),
            "root_accuracy": percent(sum(outcome.right_root for outcome in judged), len(judged)),
            "sentences_per_second": len(outcomes) / self.seconds if self.seconds else 0.0,
        }
        for name, labelled, punctuation in MEASURES:
            counts = total(o.counts(labelled=labelled, punctuation=punctuation) for o in judged)
            for heading, score in zip(SCORE_HEADINGS, _scores(counts), strict=True):
                figures[f"{name}_{heading.lower()}"] = score
        return {name: round(figure, 2) for name, figure in figures.items()}

    def __str__(self) -> str:
        figures = self.figures()
        rows = [
            (
                name.replace("_", ", ", 1).replace("_", " "),
                *(figures[f"{name}_{heading.lower()}"] for heading in SCORE_HEADINGS),
                figures["with_gold_relations"],
            )
            for name, _, _ in MEASURES
        ]
        summary = (
            "{sentences} sentences, {sentences_per_second:.0f} a second; "
            "spanning parse {coverage:.2f}%, fragments {fragmental:.2f}%; "
            "right tags {tag_accuracy:.2f}%, right root {root_accuracy:.2f}%\n"
        )
        return summary.format(**figures) + _table(("", *SCORE_HEADINGS, "% with gold"), rows)

    def by_length(self) -> str:
        """Labelled scores and coverage for each range of sentence lengths."""
        bins = defaultdict(list)
        for outcome in self.outcomes:
            bins[min((len(outcome.words) - 1) // LENGTH_STEP, LAST_LENGTH_BIN)].append(outcome)
        rows = []
        for number, outcomes in sorted(bins.items()):
            shortest = number * LENGTH_STEP + 1
            upto = "+" if number == LAST_LENGTH_BIN else f"-{shortest + LENGTH_STEP - 1}"
            scores = _scores(total(outcome.counts() for outcome in outcomes))
            coverage = percent(sum(o.status == Status.SUCCESS for o in outcomes), len(outcomes))
            rows.append(
                (f"{shortest}{upto}", len(outcomes), *scores, _with_gold(outcomes), coverage)
            )
        return _table(("words", "sentences", *SCORE_HEADINGS, "% with gold", "% spanning"), rows)

    def by_type(self) -> str:
        """Labelled scores for each predicate type, the commonest first."""
        right, found, gold = Counter[str](), Counter[str](), Counter[str]()
        for outcome in self.outcomes:
            if outcome.gold is not None:
                right.update(each.type for each in outcome.found & outcome.gold)
                found.update(each.type for each in outcome.found)
                gold.update(each.type for each in outcome.gold)
        rows = [
            (name, gold[name], *_scores(Counts(right[name], found[name], gold[name])))
            for name in sorted(gold | found, key=lambda name: (-gold[name], name))
        ]
        return _table(("predicate type", "gold", *SCORE_HEADINGS), rows)

    def errors(self, limit: int) -> str:
        """The first `limit` sentences with errors, each with its wrong and missing relations."""
        faulty = (
            _describe_errors(outcome, outcome.gold)
            for outcome in self.outcomes
            if outcome.gold is not None and outcome.gold != outcome.found
        )
        return "\n\n".join(islice(faulty, limit))


def evaluate(parser: Parser, examples: Iterable[Example], gold_tags: bool = False) -> Report:
    """Parse each example's tokens, from the words alone or with its tags, and score the parses."""
    start = time.perf_counter()
    asked, expected = tee(examples)
    sentences = (
        Sentence.from_tokens(example.words, example.tags if gold_tags else None)
        for example in asked
    )
    outcomes = list(map(_judge, expected, parser.parse(sentences)))
    return Report(outcomes, time.perf_counter() - start)


def _judge(example: Example, parse: Parse) -> Outcome:
    gold = example.semantics
    return Outcome(
        words=example.words,
        tags=example.tags,
        status=parse.status,
        found=dependencies(parse.types, parse.relations),
        gold=None if gold is None else dependencies(gold.types, gold.relations),
        right_tags=sum(map(str.__eq__, example.tags, parse.tags)),
        right_root=gold is not None and tuple(parse.roots) == gold.roots,
    )


def _describe_errors(outcome: Outcome, gold: frozenset[Dependency]) -> str:
    words = outcome.words
    lines = [f"[{outcome.status}] {' '.join(words)}"]
    for each in sorted(outcome.found ^ gold, key=lambda d: (d.predicate, d.label, d in gold)):
        fault = "missing" if each in gold else "wrong"
        predicate, argument = (f"{words[at]}:{at}" for at in (each.predicate, each.argument))
        lines.append(f"  {fault:7}  {predicate}  {each.type}  {each.label}  {argument}")
    return "\n".join(lines)


def _scores(counts: Counts) -> tuple[float, float, float]:
    return counts.precision, counts.recall, counts.f1


def _with_gold(outcomes: Sequence[Outcome]) -> float:
    return percent(sum(outcome.gold is not None for outcome in outcomes), len(outcomes))


def _table(headings: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    cells = [[f"{c:.2f}" if isinstance(c, float) else str(c) for c in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(headings, *cells, strict=True)]
    return "\n".join(
        "  ".join([name.ljust(widths[0]), *map(str.rjust, figures, widths[1:])])
        for name, *figures in (headings, *cells)
    )
