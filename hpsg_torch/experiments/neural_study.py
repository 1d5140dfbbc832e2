"""What the experiments that estimate features for the neural scorer share."""

from dataclasses import replace

from hpsg_torch.experiments.bench import Bench, estimation_settings
from hpsg_torch.scoring.loglinear import LogLinear
from hpsg_torch.scoring.templates import EstimationSettings
from hpsg_torch.training.estimation import estimate
from hpsg_torch.training.features import neural_forests
from hpsg_torch.training.progress import say
from hpsg_torch.training.stages import fingerprint

MOST_SENTENCES = 12_000


class NeuralStudy:
    """It follows the model's own estimation settings, or the config's if the model has none."""

    def __init__(self, bench: Bench):
        self.bench, own = bench, bench.model.config.estimation
        self.settings = own if own.sentences else estimation_settings(bench)
        self.examples = bench.examples("train", min(self.settings.sentences, MOST_SENTENCES))

    def features(self, settings: EstimationSettings) -> LogLinear:
        bench = self.bench
        config = replace(bench.config, estimation=settings)
        key = fingerprint(bench.model.manifest["checksums"])
        shards = neural_forests(bench.model, config, key, self.examples, bench.work)
        found = estimate(shards, settings, bench.device)
        say(str(found))
        return LogLinear(settings, found.weights, bench.device)
