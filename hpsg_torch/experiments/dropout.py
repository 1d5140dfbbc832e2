"""Does dropout offset the neural scorer's over-confidence on its own training sentences?"""

from dataclasses import replace

import torch

from hpsg_torch.experiments.bench import Bench, labelled_scores, measure, p_value
from hpsg_torch.experiments.neural_study import NeuralStudy
from hpsg_torch.experiments.results import Cell, Result
from hpsg_torch.model import Model
from hpsg_torch.parser import Parser
from hpsg_torch.ragged import take
from hpsg_torch.training.filtering import filter_keeping_gold
from hpsg_torch.training.forests import find_targets, gold_entries
from hpsg_torch.treebank.example import Example

LOSS_SENTENCES = 1000


def run(bench: Bench) -> Result:
    study, model = bench.shared(NeuralStudy), bench.model
    longest = study.settings.max_length
    alone, _ = measure(Parser(replace(model, features=None), bench.config.search), bench.dev)
    loss = _log_losses(model, bench.dev, longest, dropout=False)
    rows: list[list[Cell]] = [
        ["None (losses on dev)", *loss, None, labelled_scores(alone).f1, None]
    ]
    for dropout in False, True:
        loss = _log_losses(model, study.examples, longest, dropout)
        for method in "reference", "feature":
            features = study.features(replace(study.settings, dropout=dropout, method=method))
            search = replace(bench.config.search, log_linear=True)
            parser = Parser(replace(model, features=features), search)
            report, _ = measure(parser, bench.dev)
            name = f"{'With' if dropout else 'Without'} dropout, {method}"
            weights = "{:.2f}, {:.2f}".format(*features.weights.preliminary.tolist())
            rows.append([name, *loss, weights, labelled_scores(report).f1, p_value(alone, report)])
    return Result(
        "Over-confidence and dropout",
        f"A subset: features from {len(study.examples):,} training sentences, and labelled F1 on "
        f"{len(bench.dev):,} dev sentences. Losses are the scorer's, in nats a word, on up to "
        f"{LOSS_SENTENCES:,} of the sentences that make the forests. Weights are those of its "
        "lexical and arc scores. p is for the difference from no features.",
        ["Forests", "Lexical loss", "Arc loss", "Weights", "F1", "p"],
        rows,
    )


def _log_losses(model: Model, examples: list[Example], longest: int, dropout: bool) -> list[float]:
    """The mean negative log-probability of the gold entries, and of the gold heads."""
    targets = find_targets(examples, model.table, model.scorer.tags, longest)[:LOSS_SENTENCES]
    torch.manual_seed(model.config.training.seed)
    scores = model.scorer.score([each.example.words for each in targets], dropout=dropout)
    scores, leaves = filter_keeping_gold(scores, 1, 1.0, gold_entries(targets, model.table.device))
    heads = torch.tensor([head for each in targets for head in each.example.heads])
    arcs = scores.arcs.gather(1, heads.to(leaves.device)[:, None] + 1)
    return [-float(each.mean()) for each in (take(scores.score, leaves), arcs)]
