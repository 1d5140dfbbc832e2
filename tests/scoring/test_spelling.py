import pytest

from hpsg_torch.scoring.spelling import CACHED_WORDS, FEATURES, Speller, word_key, word_shape

PIECES = ["un", "##lock", "##lo", "##ed", "lock", "-", "cafe"]


@pytest.mark.parametrize(
    ("word", "key"),
    [
        ("Boat", "boat"),
        ("Café", "cafe"),
        ("ana.ruiz@example.org", "<email>"),
        ("https://example.org/a?b=1", "<url>"),
        ("www.example.net", "<url>"),
        ("example.com", "<url>"),
        ("555-0142", "000-0000"),
        ("15550142999", "00000"),
        ("p53", "p00"),
        ("U.S.", "u.s."),
        ("Москва", "москва"),
    ],
)
def test_addresses_and_digits_leave_only_a_shape(word, key):
    assert word_key(word) == key


def test_shapes():
    shapes = [word_shape(word) for word in ("McCoy-123", "Москва", "東京都", "🙂")]
    assert shapes == ["XxXxx-dd", "Xxx", "aa", "*"]


@pytest.mark.parametrize(
    ("word", "pieces"),
    [
        ("Unlocked", ["un", "##lock", "##ed"]),
        ("lock-café", ["lock", "-", "cafe"]),
        ("unlocklocklockloed", ["un", "##lock", "##lo", "##ed"]),
        ("東京", []),
        ("lock@example.org", []),
    ],
)
def test_words_are_cut_into_the_longest_pieces(word, pieces):
    [row] = Speller([], PIECES, 50).rows([word]).tolist()
    assert [PIECES[number - 1] for number in row[FEATURES:] if number] == pieces


def test_a_compound_is_known_by_its_last_part():
    rows = Speller(["boat", "based"], [], 50).rows(["Boat", "land-based", "raft"])
    assert rows[:, :2].tolist() == [[1, 0], [0, 2], [0, 0]]


def test_the_cache_is_bounded_and_holds_no_huge_token():
    speller = Speller([], [], 50)
    speller.rows("a" * 500 + letter + "a" * 500 for letter in "xyz")
    info = speller.cached_row.cache_info()
    assert (info.currsize, info.maxsize) == (1, CACHED_WORDS)
