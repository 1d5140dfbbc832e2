"""A batched HPSG parser for English.

parser = hpsg_torch.load()
for parse in parser.parse(["The boat we think Ana bought was sold."]):
    print(parse.relations)
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from hpsg_torch.errors import HpsgError
from hpsg_torch.text.constrained import constrain

if TYPE_CHECKING:
    from hpsg_torch.parser import Parser, load

__all__ = ["HpsgError", "Parser", "constrain", "load"]


def __getattr__(name: str) -> Any:
    # Importing torch takes seconds, and `--help` or the grammar alone has no need of it.
    if name in __all__:
        return getattr(import_module("hpsg_torch.parser"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
