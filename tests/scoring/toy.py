"""A toy language with its own templates, so that the scorer is tested without a grammar."""

import random

import torch

from hpsg_torch.config import Config, TrainingSettings
from hpsg_torch.grammar.derivation import Template
from hpsg_torch.scoring.settings import ScorerSettings
from hpsg_torch.training.fit import new_scorer
from hpsg_torch.training.sentences import Converted, CorpusSentences
from hpsg_torch.treebank.example import Example

NOUNS = ["boat", "judge", "map", "barge", "mayor", "lock"]
VERBS = ["paint", "watch", "lock", "sign"]
SMALL = ScorerSettings(
    embedding_size=16,
    hash_buckets=300,
    hidden_size=16,
    lexical_size=16,
    arc_size=16,
    dropout=0.1,
    bfloat16=False,
)
QUICK = TrainingSettings(
    epochs=10, batch_words=60, learning_rate=0.03, embedding_learning_rate=0.2, given_tags=0.2
)


def sentence(chance):
    rows = [
        ("The", "DT", Template("det"), 1),
        (chance.choice(NOUNS), "NN", Template("noun"), 2),
    ]
    verb = chance.choice(VERBS) + "ed"
    if chance.random() < 0.5:
        rows.append((verb, "VBD", Template("intransitive", ("past",)), -1))
    else:
        rows.append((verb, "VBD", Template("transitive", ("past",)), -1))
        rows.append((chance.choice(NOUNS) + "s", "NNS", Template("noun", ("plural",)), 2))
    rows.append((".", ".", Template("stop"), 2))
    return Example(*zip(*rows, strict=True))


def corpora(count=80):
    chance = random.Random(0)
    sentences = [Converted(sentence(chance)) for _ in range(count + 10)]
    return [CorpusSentences("toy", 1.0, sentences[:count], sentences[count:])]


def untrained(settings=SMALL):
    """A scorer whose every weight is random, the tables' included."""
    scorer = new_scorer(Config(scorer=settings, training=QUICK), corpora(), None)
    torch.nn.init.normal_(scorer.network.encoder.features.weight, std=0.3)
    return scorer.eval()
