import pickle
import tomllib
from importlib.metadata import EntryPoint

import pytest

import hpsg_torch
from tests.conftest import ROOT

spacy = pytest.importorskip("spacy")
Doc = spacy.tokens.Doc
TEXT = "Ana's boat sank.\n\nThe  order was\nsigned."


@pytest.fixture(scope="module")
def nlp(tiny_folder):
    # The checkout need not be installed, so load what spaCy would find there.
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    EntryPoint("hpsg", project["entry-points"]["spacy_factories"]["hpsg"], "").load()
    nlp = spacy.blank("en")
    nlp.add_pipe("hpsg", config={"model": str(tiny_folder), "device": "cpu"})
    return nlp


def relations(doc):
    return [(p.text, label, a and a.text) for p, label, a in doc._.hpsg_relations]


def test_each_sentence_gets_the_parse_of_its_tokens(nlp, tiny_folder):
    sentences = [["Ana", "'s", "boat", "sank", "."], ["The", "order", "was", "signed", "."]]
    parses = list(hpsg_torch.load(tiny_folder, "cpu").parse(sentences))
    doc = nlp(TEXT)
    assert relations(doc) == [
        (words[predicate], label, None if argument is None else words[argument])
        for words, parse in zip(sentences, parses, strict=True)
        for predicate, label, argument in parse.relations
    ]
    assert [t._.hpsg_type for t in doc if not t.is_space] == [t for p in parses for t in p.types]
    assert [token.text for token in doc if token._.hpsg_root] == ["sank", "signed"]
    assert doc[-2]._.hpsg_arguments == {"ARG1": None, "ARG2": doc[8]}
    assert not doc.has_annotation("SENT_START")


def test_given_tokens_and_sentence_bounds_are_kept(nlp):
    words = ["Ana Ruiz", "sang", "She", "has", "not", "left"]
    doc = nlp(Doc(nlp.vocab, words, sent_starts=[True, False, True, False, False, False]))
    assert [token.text for token in doc] == words
    assert all(a is None or p.sent == a.sent for p, _, a in doc._.hpsg_relations)
    assert {token.sent.start for token in doc if token._.hpsg_root} == {0, 2}


def test_documents_share_a_batch_and_a_refusal_stops_none(nlp, monkeypatch):
    parser, calls = nlp.get_pipe("hpsg").parser, []
    parse = parser.parse
    monkeypatch.setattr(parser, "parse", lambda given: calls.append(1) or parse(given))
    docs = list(nlp.pipe([TEXT, "", " \n", "a " * 300, "She has not left."]))
    assert len(calls) == 1
    assert [bool(doc._.hpsg_relations) for doc in docs] == [True, False, False, False, True]
    assert docs[3][0]._.hpsg_status == "sentence length limit exceeded"
    assert relations(docs[0]) == relations(nlp(TEXT))


def test_relations_survive_saving_joining_and_merging(nlp):
    doc = nlp(TEXT)
    before = relations(doc)
    assert relations(Doc(nlp.vocab).from_bytes(doc.to_bytes())) == before
    assert relations(Doc.from_docs([doc, nlp(TEXT)])) == before * 2
    with doc.retokenize() as retokenizer:
        retokenizer.merge(doc[0:3])
    assert doc[1]._.hpsg_arguments["ARG1"].text == "Ana's boat"


def test_the_pipeline_can_be_saved_or_sent_to_another_process(nlp, tmp_path):
    nlp.to_disk(tmp_path)
    component = pickle.loads(pickle.dumps(nlp.get_pipe("hpsg")))
    expected = relations(nlp(TEXT))
    assert relations(spacy.load(tmp_path)(TEXT)) == expected
    assert relations(component(nlp.make_doc(TEXT))) == expected
