"""Training under torchrun.

The first process runs every stage and writes every file. The others wait for it to call a function
marked `in_every_process`, and each takes a share of that work. Without torchrun there is one
process, whose share is everything.
"""

import io
import os
import pickle
from collections.abc import Callable, Iterable, Sequence
from datetime import timedelta
from functools import lru_cache, wraps
from types import MethodType, SimpleNamespace
from typing import Any, TypeVar, TypeVarTuple

import torch
import torch.distributed as dist
from torch import Tensor

from hpsg_torch.errors import HpsgError
from hpsg_torch.scoring.encoder import SparseTable
from hpsg_torch.scoring.transformer import FrozenTransformer

# The others wait through whole stages. A process that dies closes its sockets, and is seen at once.
PATIENCE = timedelta(days=30)

Item = TypeVar("Item")
Arguments = TypeVarTuple("Arguments")


def _joined() -> bool:
    return dist.is_available() and dist.is_initialized()


def rank() -> int:
    return dist.get_rank() if _joined() else 0


def lead(job: Callable[[], object]) -> None:
    """Run `job` in the first process, while any others take their shares of it."""
    if int(os.environ.get("WORLD_SIZE", "1")) == 1 or "LOCAL_RANK" not in os.environ:
        job()
        return
    _keep_one_gpu(int(os.environ["LOCAL_RANK"]))
    dist.init_process_group("gloo", timeout=PATIENCE)
    try:
        if rank() == 0:
            job()
            _send(None)
        else:
            while call := _receive():
                call[0](*call[1])
    finally:
        dist.destroy_process_group()


def _keep_one_gpu(number: int) -> None:
    """Then `cuda:0` means its own GPU to each process, in whatever it is sent."""
    visible = os.environ.get("CUDA_VISIBLE_DEVICES")
    gpus = (
        list(map(str, range(torch.cuda.device_count()))) if visible is None else visible.split(",")
    )
    if gpus:
        os.environ["CUDA_VISIBLE_DEVICES"] = gpus[number % len(gpus)]


def in_every_process(function: Callable[[*Arguments], Item]) -> Callable[[*Arguments], Item]:
    """The others get copies of the arguments, so they hold no state that could go stale."""

    @wraps(function)
    def call(*arguments: *Arguments) -> Item:
        if _joined() and rank() == 0:
            _send((call, arguments))
        return function(*arguments)

    return call


class _Pickler(pickle.Pickler):
    def reducer_override(self, value: Any) -> Any:
        """What cannot be pickled is made again: a frozen transformer, and a method's cache."""
        if isinstance(value, FrozenTransformer):
            return FrozenTransformer, (value.settings, value.bfloat16), {"known": value.known}
        if hasattr(type(value), "cache_info") and isinstance(value.__wrapped__, MethodType):
            return _cached, (value.__wrapped__, value.cache_info().maxsize)
        return NotImplemented


def _cached(method: MethodType, size: int | None) -> object:
    return lru_cache(size)(method)


def pack(message: object) -> bytes:
    """Unlike plain pickling, `torch.save` writes the memory that tensors share only once."""
    torch.save(message, buffer := io.BytesIO(), SimpleNamespace(__name__="", Pickler=_Pickler))
    return buffer.getvalue()


def _send(message: object) -> None:
    dist.broadcast_object_list([pack(message)], 0)


def _receive() -> Any:
    parcel = [b""]
    try:
        dist.broadcast_object_list(parcel, 0)
    except RuntimeError:
        raise HpsgError("the first process has stopped; its message says why") from None
    return torch.load(io.BytesIO(parcel[0]), weights_only=False)


def share(items: Sequence[Item]) -> list[Item]:
    """This process's part, which may be empty. Dealing in turn evens out sorted items."""
    return list(items[rank() :: dist.get_world_size() if _joined() else 1])


def add_up(*tensors: Tensor) -> None:
    """Replace each tensor with its sum over the processes."""
    if _joined():
        for tensor in tensors:
            dist.all_reduce(tensor)


def add_up_gradients(weights: Iterable[Tensor], tables: Iterable[SparseTable]) -> None:
    """Give every process the whole batch's gradient. A weight that none used still has none."""
    if not _joined():
        return
    weights = list(weights)
    used = torch.tensor([float(each.grad is not None) for each in weights]).to(weights[0].device)
    parts = [(torch.zeros_like(w) if w.grad is None else w.grad).flatten() for w in weights]
    add_up(flat := torch.cat([used, *parts]))
    used, *parts = flat.split([len(weights), *map(len, parts)])
    for weight, users, part in zip(weights, used.tolist(), parts, strict=True):
        weight.grad = part.view_as(weight) if users else None
    for table in tables:
        _add_up_rows(table)


def _add_up_rows(table: SparseTable) -> None:
    """Only the rows that some process read are sent."""
    readers = torch.zeros_like(table.weight[:, 0])
    own = None if table.read is None else table.read[1].grad
    if table.read is not None and own is not None:
        readers.index_fill_(0, table.read[0], 1)
    was_read = readers > 0
    add_up(readers)
    rows = readers.nonzero().flatten()
    copy = table.weight[rows].requires_grad_()
    copy.grad = torch.zeros_like(copy)
    if own is not None:
        copy.grad[was_read[rows]] = own  # Both lists of rows ascend.
    add_up(copy.grad)
    table.read = rows, copy
