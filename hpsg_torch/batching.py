"""How many sentences are parsed together, and which."""

from collections.abc import Iterator

import torch

BATCH_SIZE = 2048
# A GPU's batch fills half its free memory at this much a sentence, but within these limits.
SENTENCE_BYTES, SMALLEST_BATCH, LARGEST_BATCH = 1 << 20, 32, 8192
TYPICAL_COST = 3000  # That of a sentence of 36 words among others like it.


def batch_size_for(device: torch.device) -> int:
    """A GPU takes as many kernels for a large batch as for a small one, so it gets a large one."""
    if device.type != "cuda":
        return BATCH_SIZE
    free, _ = torch.cuda.mem_get_info(device)
    return min(max(free // 2 // SENTENCE_BYTES, SMALLEST_BATCH), LARGEST_BATCH)


def cost(length: int, longest: int, padded: bool) -> int:
    """A sentence's share of a batch's memory: its head scores, and then its chart.

    Some techniques are `padded`: they give each sentence a square as large as the longest's.
    """
    return (5 * longest if padded else length) * longest + length**3 // 32


def batches_by_cost(
    lengths: dict[int, int], batch_size: int, padded: bool = False
) -> Iterator[list[int]]:
    """Group numbered sentences by length, the shortest first in each group.

    A batch takes a step for each word of its longest sentence. So the long ones go first, and the
    batch that is left part full is the cheapest.
    """
    batch: list[int] = []
    spare = 0
    for number in sorted(lengths, key=lengths.__getitem__)[::-1]:
        length = lengths[number]
        if batch:
            spare -= cost(length, lengths[batch[0]], padded)
            if spare < 0 or len(batch) == batch_size:
                yield batch[::-1]
                batch = []
        if not batch:
            spare = batch_size * TYPICAL_COST - cost(length, length, padded)
        batch.append(number)
    if batch:
        yield batch[::-1]
