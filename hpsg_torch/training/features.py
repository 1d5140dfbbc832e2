"""The training stages that give a model with a trained scorer its log-linear weights."""

from collections.abc import Sequence
from pathlib import Path

from hpsg_torch.config import Config
from hpsg_torch.model import Model
from hpsg_torch.scoring.scores import Scores
from hpsg_torch.scoring.templates import EstimationSettings
from hpsg_torch.training.estimation import estimate
from hpsg_torch.training.forests import ForestMaker, find_targets
from hpsg_torch.training.progress import say
from hpsg_torch.training.stages import WorkFolder, fingerprint, source_code
from hpsg_torch.treebank.example import Example


def forest_key(settings: EstimationSettings, *inputs: object) -> str:
    """Forests hold atomic features, so they outlast a change of templates, method or prior."""
    here = Path(__file__).parent
    code = source_code("tfs", "grammar", "scoring", "search")
    code += [here / f"{name}.py" for name in ("filtering", "forests", "shards", "unigram")]
    filtering = settings.lexical_size, settings.lexical_mass
    return fingerprint(settings.max_length, settings.widening, filtering, inputs, files=code)


def neural_forests(
    model: Model, config: Config, scorer_key: str, examples: Sequence[Example], work: WorkFolder
) -> list[Path]:
    """Parse with the model's scorer as the preliminary distribution. It resumes by the shard."""
    settings, seed = config.estimation, config.training.seed

    def preliminary(batch: list[Example]) -> Scores:
        return model.scorer.score([each.words for each in batch], dropout=settings.dropout)

    targets = find_targets(examples, model.table, model.scorer.tags, settings.max_length)
    gold = fingerprint([(target.example.words, target.derivation) for target in targets])
    inputs = scorer_key, model.config.scorer, model.grammar.fingerprint, config.search, seed, gold
    folder = work.file("forests", forest_key(settings, settings.dropout, inputs))
    return ForestMaker(model.table, preliminary, config.search, settings).write(
        targets, folder, seed
    )


def estimate_features(
    model: Model, scorer_key: str, examples: Sequence[Example], work: WorkFolder
) -> Path:
    """Give the file of weights. The model's rule table grows as the forests are made."""
    settings = model.config.estimation
    shards = neural_forests(model, model.config, scorer_key, examples, work)

    def write(path: Path) -> None:
        found = estimate(shards, settings, model.table.device)
        say(str(found))
        found.weights.save(path)

    key = fingerprint(settings, [path.parts[-2:] for path in shards])
    return work.run("estimate the features", key, write)
