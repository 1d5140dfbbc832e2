"""Draw the README's picture: python scripts/picture.py [--model DIR] > docs/picture.svg"""

import argparse

import hpsg_torch
from hpsg_torch.drawing.arcs import draw_arcs

SENTENCE = "The boat we think Ana bought was sold."

if __name__ == "__main__":
    arguments = argparse.ArgumentParser(description=__doc__)
    arguments.add_argument("--model", metavar="DIR", help="default: the one shipped")
    [parse] = hpsg_torch.load(arguments.parse_args().model).parse([SENTENCE])
    print(draw_arcs(parse))
