import pytest

from hpsg_torch.errors import HpsgError
from hpsg_torch.treebank.reader import MAX_DEPTH, parse_trees, read_trees

CAFE = "( (NP (DT a)\n     (NN café)) )\n"


def read(text):
    return [str(tree) for tree in parse_trees(text)]


@pytest.mark.parametrize(
    ("written", "label", "functions", "index"),
    [
        ("NP-SBJ-1", "NP", {"SBJ"}, 1),
        ("PP-LOC-PRD", "PP", {"LOC", "PRD"}, None),
        ("NP-SBJ=2", "NP", {"SBJ"}, None),
        ("NP=2-3", "NP", set(), 3),
        ("ADVP|PRT", "ADVP", set(), None),
        ("NN-HLN", "NN", {"HLN"}, None),
        ("-NONE-", "-NONE-", set(), None),
        ("-LRB-", "-LRB-", set(), None),
        ("PRP$", "PRP$", set(), None),
    ],
)
def test_a_label_is_split_into_its_parts(written, label, functions, index):
    (tree,) = parse_trees(f"({written} word)")
    assert (tree.label, tree.functions, tree.index) == (label, functions, index)


def test_text_between_trees_and_empty_brackets_are_skipped():
    text = "*x* header *x*\n(NP (NN oars) () (ADJP ))\nstray ( ) words (NP(NN nets))"
    assert read(text) == ["(NP (NN oars))", "(NP (NN nets))"]


def test_a_space_inside_a_word_does_not_split_it():
    assert read("(NP (CD 10\u00a0000) (NNP San Remo))") == ["(NP (CD 10\u00a0000) (NNP San_Remo))"]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
@pytest.mark.parametrize("newline", ["\n", "\r\n"])
def test_files_are_read_as_people_save_them(tmp_path, encoding, newline):
    path = tmp_path / "a.mrg"
    path.write_text(CAFE * 2, encoding=encoding, newline=newline)
    assert [str(tree) for tree in read_trees(path)] == ["( (NP (DT a) (NN café)))"] * 2


@pytest.mark.parametrize(
    ("text", "problem"),
    [
        ("(S (NP (NN oars))\n" + CAFE, "a bracket opened here is never closed"),
        ("(NP (NN oars)))\n", "this bracket closes nothing"),
        ("(NP " * MAX_DEPTH + "(NN oars)" + ")" * MAX_DEPTH, "a bracket .* nests over"),
    ],
    ids=["unclosed", "unopened", "deep"],
)
def test_an_error_names_the_file_and_line(tmp_path, text, problem):
    path = tmp_path / "a.mrg"
    path.write_text(CAFE + text, encoding="utf-8")
    with pytest.raises(HpsgError, match=rf"a\.mrg:3: {problem}"):
        list(read_trees(path))


def test_a_binary_file_is_named(tmp_path):
    (tmp_path / "a.mrg").write_bytes(bytes(range(256)))
    with pytest.raises(HpsgError, match=r"a\.mrg: this is a binary file"):
        read_trees(tmp_path / "a.mrg")


def test_a_missing_file_is_named(tmp_path):
    with pytest.raises(HpsgError, match=r"absent\.mrg: cannot read"):
        read_trees(tmp_path / "absent.mrg")
