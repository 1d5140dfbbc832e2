import random

import pytest

from hpsg_torch.text.normal import normalize
from hpsg_torch.text.sentence import Sentence
from hpsg_torch.text.tokens import tokenize


def forms(line):
    return [line[start:end] for start, end in tokenize(line)]


@pytest.mark.parametrize(
    ("line", "tokens"),
    [
        ("Ana's boat sank.", "Ana 's boat sank ."),
        ("I can't, won't and cannot.", "I ca n't , wo n't and can not ."),
        ("They’re gonna say DON’T", "They ’re gon na say DO N’T"),
        ("You shouldn't've asked the crews' cook", "You should n't 've asked the crews ' cook"),
        ("O'Neill sang 'em in the '90s at AT&T", "O'Neill sang 'em in the '90s at AT&T"),
        ("“Go,” she said (twice).", "“ Go , ” she said ( twice ) ."),
        ("``Go,'' he said, 'stay'.", "`` Go , '' he said , ' stay ' ."),
        ("Dr. J. Ruiz left the U.S. at 9:30 p.m.", "Dr. J. Ruiz left the U.S. at 9:30 p.m."),
        ("See Li et al., Fig. 2 and No. 7.", "See Li et al. , Fig. 2 and No. 7 ."),
        ("He sold Barges Inc.", "He sold Barges Inc ."),
        ('"Take vitamin C."', '" Take vitamin C . "'),
        ("1. Pay $1,200.50, or 3.5% of .25.", "1. Pay $ 1,200.50 , or 3.5 % of .25 ."),
        ("cells [1,2] at 37°C with Ca2+", "cells [ 1 , 2 ] at 37 °C with Ca2+"),
        ("a well-known, non-toxic e-mail", "a well - known , non-toxic e-mail"),
        ("a 10-fold rise in IL-2 and/or mg/kg", "a 10-fold rise in IL - 2 and / or mg / kg"),
        ("Add 1/2 by 2031-04-05 or 4/5/31.", "Add 1/2 by 2031-04-05 or 4/5/31 ."),
        ("Wait... what?! No--never—ever…", "Wait ... what ?! No -- never — ever …"),
        ("(See https://example.org/a-b?c=1.)", "( See https://example.org/a-b?c=1 . )"),
        ("Write to ana.r-1@example.org.", "Write to ana.r-1@example.org ."),
        ("Thanks @li #boats :-)", "Thanks @li #boats :-)"),
        ("Nice👍🏽👩‍🚀🇳🇴!", "Nice 👍🏽 👩‍🚀 🇳🇴 !"),
        ("Москва, 東京, हिन्दी, cafe\u0301.", "Москва , 東京 , हिन्दी , cafe\u0301 ."),
        ("\ufeffa\0b\fc\u2028d\u00a0e\u200b f\tg", "a b c d e f g"),
        ("-LRB- yes -RRB-", "-LRB- yes -RRB-"),
    ],
)
def test_splits_as_the_treebanks_do(line, tokens):
    assert forms(line) == tokens.split(" ")


def test_tokens_cover_every_visible_character_once():
    pieces = [*"aB1 .,'’-/@:(é字😀$_&", "n't", "www.", "Mr.", "non-", "'s", "cannot"]
    generator = random.Random(0)
    for _ in range(3000):
        line = "".join(generator.choices(pieces, k=generator.randrange(12)))
        assert "".join(forms(line)) == line.replace(" ", "")
        assert all(Sentence.from_line(line).words)


@pytest.mark.parametrize(
    ("typed", "spelt"),
    [
        *[(quote, '"') for quote in ("“", "”", "``", "''", "«")],
        ("n’t", "n't"),
        ("-LRB-", "("),
        ("—", "--"),
        ("–", "-"),
        ("…", "..."),
        ("ﬁsh", "fish"),
        ("cafe\u0301", "café"),
        ("har\u00adbour", "harbour"),
        ("1\\/2", "1/2"),
        ("\u200b", "\u200b"),
    ],
)
def test_normalize(typed, spelt):
    assert normalize(typed) == spelt


def test_given_tokens_are_never_split():
    assert Sentence.from_tokens(" can't\twell-known. ").words == ["can't", "well-known."]
    sentence = Sentence.from_tokens(["New York", "’s"])
    assert (sentence.text, sentence.spans) == ("New York ’s", [(0, 8), (9, 11)])


def test_the_tag_follows_the_last_slash():
    sentence = Sentence.from_tagged("a/b/NN //SYM ran/VBD")
    assert (sentence.words, sentence.tags) == (["a/b", "/", "ran"], ["NN", "SYM", "VBD"])


@pytest.mark.parametrize("token", ["ran", "ran/", "/VBD"])
def test_a_token_without_word_and_tag_is_a_problem(token):
    assert "token 2" in Sentence.from_tagged(f"She/PRP {token}").problem
