"""Read TDL files, with PyDelphin, into flat definitions that remember their place."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import count
from pathlib import Path
from typing import Any

from delphin import tdl

from hpsg_torch.errors import HpsgError
from hpsg_torch.tfs.hierarchy import TOP_NAME
from hpsg_torch.tfs.signature import LIST, NULL, FeaturePath


@dataclass
class Definition:
    """A type (status None) or an instance, as the types and the tags that it puts at paths.

    A string is the type whose name is that string in double quotes.
    """

    name: str
    status: str | None
    path: Path
    line: int
    is_addendum: bool = False
    types: list[tuple[FeaturePath, str]] = field(default_factory=list)
    tags: list[tuple[FeaturePath, str]] = field(default_factory=list)

    @property
    def parents(self) -> list[str]:
        return [name for path, name in self.types if not path]

    def error(self, message: str) -> HpsgError:
        return HpsgError(f"{self.name}: {message}", self.path, self.line)


def read_definitions(
    path: Path, status: str | None = None, including: tuple[Path, ...] = ()
) -> Iterator[Definition]:
    """The definitions in a file and in those that it includes, in order."""
    statuses = [status]
    including = (*including, path.resolve())
    for event, item, line in _events(path):
        if event == "BeginEnvironment":
            statuses.append(item.status if isinstance(item, tdl.InstanceEnvironment) else None)
        elif event == "EndEnvironment":
            statuses.pop()
        elif event == "FileInclude":
            if not item.path.is_file():
                raise HpsgError(f"the included file {item.path.name} does not exist", path, line)
            if item.path.resolve() in including:
                raise HpsgError(f"{item.path.name} includes itself; remove this line", path, line)
            yield from read_definitions(item.path, statuses[-1], including)
        elif isinstance(item, tdl.TypeDefinition):
            name = str(item.identifier).lower()
            definition = Definition(name, statuses[-1], path, line, event == "TypeAddendum")
            _flatten(item.conjunction, (), definition)
            for tag, uses in Counter(tag for _, tag in definition.tags).items():
                if uses == 1:
                    raise definition.error(f"the tag #{tag} occurs only once; is it misspelt?")
            yield definition


def _events(path: Path) -> list[tuple[str, Any, int]]:
    events: list[tuple[str, Any, int]] = []
    try:
        for event in tdl.iterparse(path, encoding="utf-8-sig"):
            events.append(event)  # one by one: those before an error help to locate it
    except OSError as error:
        raise HpsgError(f"cannot read the grammar: {error.strerror}", path) from error
    except UnicodeDecodeError as error:
        line = error.object.count(b"\n", 0, error.start) + 1
        raise HpsgError("this is not UTF-8; save the file as UTF-8", path, line) from error
    except tdl.TDLSyntaxError as error:
        line = error.lineno or _next_definition(path, events)
        raise HpsgError(f"TDL syntax error: {error.message}", path, line) from error
    except (tdl.TDLError, AssertionError, IndexError, KeyError, TypeError, ValueError) as error:
        # PyDelphin lets these out for some malformed input, such as a path that ends in a dot.
        line = _next_definition(path, events)
        raise HpsgError("TDL syntax error in the definition here", path, line) from error
    return events


def _next_definition(path: Path, events: list[tuple[str, Any, int]]) -> int:
    """The line of the first definition after the last thing that was read whole."""
    last = events[-1][2] if events else 0
    lines = path.read_text(encoding="utf-8-sig", errors="replace").split("\n")
    starts = (n for n, text in zip(count(last + 1), lines[last:]) if ":=" in text or ":+" in text)
    return next(starts, max(last, 1))


def _flatten(term: Any, path: FeaturePath, definition: Definition) -> None:
    if term is None:  # the end of a closed list
        definition.types.append((path, NULL))
    elif isinstance(term, tdl.Conjunction):
        for part in term.terms:
            _flatten(part, path, definition)
    elif isinstance(term, tdl.Coreference):
        definition.tags.append((path, str(term).lower()))
    elif isinstance(term, tdl.String):
        definition.types.append((path, f'"{term}"'))
    elif isinstance(term, tdl.TypeIdentifier):
        definition.types.append((path, str(term).lower()))
    elif isinstance(term, tdl.DiffList | tdl.Regex):
        raise definition.error("difference lists and patterns are not supported; use plain lists")
    elif isinstance(term, tdl.ConsList) and not term.features():
        definition.types.append((path, NULL if term.terminated else LIST))
    elif not term.features():
        if path:
            definition.types.append((path, TOP_NAME))
    else:
        for features, value in term.features():
            _flatten(value, (*path, *features.upper().split(".")), definition)
