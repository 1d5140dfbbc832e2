"""Files of sentences in, a folder of parses out.

Ray's own text reader numbers no lines, and its JSON reader and writer guess at types: an id may
come out as a date, or a position as a float. So those three are ours.
"""

import json
import re
import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, BinaryIO

import pyarrow as pa
import pyarrow.parquet
import ray
from ray.data import Dataset
from ray.data.block import BlockAccessor
from ray.data.datasource import BlockBasedFileDatasink, FileBasedDatasource

from hpsg_torch.errors import HpsgError
from hpsg_torch.text.lines import Line, read_lines

KINDS = {
    ".jsonl": "JSON Lines",
    ".ndjson": "JSON Lines",
    ".json": "JSON Lines",
    ".parquet": "Parquet",
}
SURROGATE = re.compile("[\ud800-\udfff]")


def read_files(paths: Sequence[Path], id_column: str, text_column: str) -> Dataset:
    """Rows of `id` and `text`. A line of plain text has the id `FILE:LINE`."""
    kinds = {KINDS.get(Path(p.name.lower().removesuffix(".gz")).suffix, "text") for p in paths}
    if len(kinds) > 1:
        raise HpsgError(f"the files mix {' and '.join(sorted(kinds))}; give one kind to a job")
    names = {str(path.resolve()): str(path) for path in paths}
    keys = id_column, text_column
    if kinds != {"Parquet"}:
        return ray.data.read_datasource(_Lines(names, None if kinds == {"text"} else keys))
    for path in paths:
        try:
            present = pyarrow.parquet.read_schema(path).names
        except pa.ArrowInvalid:
            raise HpsgError("this is not a whole Parquet file; copy it again", path) from None
        if not set(keys) <= set(present):
            raise HpsgError(f"give --id-column and --text-column from {present}", path)
    return ray.data.read_parquet(list(names)).map_batches(
        lambda block: pa.table({"id": block[id_column], "text": block[text_column]}),
        batch_format="pyarrow",
        batch_size=None,
    )


def write_folder(parses: Dataset, folder: Path, kind: str) -> None:
    """Write under a temporary name and rename, so that half a job is never taken for a whole."""
    folder = folder.resolve()
    folder.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix=f".{folder.name}.", dir=folder.parent) as scratch:
        (partial := Path(scratch, "parses")).mkdir()
        try:
            if kind == "parquet":
                parses.write_parquet(str(partial))
            else:
                parses.write_datasink(_JsonLines(str(partial), file_format="jsonl"))
        except ray.exceptions.RayError as error:
            raise _as_ours(error) from None
        partial.rename(folder)


def _as_ours(error: BaseException) -> HpsgError:
    """Ray wraps what a worker raised, and puts its traceback in the message."""
    inner: BaseException | None = error
    while inner is not None and type(inner) is not HpsgError:
        inner = getattr(inner, "cause", None) or inner.__cause__
    if isinstance(inner, HpsgError):
        return inner
    return HpsgError(f"the Ray job failed: {str(error).strip().splitlines()[-1]}")


class _Lines(FileBasedDatasource):
    """Reads as `hpsg-torch parse` does. With `keys`, each line is a JSON object."""

    def __init__(self, names: dict[str, str], keys: tuple[str, str] | None):
        super().__init__(list(names))
        self._names, self._keys = names, keys

    def _read_stream(self, stream: BinaryIO, path: str) -> Iterator[pa.Table]:
        name = self._names.get(path, path)
        for lines in read_lines(stream, lambda message, line: None):
            if self._keys is None:
                rows = [(f"{name}:{line.number}", line.text) for line in lines]
            else:
                rows = [_fields(line, self._keys, name) for line in lines if line.text.strip()]
            if not rows:
                continue
            try:
                ids = pa.array([key for key, _ in rows])
            except (pa.ArrowException, OverflowError, UnicodeError):
                raise HpsgError("make the ids all text, or all 64-bit numbers", name) from None
            texts = [text and SURROGATE.sub("\ufffd", text) for _, text in rows]
            yield pa.table({"id": ids, "text": pa.array(texts, pa.string())})


def _fields(line: Line, keys: tuple[str, str], name: str) -> tuple[Any, str]:
    try:
        record = json.loads(line.text)
        key, text = record[keys[0]], record[keys[1]]
        if isinstance(text, str | None):
            return key, text or ""
    except (ValueError, LookupError, TypeError, RecursionError):
        pass
    message = f"not a JSON object with {keys[0]!r} and a string {keys[1]!r}"
    raise HpsgError(f"{message}; mend it, or give --id-column and --text-column", name, line.number)


class _JsonLines(BlockBasedFileDatasink):
    def write_block_to_file(self, block: BlockAccessor, file: BinaryIO) -> None:
        for row in block.to_arrow().to_pylist():
            row["tree"] = row["tree"] and json.loads(row["tree"])
            file.write(json.dumps(row, default=str).encode() + b"\n")
