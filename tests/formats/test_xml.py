from xml.etree import ElementTree

import pytest

from hpsg_torch.formats import FORMATS, writer
from tests.formats.gold import constructions


def sentence(text):
    return ElementTree.fromstring(FORMATS["xml"](constructions()[text]))


def words(element):
    return "".join(element.itertext())


@pytest.mark.parametrize(
    ("text", "phrase", "cat", "xcat"),
    [
        ("Which boat did Ana buy ?", "Which boat", "NP", "WH"),
        ("Which boat did Ana buy ?", "did Ana buy", "S", "Q TRACE"),
        ("Which boat did Ana buy ?", "Which boat did Ana buy", "S", "Q WH"),
        ("I wonder which road they took .", "wonder which road they took", "VP", ""),
        ("the boat which Ana bought", "which Ana bought", "S", "REL"),
        ("the boat Ana bought", "Ana bought", "S", "REL"),
        ("the boat Ana bought", "the boat Ana bought", "NP", ""),
        ("I ate what she cooked .", "what", "NP", "FREL"),
        ("I ate what she cooked .", "what she cooked", "NP", ""),
        ('" We won , " said the coach .', "said the coach", "S", "INV TRACE"),
        ("Close the door .", "Close the door", "S", "IMP"),
        ("Ana and Li sang .", "Ana and Li", "NP", "COOD"),
        ("Ana and Li sang .", "and Li", "COOD", ""),
        ("He gave up in March .", "up", "PRT", ""),
    ],
)
def test_categories(text, phrase, cat, xcat):
    cons = next(each for each in sentence(text).iter("cons") if words(each) == phrase)
    assert (cons.get("cat"), cons.get("xcat")) == (cat, xcat)


@pytest.mark.parametrize(
    ("text", "word", "expected"),
    [
        ("Li may have been sleeping .", "may", "V modal"),
        ("Li may have been sleeping .", "sleeping", "V minus present perfect-progressive active"),
        ("The cells were washed and counted .", "counted", "V minus past none passive"),
        ("They tried to fix it .", "fix", "V minus untensed none active"),
        ("They tried to fix it .", "to", "C"),
        ("The soup is cold .", "is", "V copular present none active"),
        ("The soup is cold .", "cold", "ADJ pred"),
        ("a boat built in Oslo", "built", "V minus untensed none passive noun_mod"),
        ("a boat built in Oslo", "in", "P verb_mod"),
        ("Ana is taller than Li .", "than", "P adj_mod"),
    ],
)
def test_features(text, word, expected):
    tok = next(each for each in sentence(text).iter("tok") if each.text == word)
    names = "cat", "aux", "tense", "aspect", "voice", "type"
    assert " ".join(filter(None, map(tok.get, names))) == expected


def test_arguments_are_whole_phrases_and_markers_are_no_semantic_heads():
    text = "The order was signed by the judge ."
    found = sentence(text)
    named = {each.get("id"): words(each) for each in found.iter()}
    signed = next(tok for tok in found.iter("tok") if tok.text == "signed")
    assert (named[signed.get("arg1")], named[signed.get("arg2")]) == ("by the judge", "The order")
    heads = [(named[cons.get("head")], named[cons.get("sem_head")]) for cons in found.iter("cons")]
    differing = [(head, sem_head) for head, sem_head in heads if head != sem_head]
    assert differing == [("was", "signed by the judge"), ("by", "the judge")]
    verb_phrase = constructions()[text].tree.children[0].children[1]
    assert (verb_phrase.head, verb_phrase.sem_head) == (0, 1)


def test_sdp_has_one_header_and_running_ids():
    encode, parse = writer("sdp"), constructions()["Close the door ."]
    rows = """
        1 Close close VB + + verb_arg12 _ _
        2 the the DT - + det_arg1 _ _
        3 door door NN - - noun_arg0 verb_ARG2 det_ARG1
        4 . . . - - punct_arg1 _ _
    """
    graph = "\n".join("\t".join(row.split()) for row in rows.splitlines())
    assert encode(parse) + encode(parse) == f"#SDP 2015\n#20000001{graph}\n#20000002{graph}\n"
