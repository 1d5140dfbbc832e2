"""Read cases.txt, and hold an analysis against a case."""

import re
from dataclasses import dataclass
from pathlib import Path

from hpsg_torch.grammar.derivation import Relation

CASES_FILE = Path(__file__).with_name("cases.txt")
BRACKETS = {"-LRB-": "(", "-RRB-": ")"}


@dataclass(frozen=True)
class Case:
    construction: str
    words: tuple[str, ...]
    tree: str
    types: dict[int, str]
    relations: tuple[Relation, ...]
    root: int | None

    @property
    def text(self):
        return " ".join(self.words)

    def wrong_relations(self, analysis):
        """A line for each expected relation that a Semantics or a Parse lacks."""
        found = {(word, label): argument for word, label, argument in analysis.relations}
        return [
            f"{label} of {self._name(word)} should be {self._name(argument)}, but is "
            + (self._name(found[word, label]) if (word, label) in found else "absent")
            for word, label, argument in self.relations
            if (word, label, argument) not in analysis.relations
        ]

    def wrong_types(self, analysis):
        return [
            f"{self._name(word)} should be {wanted}, but is {analysis.types[word]}"
            for word, wanted in self.types.items()
            if analysis.types[word] != wanted
        ]

    def _name(self, position):
        return "?" if position is None else f"{self.words[position]}@{position}"


def read_cases():
    lines = CASES_FILE.read_text(encoding="utf-8").splitlines()
    text = "\n".join(line for line in lines if not line.startswith("#"))
    cases, construction = [], None
    for block in text.strip().split("\n\n"):
        if block.startswith("["):
            construction = block.strip("[]")
        else:
            cases.append(_case(construction, *block.splitlines()))
    return cases


def _case(construction, sentence, tree, expected):
    words = tuple(sentence.split())
    types, relations, root = {}, [], None
    for item in expected.split("; "):
        if item.startswith("root "):
            root = _position(item.removeprefix("root "), words)
            continue
        kind, name, listed = re.fullmatch(r"(\w+) (\S+)\((.*)\)", item).groups()
        word = _position(name, words)
        types[word] = kind
        labels = [f"ARG{digit}" for digit in re.findall("[1-4]", kind)]
        labels += ["MOD"] if "_mod_" in kind else []
        arguments = [_position(argument, words) for argument in listed.split(", ") if argument]
        relations += [Relation(word, *pair) for pair in zip(labels, arguments, strict=True)]
    return Case(construction, words, tree, types, tuple(relations), root)


def _position(name, words):
    if name == "?":
        return None
    word, _, number = name.partition("#")
    found = [i for i, each in enumerate(words) if each == BRACKETS.get(word, word)]
    if not found or (len(found) > 1 and not number):
        raise ValueError(f"{name!r} names {len(found)} words of {' '.join(words)!r}")
    return found[int(number or 1) - 1]
