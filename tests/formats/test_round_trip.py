import random
from xml.etree import ElementTree

import nltk
import pytest

import hpsg_torch
from hpsg_torch.formats import FORMATS, writer
from hpsg_torch.result import Status
from tests.formats.gold import constructions
from tests.formats.readers import READERS

ODD = ["", "(", "<b> & “é” 😀 \\", "a\0b\tc\u2028d", "so " * 300]
HEADS = "ADJ", "ADV", "CONJ", "C", "D", "N", "P", "SC", "V"
PHRASES = [head + bar for head in HEADS for bar in "PX"]
SCHEMATA = """subj_head head_comp spec_head head_mod mod_head filler_head head_relative coord_left
    coord_right empty_filler_head empty_spec_head free_relative"""


@pytest.fixture(scope="module")
def parses(tiny_folder):
    """Right parses, and a weak model's, with its fragments, skipped words and alternatives."""
    chance, texts = random.Random(0), list(constructions())
    salads = [chance.sample(words, len(words)) for words in map(str.split, texts[::4])]
    found = list(hpsg_torch.load(tiny_folder, "cpu").parse([*ODD, *texts[::4], *salads], nbest=3))
    assert any(parse.alternatives for parse in found)
    assert any(parse.status == Status.FRAGMENTAL for parse in found)
    return [*constructions().values(), *found]


def analyses(parse):
    return [parse, *(parse.alternatives or [])]


@pytest.mark.parametrize("name", READERS)
def test_every_format_gives_the_same_relations(parses, name):
    encode = writer(name)
    for parse in parses:
        if name == "enju" and not all(each.relations for each in analyses(parse)[:-1]):
            continue  # Its lone ROOT row reads as a fragment of the next parse, as the docs say.
        expected = [
            (list(each.roots), {r for r in each.relations if name != "sdp" or r[2] is not None})
            for each in analyses(parse)
            if each.tokens
        ]
        assert READERS[name](encode(parse)) == expected, parse.text


def test_xml_is_the_line_in_enjus_terms_with_unique_ids(parses):
    encode, ids = writer("xml"), []
    for parse in parses:
        for line in filter(None, encode(parse).splitlines()):
            sentence = ElementTree.fromstring(line)
            assert "".join(sentence.itertext()) == parse.text.replace("\0", "\ufffd")
            ids += [element.get("id") for element in sentence.iter()]
            for cons in sentence.iter("cons"):
                assert cons.get("cat") in [*PHRASES, "COOD", "PN", "PRT", "S"]
                assert cons.get("schema") in ([None] if cons[0].tag == "tok" else SCHEMATA.split())
                assert {cons.get("head"), cons.get("sem_head")} <= {each.get("id") for each in cons}
    assert len(ids) == len(set(ids))


def test_so_offsets_are_bytes_of_the_file(parses):
    saved, encode = "\n".join(parse.text for parse in parses).encode(), writer("so")
    for parse in parses:
        rows = [row.split("\t") for row in encode(parse).splitlines() if "\ttok " in row]
        forms = [token.form for each in analyses(parse) for token in each.tokens]
        assert [saved[int(start) : int(end)].decode() for start, end, _ in rows] == forms


def test_nltk_reads_ptb(parses):
    for parse in parses:
        trees = map(nltk.Tree.fromstring, FORMATS["ptb"](parse).strip().split("\n"))
        for tree, each in zip(trees, analyses(parse), strict=True):
            words = [t.form.replace("(", "-LRB-").replace(")", "-RRB-") for t in each.tokens]
            assert tree.pos() == list(zip(words, each.tags, strict=True))


def test_triples_has_a_heading_for_each_parse(parses):
    for parse in parses:
        rows = FORMATS["triples"](parse).removesuffix("\n\n").split("\n")
        assert all(rows) and sum("\t" not in row for row in rows) == len(analyses(parse))
