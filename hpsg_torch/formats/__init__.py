"""Output formats. Each module has `encode(parse)`, which gives one record with its line ends."""

from collections.abc import Callable

from hpsg_torch.formats import conll, enju, json
from hpsg_torch.result import Parse

FORMATS: dict[str, Callable[[Parse], str]] = {
    "enju": enju.encode,
    "conll": conll.encode,
    "json": json.encode,
}
