"""Run by torchrun: save gradients taken alone and together, then run the train command."""

import os
import sys
from dataclasses import replace
from pathlib import Path

import torch

from hpsg_torch.cli.main import main
from hpsg_torch.config import load_config
from hpsg_torch.model import load_model
from hpsg_torch.training import forests, pipeline
from hpsg_torch.training.batches import Dataset
from hpsg_torch.training.corpus import load_examples
from hpsg_torch.training.fit import train_epoch
from hpsg_torch.training.likelihood import Likelihood
from hpsg_torch.training.optimizer import Optimizer
from tests.conftest import ROOT, TINY_CONFIG
from tests.scoring import toy


class Recorder(Optimizer):
    """Keeps each step's gradient, and takes no step."""

    def step(self, done):
        found = {name: weight.grad for name, weight in self.weights.items()}
        for name, table in self.tables.items():
            found[f"{name}.rows"], found[name] = table.read[0], table.read[1].grad
            table.read = None
        for weight in self.weights.values():
            weight.grad = None
        self.state.setdefault("gradients", []).append(found)


def scorer_gradients(batch_words):
    scorer = toy.untrained(replace(toy.SMALL, dropout=0, word_dropout=0))
    data = Dataset([(each, 1) for each in toy.corpora(15)[0].train], scorer)
    recorder = Recorder(scorer.network, replace(toy.QUICK, batch_words=batch_words))
    return train_epoch(scorer, recorder, data, 0), recorder.state["gradients"]


def make_likelihood(model_folder, folder):
    model = load_model(model_folder)
    settings = load_config(ROOT / "configs" / "features.yaml").estimation
    examples = load_examples(load_config(TINY_CONFIG), None, "tiny", "train", model.grammar)
    targets = forests.find_targets(examples, model.table, model.scorer.tags, max_length=8)

    def preliminary(batch):
        scores = model.scorer.score([each.words for each in batch])
        return replace(scores, score=scores.score / 9, arcs=torch.zeros_like(scores.arcs))

    maker = forests.ForestMaker(model.table, preliminary, model.config.search, settings)
    shards = [maker.write(targets[at : at + 3], folder / f"forests{at}")[0] for at in (0, 3, 6)]
    return Likelihood(shards, replace(settings, min_count=1), folder, torch.device("cpu"))


def gradients(likelihood):
    parameters = torch.arange(likelihood.size).sin() / 3
    return {
        "scorer": scorer_gradients(30),
        "scorer, with nothing for the second process": scorer_gradients(1),
        "forests": (*likelihood.loss(parameters), likelihood.curvature(parameters)),
    }


def run(rank, model_folder, folder):
    if rank == 0:
        likelihood, train = make_likelihood(model_folder, folder), pipeline.train
        torch.save(gradients(likelihood), folder / "alone")

        def compare_then_train(*arguments):
            torch.save(gradients(likelihood), folder / "together")
            torch.save(len(list(likelihood.batches())), folder / "own shards")
            train(*arguments)

        pipeline.train = compare_then_train
    options = ["--config", folder / "config.yaml", "--output", folder / "model", "--device", "cpu"]
    return main(["train", *map(str, options)])


if __name__ == "__main__":
    sys.exit(run(int(os.environ["RANK"]), *map(Path, sys.argv[1:])))
