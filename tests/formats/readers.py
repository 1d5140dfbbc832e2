"""Readers of each format, as a user would write them. Each gives the analyses of one record."""

import json
from typing import NamedTuple
from xml.etree import ElementTree

LABELS = "arg1", "arg2", "arg3", "arg4", "mod"


class Analysis(NamedTuple):
    roots: list
    relations: set


def _rows(record):
    return [row.split("\t") for row in record.split("\n") if "\t" in row]


def enju(record):
    found, previous = [], None
    for row in _rows(record):
        # Fragments never share a root, so a repeated one follows a parse without relations.
        if row[6] == "ROOT" and (previous != "ROOT" or int(row[11]) in found[-1].roots):
            found.append(Analysis([], set()))
        previous, argument = row[6], int(row[11])
        if row[6] == "ROOT":
            found[-1].roots.append(argument)
        else:
            found[-1].relations.add((int(row[4]), row[6], None if argument < 0 else argument))
    return found


def conll(record):
    found = []
    for row in _rows(record):
        slots = [(label, int(word)) for label, word in (cell.split(":") for cell in row[6:])]
        if row[0] == "0":
            found.append(Analysis([word - 1 for _, word in slots], set()))
            continue
        for label, word in slots:
            found[-1].relations.add((int(row[0]) - 1, label, None if word < 0 else word - 1))
    return found


def json_lines(record):
    best = json.loads(record)
    return [
        Analysis(each["roots"], {tuple(relation.values()) for relation in each["relations"]})
        for each in [best, *best.get("alternatives", [])]
        if each["tokens"]
    ]


def sdp(record):
    found = []
    for rows in filter(None, map(_rows, record.split("\n\n"))):
        predicates = [word for word, row in enumerate(rows) if row[5] == "+"]
        relations = {
            (predicate, label.split("_")[1], word)
            for word, row in enumerate(rows)
            for predicate, cell in zip(predicates, row[7:], strict=True)
            for label in cell.split("|")
            if label != "_"
        }
        found.append(Analysis([word for word, row in enumerate(rows) if row[4] == "+"], relations))
    return found


def xml(record):
    return _analyses(map(ElementTree.fromstring, filter(None, record.split("\n"))))


def so(record):
    sentences, unclosed = [], []
    for _, end, tag in _rows(record):
        element = ElementTree.fromstring(f"<{tag}/>")
        if element.tag == "sentence":
            sentences.append(element)
            unclosed.clear()
        else:
            while unclosed[-1][1] < int(end):
                unclosed.pop()
            unclosed[-1][0].append(element)
        unclosed.append((element, int(end)))
    return _analyses(sentences)


def _analyses(sentences):
    return [_follow_heads(sentence) for sentence in sentences if len(sentence)]


def _follow_heads(sentence):
    words = list(sentence.iter("tok"))
    heads = {cons.get("id"): cons.get("sem_head") for cons in sentence.iter("cons")}
    positions = {"unk": None} | {tok.get("id"): word for word, tok in enumerate(words)}

    def head(name):
        return head(heads[name]) if name in heads else positions[name]

    tops = [head(cons.get("id")) for cons in sentence]
    relations = {
        (word, label.upper(), head(tok.get(label)))
        for word, tok in enumerate(words)
        for label in LABELS
        if label in tok.attrib
    }
    return Analysis([word for word in tops if words[word].get("pred") != "unknown"], relations)


READERS = {"enju": enju, "conll": conll, "json": json_lines, "xml": xml, "so": so, "sdp": sdp}
