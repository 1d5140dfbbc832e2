"""Messages and progress bars, on standard error."""

import sys
from collections.abc import Iterable
from typing import TypeVar

from tqdm import tqdm

Item = TypeVar("Item")


def say(message: str) -> None:
    print(message, file=sys.stderr, flush=True)


def progress(
    items: Iterable[Item], title: str, unit: str, total: int | None = None
) -> Iterable[Item]:
    """Show a bar, but only on a terminal."""
    return tqdm(items, title, total, leave=False, unit=unit, disable=None)
