"""Stages keep their results in a work folder, under a key made of all that they depend on."""

import hashlib
import os
import re
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from hpsg_torch.errors import HpsgError
from hpsg_torch.training.progress import say

NOT_IN_NAMES = re.compile(r"\W+")


def fingerprint(*values: object, files: Iterable[Path] = ()) -> str:
    """Hash values, and files by their contents, so that moving a corpus redoes nothing."""
    digest = hashlib.sha256(repr(values).encode())
    for path in files:
        digest.update(hashlib.sha256(path.read_bytes()).digest())
    return digest.hexdigest()[:16]


def source_code(*packages: str) -> list[Path]:
    """List the Python files of subpackages, for a stage that a change to them must redo."""
    root = Path(__file__).parent.parent
    return [path for name in packages for path in sorted((root / name).rglob("*.py"))]


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Give a name to write to, so that an interruption never leaves half a file at `path`."""
    partial = path.with_name(f"{path.name}.{os.getpid()}.partial")
    try:
        yield partial
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


@dataclass(frozen=True)
class WorkFolder:
    path: Path

    def file(self, stage: str, key: str) -> Path:
        return self.path / f"{NOT_IN_NAMES.sub('-', stage)}.{key}"

    def run(self, stage: str, key: str, write: Callable[[Path], object]) -> Path:
        """Have `write` make the stage's file, unless one was already made from the same inputs."""
        result = self.file(stage, key)
        if result.exists():
            say(f"[{stage}] already done")
            return result
        try:
            self.path.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            problem = f"cannot make this folder: {error.strerror}; choose another --output"
            raise HpsgError(problem, self.path) from None
        say(f"[{stage}]")
        with replacing(result) as partial:
            write(partial)
        return result
