"""Score a model on the cases, from the words alone: python -m tests.constructions.score [MODEL]"""

import argparse
import sys

import hpsg_torch
from tests.constructions.cases import read_cases


def score(cases, parses):
    """The share of the expected relations that the parses have, and a report of the rest."""
    lines, missed = [], 0
    for case, parse in zip(cases, parses, strict=True):
        if wrong := case.wrong_relations(parse):
            lines += [f"[{case.construction}] {case.text}", *(f"    {line}" for line in wrong)]
            missed += len(wrong)
    total = sum(len(case.relations) for case in cases)
    share = 1 - missed / total
    lines.append(f"{share:.1%}: {total - missed} of {total} relations in {len(cases)} sentences")
    return share, "\n".join(lines)


def score_model(folder=None):
    cases = read_cases()
    parser = hpsg_torch.load(folder, device="cpu")
    return score(cases, parser.parse([list(case.words) for case in cases]))


if __name__ == "__main__":
    options = argparse.ArgumentParser(description=__doc__)
    options.add_argument("model", nargs="?", help="a model folder (default: the shipped model)")
    try:
        print(score_model(options.parse_args().model)[1])
    except hpsg_torch.HpsgError as error:
        sys.exit(str(error))
