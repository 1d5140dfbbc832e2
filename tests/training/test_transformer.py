import io
import random
import shutil
import string
import sys
from dataclasses import replace

import pytest
import torch

from hpsg_torch.config import load_config
from hpsg_torch.errors import HpsgError
from hpsg_torch.model import load_model
from hpsg_torch.parser import Parser
from hpsg_torch.scoring.settings import TransformerSettings
from hpsg_torch.scoring.transformer import FrozenTransformer, spaces_before
from hpsg_torch.training.distributed import pack
from hpsg_torch.training.pipeline import train
from hpsg_torch.training.sentences import Converted
from hpsg_torch.training.spellings import altered_once
from hpsg_torch.training.stages import WorkFolder
from hpsg_torch.training.vectors import cache_vectors
from tests.conftest import TINY_CONFIG
from tests.scoring import toy

transformers = pytest.importorskip("transformers")

CPU = torch.device("cpu")
WIDTH = 12


@pytest.fixture(scope="module")
def settings(tmp_path_factory):
    """A random BERT whose pieces are letters, and which reads 60 of them at most."""
    folder = tmp_path_factory.mktemp("bert")
    letters = [mark + letter for mark in ("", "##") for letter in string.ascii_lowercase]
    pieces = ["[PAD]", "[UNK]", "[CLS]", "[SEP]", "[MASK]", ".", *letters]
    (folder / "vocab.txt").write_text("\n".join(pieces))
    config = transformers.BertConfig(
        vocab_size=len(pieces),
        hidden_size=WIDTH,
        num_hidden_layers=4,
        num_attention_heads=2,
        intermediate_size=16,
        max_position_embeddings=64,
        initializer_range=0.5,
    )
    torch.manual_seed(0)
    transformers.BertModel(config).save_pretrained(folder)
    return TransformerSettings(str(folder), layers=3, mixed_layers=2)


@pytest.fixture
def transformer(settings):
    return FrozenTransformer(settings, bfloat16=False)


def test_batched_vectors_are_those_of_the_whole_model_on_each_sentence(settings, transformer):
    tokenizer = transformers.AutoTokenizer.from_pretrained(settings.name)
    model = transformers.AutoModel.from_pretrained(settings.name).eval()

    def slowly(words):
        encoded = tokenizer(words, is_split_into_words=True, return_tensors="pt")
        layers = model(**encoded, output_hidden_states=True).hidden_states
        mixed = (layers[2][0] + layers[3][0]) / 2
        owners = encoded.word_ids()
        return [mixed[torch.tensor([o == n for o in owners])].mean(0) for n in range(len(words))]

    chance = random.Random(0)
    sentences = [chance.choices([*toy.NOUNS, "a", "."], k=chance.randint(1, 9)) for _ in range(90)]
    expected = torch.stack([vector for words in sentences for vector in slowly(words)])
    found = transformer.vectors(sentences, CPU).float()
    torch.testing.assert_close(found, expected, atol=5e-3, rtol=0)


def test_long_sentences_and_odd_tokens_get_a_vector_for_each_word(transformer):
    odd = ["", " ", "\u200b", "\ud800", "\0", "🦦", "[SEP]", "[PAD]", "x" * 100_000]
    vectors = transformer.vectors([odd, [], ["barge"] * 300], CPU)
    assert vectors.shape == (len(odd) + 300, WIDTH)
    assert vectors.isfinite().all()


def test_tokens_are_spaced_as_they_are_typed():
    words = ["Jo", "'s", '"', "well", "-", "fed", '"', "cat", "(", "$", "5", ")", "left", "."]
    text = "".join(" " * s + word for word, s in zip(words, spaces_before(words), strict=True))
    assert text == ' Jo\'s "well-fed" cat ($5) left.'


def test_only_new_sentences_are_encoded(settings, transformer, tmp_path, capsys):
    old, new = [("a", "map"), ("boats", "\u2028", "lock")], ("a", "judge")
    expected = transformer.vectors([*old, new], CPU)
    cache_vectors(transformer, old, WorkFolder(tmp_path), CPU)
    later = FrozenTransformer(settings, bfloat16=False)
    cache_vectors(later, [new, *old], WorkFolder(tmp_path), CPU)
    assert capsys.readouterr().err.endswith("[encode] 1 sentences, 2 words\n")
    later.model = None
    torch.testing.assert_close(later.vectors([*old, new], CPU), expected, atol=5e-3, rtol=0)

    shallower = FrozenTransformer(replace(settings, layers=2), bfloat16=False)
    cache_vectors(shallower, [], WorkFolder(tmp_path), CPU)
    assert not shallower.known


def test_a_sentence_has_one_spelling_whatever_its_labels():
    examples = {each.example.words: each.example for each in toy.corpora(400)[0].train}.values()
    settings = replace(toy.QUICK, respelt=0.5, no_final_stop=0.5)
    shown = [altered_once(Converted(each), settings).example for each in examples]
    relabelled = (replace(each, templates=(None,) * len(each.words)) for each in examples)
    again = [altered_once(Converted(each), settings).example.words for each in relabelled]
    assert again == [each.words for each in shown]
    assert all(len(each.words) == len(each.heads) for each in shown)
    for is_kept in (lambda words: words[0] == "The", lambda words: words[-1] == "."):
        assert sum(map(is_kept, again)) / len(again) == pytest.approx(0.5, abs=0.15)


def test_scores_are_the_same_on_the_pretend_device(settings, pretend):
    scorer = toy.untrained(replace(toy.SMALL, transformer=settings))
    sentences = [["The", "mayor", "signed"], ["Boats"]]
    expected = scorer.score(sentences).arcs
    with pretend() as gpu:
        found = scorer.to(gpu.device).score(sentences).arcs.cpu()
    torch.testing.assert_close(found, expected, atol=1e-2, rtol=0)


def test_a_model_reads_through_its_encoder_without_holding_it(settings, tmp_path):
    folder = shutil.copytree(settings.name, tmp_path / "encoder")
    tiny = load_config(TINY_CONFIG)
    scorer = replace(tiny.scorer, transformer=replace(settings, name=str(folder)))
    training = replace(tiny.training, epochs=2)
    config = replace(tiny, corpora=tiny.corpora[:1], scorer=scorer, training=training)
    trained = train(replace(config, warm_sentences=3), None, tmp_path / "model").scorer
    model = load_model(tmp_path / "model")
    words = [["Otters", "like", "rivers", "."]]
    torch.testing.assert_close(model.scorer.score(words).arcs, trained.score(words).arcs)
    assert next(Parser(model).parse(words)).roots

    transformer = model.scorer.network.encoder.reader.transformer
    transformer.known = {tuple(words[0]): torch.zeros(4, WIDTH)}
    assert not torch.allclose(model.scorer.score(words).arcs, trained.score(words).arcs)

    (folder / "model.safetensors").unlink()
    with pytest.raises(HpsgError, match="cannot load the encoder"):
        load_model(tmp_path / "model")


def test_an_unusable_encoder_says_what_to_do(settings, monkeypatch):
    with pytest.raises(HpsgError, match="has 4 layers"):
        FrozenTransformer(replace(settings, layers=5), bfloat16=False)
    monkeypatch.setitem(sys.modules, "transformers", None)
    with pytest.raises(HpsgError, match="pip install"):
        FrozenTransformer(settings, bfloat16=False)


def test_a_transformer_can_be_sent_to_another_process(transformer):
    sentences = [["a", "boat"], ["lock"]]
    expected = transformer.vectors(sentences, CPU)
    transformer.known = {("map",): torch.ones(1, WIDTH)}
    copy = torch.load(io.BytesIO(pack(transformer)), weights_only=False)
    assert copy.known.keys() == {("map",)}
    assert torch.equal(copy.vectors(sentences, CPU), expected)
