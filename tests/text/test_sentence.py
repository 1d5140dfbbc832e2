import random
import unicodedata

import pytest

from hpsg_torch.text.sentence import Sentence

CLEAN = {
    Sentence.from_line: "The café's first \"office\" (No. 2) didn't flood.",
    Sentence.from_tokens: "The café 's first \" office \" did n't flood .",
    Sentence.from_tagged: "The/DT café/NN 's/POS first/JJ \"/`` a/b/NN ./.",
}
RETYPINGS = {
    "tabs": lambda text: text.replace(" ", "\t"),
    "no-break spaces": lambda text: text.replace(" ", "\xa0"),
    "zero-width spaces": lambda text: "\u200b".join(f" {text} "),
    "soft hyphens": lambda text: text.replace("i", "i\xad"),
    "decomposed accents": lambda text: unicodedata.normalize("NFD", text),
    "ligatures": lambda text: text.replace("ffi", "ﬃ").replace("fi", "ﬁ").replace("fl", "ﬂ"),
    "curly quotes": lambda text: text.replace("'", "’").replace('"', "“"),
    "colours": lambda text: "\x1b[32m" + text.replace("f", "\x1b[01;31m\x1b[Kf\x1b[m") + "\x1b[0m",
}


@pytest.mark.parametrize("read", CLEAN)
@pytest.mark.parametrize("retyping", RETYPINGS)
def test_the_model_sees_the_same_words_however_they_were_typed(read, retyping):
    clean, retyped = read(CLEAN[read]), read(RETYPINGS[retyping](CLEAN[read]))
    assert (retyped.words, retyped.tags) == (clean.words, clean.tags)


@pytest.mark.parametrize("read", CLEAN)
def test_a_huge_line_is_not_tokenised(read):
    sentence = read("a/DT " * 30_000)
    assert sentence.is_huge and not sentence.spans and not sentence.problem


def test_other_taggers_spellings_of_tags():
    assert Sentence.from_tagged("(/( saw/NN|VBD").tags == ["-LRB-", None]


def test_any_tagged_line_gives_a_tag_for_each_word_or_a_problem():
    chance = random.Random(0)
    parts = [*"//  \t\0\\|(é\u200b\u2028\ud800😀\x1b", "\x1b[m", "a/NN ", "a/NN ", "b"]
    read = 0
    for _ in range(3000):
        line = "".join(chance.choices(parts, k=chance.randrange(8)))
        sentence = Sentence.from_tagged(line)
        if sentence.problem:
            assert not sentence.spans
            continue
        read += bool(sentence.spans)
        assert len(sentence.tags) == len(sentence.words) and all(sentence.words)
        places = [place for span in sentence.spans for place in span]
        assert places == sorted(set(places)) and all(place < len(line) for place in places)
    assert read > 100
