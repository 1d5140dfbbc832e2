import random
from collections import Counter
from dataclasses import replace

import pytest
import torch
from safetensors.torch import save_file

from hpsg_torch.config import Config, Pretrained
from hpsg_torch.errors import HpsgError
from hpsg_torch.grammar.derivation import Template
from hpsg_torch.scoring.encoder import SparseTable
from hpsg_torch.training import fit as fitting
from hpsg_torch.training.batches import Dataset
from hpsg_torch.training.fit import batch_loss, fit, new_scorer
from hpsg_torch.training.optimizer import Optimizer, orthogonalize
from hpsg_torch.training.pretrained import word_pieces
from hpsg_torch.training.sentences import Converted, read_sentences, write_sentences
from hpsg_torch.treebank.example import Example
from tests.scoring import toy

SPLIT = Example(("Well", "-", "made", "."), ("RB", "HYPH", "VBN", "."), (None,) * 4, (2, 2, -1, 2))
JOINED = Example(("Well-made", "."), ("JJ", "."), (Template("a", ("b",)), None), (-1, None))


def test_resuming_gives_the_weights_of_an_unbroken_run(tmp_path, monkeypatch):
    corpora, settings = toy.corpora(20), replace(toy.QUICK, epochs=3)
    unbroken, resumed = toy.untrained(), toy.untrained()
    fit(unbroken, corpora, settings, tmp_path / "unbroken")
    train_epoch, epochs = fitting.train_epoch, []

    def interrupted_once(scorer, optimizer, train, epoch, teacher):
        epochs.append(epoch)
        if epochs == [0, 1, 2]:
            raise KeyboardInterrupt
        return train_epoch(scorer, optimizer, train, epoch, teacher)

    monkeypatch.setattr(fitting, "train_epoch", interrupted_once)
    with pytest.raises(KeyboardInterrupt):
        fit(toy.untrained(), corpora, settings, tmp_path / "broken")
    fit(resumed, corpora, settings, tmp_path / "broken")
    assert epochs == [0, 1, 2, 2]
    torch.testing.assert_close(resumed.state_dict(), unbroken.state_dict(), atol=0, rtol=0)


def test_a_training_step_is_the_same_on_the_pretend_device(pretend):
    def step(scorer):
        data = Dataset([(each, 1) for each in toy.corpora(12)[0].train], scorer)
        optimizer = Optimizer(scorer.network, toy.QUICK)
        batch_loss(scorer.train(), data.batch(data.plain(1000)[0])).backward()
        optimizer.step(done=0.5)
        return {name: weight.cpu() for name, weight in scorer.state_dict().items()}

    settings = replace(toy.SMALL, dropout=0)
    expected, scorer = step(toy.untrained(settings)), toy.untrained(settings)
    before = {name: weight.clone() for name, weight in scorer.network.state_dict().items()}
    with pretend() as gpu:
        found = step(scorer.to(gpu.device))
    torch.testing.assert_close(found, expected, atol=1e-3, rtol=0)
    unchanged = [name for name in before if torch.equal(before[name], found[f"network.{name}"])]
    assert unchanged == ["encoder.pieces"]


def test_a_sparse_table_has_the_dense_gradient():
    torch.manual_seed(0)
    table, ids = SparseTable(20, 3), torch.randint(12, (5, 4))
    dense = table.weight.normal_().clone().requires_grad_()
    dense[ids].sum(1).square().sum().backward()
    table(ids).square().sum().backward()
    rows, read = table.read
    torch.testing.assert_close(torch.zeros(20, 3).index_copy(0, rows, read.grad), dense.grad)


def test_orthogonalizing_evens_out_the_singular_values():
    torch.manual_seed(0)
    values = torch.linalg.svdvals(orthogonalize(torch.randn(40, 8) * torch.linspace(1, 9, 8)))
    assert 0.6 < values.min() <= values.max() < 1.3


def test_unknown_answers_cost_nothing():
    scorer = toy.untrained()
    data = Dataset([(Converted(replace(SPLIT, tags=("X",) * 4, heads=(None,) * 4)), 1)], scorer)
    assert batch_loss(scorer, data.batch(data.plain(10)[0])) == 0


def test_an_epoch_weighs_and_alters_sentences_as_configured():
    scorer = toy.untrained()
    data = Dataset([(Converted(SPLIT, JOINED), 1.5)] * 2000, scorer)
    settings = replace(toy.QUICK, joined_hyphens=0.25, no_final_stop=0.5, respelt=0.1)
    spans = [span for batch in data.epoch(settings, random.Random(0)) for span in batch]
    assert len(spans) == pytest.approx(3000, rel=0.05)
    lengths = Counter(span.length for span in spans)
    assert lengths == pytest.approx({4: 1125, 3: 1125, 2: 375, 1: 375}, rel=0.15)
    assert sum(span.spelling > 0 for span in spans) == pytest.approx(300, rel=0.2)
    lower = next(span for span in spans if span.spelling == 1 and span.length == 3)
    expected = scorer.network.encoder.spell(["well", "-", "made"])
    assert torch.equal(data.batch([lower]).spellings, expected)


def test_stored_sentences_read_back(tmp_path):
    sentences = [Converted(SPLIT, JOINED), Converted(replace(JOINED, words=("a\u2028b", "\n")))]
    write_sentences(tmp_path / "stored", sentences, "two\nlines")
    assert read_sentences(tmp_path / "stored")[:2] == (sentences, "two\nlines")


def test_pretrained_pieces_keep_their_neighbours(tmp_path):
    torch.manual_seed(0)
    names = ["[PAD]", "boat", "ship", "##ed", "1987", "red", "sing", "."]
    table = torch.randn(len(names), 24)
    table[2] = table[1] + 0.1 * table[2]
    (tmp_path / "vocab.txt").write_text("\n".join(names) + "\n")
    pretrained = Pretrained(str(tmp_path), size=4)
    with pytest.raises(HpsgError, match="cannot read the word pieces"):
        word_pieces(pretrained)
    save_file({"bert.embeddings.word_embeddings.weight": table}, tmp_path / "model.safetensors")
    pieces, vectors = word_pieces(pretrained)
    assert pieces == ["boat", "ship", "##ed", "red", "sing", "."]
    assert vectors.shape == (6, 4)
    assert (vectors[1:] @ vectors[0]).argmax() == 0


def test_starting_from_an_earlier_scorer_matches_outputs_by_name():
    earlier, config = toy.untrained(), Config(scorer=toy.SMALL, training=toy.QUICK)
    [corpus] = toy.corpora()
    corpus.train.extend([Converted(JOINED)] * 200)
    later = new_scorer(config, [corpus], earlier)
    assert later.lexemes.index("noun") != earlier.lexemes.index("noun")
    rows = [each.network.lexeme.weight[each.lexemes.index("noun")] for each in (earlier, later)]
    assert torch.equal(*rows)
    words = [["The", "mayor", "watched", "zebras"]]
    torch.testing.assert_close(later.score(words).arcs, earlier.score(words).arcs)
    with pytest.raises(HpsgError, match="other sizes"):
        new_scorer(replace(config, scorer=replace(toy.SMALL, hidden_size=8)), [corpus], earlier)
