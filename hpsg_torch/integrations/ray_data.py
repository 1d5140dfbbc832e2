"""Parse a Ray dataset, with an actor for each core or GPU."""

import json
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from unittest.mock import patch

from hpsg_torch.errors import HpsgError
from hpsg_torch.extras import require
from hpsg_torch.formats import FORMATS

require("ray", "ray", "pyarrow", "pandas")

import pyarrow as pa  # noqa: E402
import ray  # noqa: E402
from ray.data import ActorPoolStrategy, Dataset  # noqa: E402

BLOCK_ROWS = 2048
RESTARTS = 5
_TEXT, _PLACE = pa.string(), pa.int32()
_TOKEN = [("form", _TEXT), ("lemma", _TEXT), ("pos", _TEXT), ("type", _TEXT)]
# The keys of the json format. Parquet has no recursive types, so the tree stays JSON text.
COLUMNS = {
    "status": _TEXT,
    "score": pa.float64(),
    "tokens": pa.list_(pa.struct([*_TOKEN, ("start", _PLACE), ("end", _PLACE)])),
    "relations": pa.list_(
        pa.struct([("predicate", _PLACE), ("label", _TEXT), ("argument", _PLACE)])
    ),
    "roots": pa.list_(_PLACE),
    "tree": _TEXT,
}


class ParsingActor:
    """It keeps nothing that changes an answer, so Ray may run a lost block again anywhere."""

    def __init__(self, model: str | None, device: str, column: str):
        from hpsg_torch.parser import load

        self._parser, self._column = load(model, device), column

    def __call__(self, block: pa.Table) -> pa.Table:
        if self._column not in block.column_names:
            raise HpsgError(f"no column {self._column!r}; name one of {block.column_names}")
        if taken := [name for name in COLUMNS if name in block.column_names]:
            raise HpsgError(f"the parse would replace the columns {taken}; rename them first")
        sentences = ["" if each is None else each for each in block[self._column].to_pylist()]
        records = [json.loads(FORMATS["json"](each)) for each in self._parser.parse(sentences)]
        for record in records:
            record["tree"] = record["tree"] and json.dumps(record["tree"])
        for name, kind in COLUMNS.items():
            block = block.append_column(name, pa.array([each[name] for each in records], kind))
        return block


def parse_dataset(
    dataset: Dataset,
    model: str | Path | None = None,
    *,
    column: str = "text",
    actors: int | None = None,
    device: str = "auto",
    block_rows: int = BLOCK_ROWS,
) -> Dataset:
    """Add `COLUMNS` to each row, whose `column` is a sentence or its tokens. Order is not kept."""
    resources = ray.cluster_resources()
    gpus = 0 if device == "cpu" else int(resources.get("GPU", 0))
    if device == "cuda" and not gpus:
        raise HpsgError("Ray finds no GPU; use --device cpu")
    # Actors hold their cores, and with none left for reading the job would wait for ever.
    most = gpus or int(resources.get("CPU", 0)) - 1
    if not 1 <= (actors := actors or most) <= most:
        raise HpsgError(
            f"this Ray cluster has room for {most} actors, with a core kept for reading and "
            "writing; ask for fewer, or give it more cores"
        )
    folder = None if model is None else str(Path(model).resolve())
    return dataset.repartition(target_num_rows_per_block=block_rows).map_batches(
        ParsingActor,
        fn_constructor_args=(folder, "cuda" if gpus else "cpu", column),
        batch_format="pyarrow",
        batch_size=None,
        compute=ActorPoolStrategy(size=actors),
        num_cpus=0 if gpus else 1,
        num_gpus=1 if gpus else 0,
        # Ray's default is for ever, which a block that always kills its actor would take.
        max_restarts=RESTARTS,
        max_task_retries=RESTARTS,
    )


@contextmanager
def ray_session(address: str | None, cores: int) -> Iterator[None]:
    """Join a cluster, or start Ray on the loopback address with `cores` for actors."""
    if ray.is_initialized():
        yield
        return
    try:
        if address:
            ray.init(address)
        else:
            _start_locally(cores)
        yield
    except ConnectionError:
        raise HpsgError(f"no Ray cluster answers at {address or 'this machine'}") from None
    finally:
        ray.shutdown()


def _start_locally(cores: int) -> None:
    """Ray has no public switch for either patch; if their names change, this fails loudly.

    Even with the dashboard and usage statistics off, its API server asks the clouds' metadata
    addresses where it is running. And unless it is told that it is no cluster, it listens on
    the machine's network address.
    """
    quiet = {"RAY_USAGE_STATS_ENABLED": "0", "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0"}
    with (
        patch.dict(os.environ, quiet),
        patch("ray._private.node.Node.start_api_server"),
        patch("ray._private.ray_constants.ENABLE_RAY_CLUSTER", False),
    ):
        ray.init("local", num_cpus=cores + 1, include_dashboard=False, log_to_driver=False)
