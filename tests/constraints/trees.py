"""Dependency trees as lists of heads, counted from 0 with -1 for the root."""

import torch

from hpsg_torch.config import load_config
from hpsg_torch.training.corpus import load_examples
from tests.conftest import TINY_CONFIG

TELESCOPE = ["I", "saw", "the", "man", "with", "the", "telescope"]


def tiny_examples(grammar):
    examples = load_examples(load_config(TINY_CONFIG), None, "tiny", "train", grammar)
    return [example for example in examples if example.semantics]


def is_tree(heads):
    def reaches_root(word):
        for _ in heads:
            word = heads[word]
            if word == -1:
                return True
        return False

    return list(heads).count(-1) == 1 and all(map(reaches_root, range(len(heads))))


def random_projective(chance, length):
    def phrase(start, end, head):
        if start == end:
            return []
        cut = end if head == -1 else chance.randint(start + 1, end)
        word = chance.randrange(start, cut)
        own = [*phrase(start, word, word), head, *phrase(word + 1, cut, word)]
        return own + phrase(cut, end, head)

    return phrase(0, length, -1)


def as_columns(trees):
    lengths = torch.tensor([len(tree) for tree in trees])
    return torch.tensor([head + 1 for tree in trees for head in tree]), lengths


def as_trees(columns, lengths):
    return [part.tolist() for part in (columns - 1).split(lengths.tolist())]
