"""The one exception that the package raises for bad input."""

from pathlib import Path


class HpsgError(Exception):
    """A problem that the user can fix, with the file and line where they are known."""

    def __init__(self, message: str, path: str | Path | None = None, line: int | None = None):
        super().__init__(message, path, line)
        self.message, self.path, self.line = message, path, line

    def __str__(self) -> str:
        place = ":".join(str(part) for part in (self.path, self.line) if part is not None)
        return f"{place}: {self.message}" if place else self.message
