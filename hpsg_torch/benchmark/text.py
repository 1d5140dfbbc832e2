"""Text for a benchmark that was given none."""

import random
import re
from importlib.resources import files

CHOICE = re.compile(r"\{(.*?)\}")
MOST_SENTENCES = 5000


def bundled_text(count: int) -> list[str]:
    """Different sentences, made by choosing words in a few frames. Real text is harder."""
    frames = files(__package__).joinpath("frames.txt").read_text("utf-8").splitlines()
    choose = random.Random(0).choice
    sentences: dict[str, None] = {}
    while len(sentences) < min(count, MOST_SENTENCES):
        sentences[CHOICE.sub(lambda words: choose(words[1].split("|")), choose(frames))] = None
    return list(sentences)
