import random
from pathlib import Path

import pytest

from hpsg_torch.errors import HpsgError
from hpsg_torch.tfs.compiler import load_tdl
from tests.tfs.helpers import LISTS, compile_tdl

PRELUDE = LISTS + "x := *top*. y := *top*.\npair := *top* & [ A *top*, B *top* ].\n"

# The mistake is on the last line of each.
MISTAKES = [
    ("bad := pair & [ A x B y ].", "syntax error"),
    ("bad := pair & [ A < x y > ].", "syntax error"),
    ("bad := pair & [ A. ].", "syntax error"),
    ("bad := pair & [ A x,", "syntax error"),
    ("bad := nothing.", "type nothing is not defined"),
    ("bad := pair & [ A nothing ].", "type nothing is not defined"),
    ("bad := pair & [ A.C x ].", "no type introduces the feature C"),
    ("bad := *top* & [ A x ].", "A is also introduced by pair"),
    ("a := pair & [ A x ].\nbad := a & [ A y ].", "inconsistent at A: x does not unify with y"),
    ("a := pair & [ B x ]. b := pair & [ B y ].\nbad := a & b.", "bad: inconsistent at B"),
    ("bad := pair & [ A x & [ B y ] ].", "inconsistent at A: x does not unify with pair"),
    ("bad := pair & [ A #1 & x, B #1 & y ].", "inconsistent at B"),
    ('bad := pair & [ A "one" & "two" ].', "inconsistent at A"),
    ("bad := pair & [ A #1 & [ B #1 ] ].", "a cycle"),
    ("a := bad. bad := a.", "a cycle of supertypes"),
    ("bad := pair & [ A bad ].", "would contain itself"),
    ("bad := pair & [ A #one, B #won ].", "#one occurs only once"),
    ("X := pair.", "already defined at grammar.tdl:2"),
    ("bad :+ [ A x ].", "none of this name"),
    ("bad := pair & [ A <! x !> ].", "difference lists"),
    (':include "absent".', "absent.tdl does not exist"),
    (':include "grammar".', "includes itself"),
    (":begin :instance. i := pair.\ni := pair. :end :instance.", "already defined"),
    (":begin :instance.\ni := x & y. :end :instance.", "inconsistent at the root"),
    ("; caf\xe9", "not UTF-8"),
]


@pytest.mark.parametrize(("text", "message"), MISTAKES)
def test_an_error_names_its_file_and_line(tmp_path, text, message):
    path = tmp_path / "grammar.tdl"
    path.write_text(PRELUDE + text + "\n", encoding="latin-1")
    with pytest.raises(HpsgError, match=message) as caught:
        load_tdl(path)
    assert (caught.value.path, caught.value.line) == (path, (PRELUDE + text).count("\n") + 1)


def test_an_error_in_an_included_file_names_that_file(tmp_path):
    (tmp_path / "grammar.tdl").write_text(':begin :type.\n:include "types".\n:end :type.\n')
    (tmp_path / "types.tdl").write_text("a := *top*.\n\n\nb := c.\n")
    with pytest.raises(HpsgError, match=r"types\.tdl:4: b: the type c"):
        load_tdl(tmp_path / "grammar.tdl")


def test_a_missing_file_is_an_error(tmp_path):
    with pytest.raises(HpsgError, match="cannot read"):
        load_tdl(tmp_path / "grammar.tdl")


@pytest.mark.parametrize(
    ("short", "long"),
    [
        ("< >", "null"),
        ("< ... >", "list"),
        ("< x >", "[ FIRST x, REST null ]"),
        ("< x, ... >", "[ FIRST x ]"),
        ("< #1, [ ] . #1 >", "[ FIRST #1, REST [ FIRST *top*, REST #1 ] ]"),
        ("[ first.REST < > ]", "CONS & [ FIRST cons & [ REST null ] ]"),
    ],
)
def test_notations_that_mean_the_same(tmp_path, short, long):
    _, made = compile_tdl(tmp_path, "x := *top*.", short=short, long=long)
    assert made["short"] == made["long"]


def test_an_addendum_adds_to_its_type(tmp_path):
    types = "x := *top*. a := *top* & [ A x ]. a :+ [ B x ]."
    signature, _ = compile_tdl(tmp_path, types)
    assert signature.features[signature.hierarchy.ids["a"]] == ("A", "B")


def test_damaged_text_loads_or_gives_our_error(tmp_path):
    source = (Path(__file__).parent.parent / "grammar" / "toy" / "grammar.tdl").read_text()
    rng, path, refused = random.Random(0), tmp_path / "grammar.tdl", 0
    for _ in range(60):
        start = rng.randrange(len(source))
        junk = rng.choice(["", *'[]<>.,&#":', ":end :type."])
        path.write_text(source[:start] + junk + source[start + rng.randrange(8) :])
        try:
            load_tdl(path)
        except HpsgError as error:
            assert error.path == path
            assert error.line >= 1
            refused += 1
    assert refused > 30
