from pathlib import Path

import pytest

from hpsg_torch.config import Corpus, load_config
from hpsg_torch.errors import HpsgError
from hpsg_torch.training.corpus import data_folder, find_documents

CONFIGS = Path(__file__).parents[2] / "configs"


def make(folder, *names):
    for name in names:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).touch()


def stems(corpus, data):
    splits = ("train", "dev", "test")
    return [[path.stem for path in find_documents(corpus, data, split)] for split in splits]


def test_documents_are_found_by_stem_wherever_they_lie(tmp_path):
    make(tmp_path, "c/a.mrg", "c/x/y/b.v2.mrg", "c/x/a.mrg", "c/._d.mrg", "c/e.txt", "c/f.mrg")
    corpus = Corpus("C", folder="c", dev=("b.v2",), exclude=("f",))
    assert stems(corpus, tmp_path) == [["a"], ["b.v2"], []]


def test_the_ptb_config_takes_the_usual_sections(tmp_path):
    make(tmp_path, *(f"{n:02}/wsj_{n:02}01.mrg" for n in range(24)), "24/WSJ_2401.MRG")
    [corpus] = load_config(CONFIGS / "ptb.yaml").corpora
    train = [f"wsj_{n:02}01" for n in range(2, 22)]
    assert stems(corpus, tmp_path) == [train, ["wsj_2201"], ["wsj_2301"]]


def test_missing_data_says_where_to_get_it(tmp_path):
    config = load_config(CONFIGS / "default.yaml")
    with pytest.raises(HpsgError, match=r"pass --data DIR.*anc\.org.*CRAFT"):
        data_folder(config, None)
    with pytest.raises(HpsgError, match=r"masc: no \*\.mrg files here; put MASC \(from https"):
        find_documents(config.corpora[0], tmp_path, "train")
    make(tmp_path, "masc/other.mrg")
    with pytest.raises(HpsgError, match="none of the dev documents of MASC"):
        find_documents(config.corpora[0], tmp_path, "dev")
