"""Preserved iterative parsing: what earlier rounds found out about items and their pairs.

A wider round walks the chart exactly as a fresh one would, and so gives the same result. But a
pair that was met before, even one whose edges were then pruned, takes its rules and their
scores from here.
"""

from collections.abc import Callable

import torch
from torch import Tensor

from hpsg_torch.grammar.signs import UNARY_LAYERS
from hpsg_torch.ragged import Buffer, expand_ranges, find, is_first, marked, positions, take
from hpsg_torch.search.items import Items
from hpsg_torch.search.lattice import Regrets

ITEM_BITS, SIGN_BITS = 27, 22
LEFT_SHIFT = 62 - ITEM_BITS

# From the positions of some keys to their values: (position among those given, value).
Compute = Callable[[Tensor], tuple[Tensor, Tensor]]


class Memo:
    """A map from a key to any number of values. New keys are found again after `settle`."""

    def __init__(self) -> None:
        self._parts: list[tuple[Tensor, Tensor, Tensor]] = []  # keys, each value's key, values
        self._settled = False
        self.recalled = 0

    def recall(self, keys: Tensor, compute: Compute) -> tuple[Tensor, Tensor]:
        """The values of all keys in order, as (position of the key, value)."""
        if not self._settled:
            source, values = compute(positions(keys))
            self._parts.append((keys, take(keys, source), values))
            return source, values
        known, owners, stored = self._parts[0]
        new = marked(~find(known, keys)[1])
        self.recalled += keys.shape[0] - new.shape[0]
        source, values = compute(new)
        source = take(new, source)
        self._parts.append((take(keys, new), take(keys, source), values))
        first = torch.searchsorted(owners, keys)
        old, at = expand_ranges(first, torch.searchsorted(owners, keys, right=True) - first)
        source, order = torch.cat([source, old]).sort(stable=True)
        return source, take(torch.cat([values, take(stored, at)]), order)

    def settle(self, wanted: Callable[[Tensor], Tensor]) -> None:
        if not self._parts:
            return
        keys, owners, values = map(torch.cat, zip(*self._parts, strict=True))
        kept = marked(wanted(owners))
        owners, order = take(owners, kept).sort(stable=True)
        keys = take(keys, marked(wanted(keys))).sort().values
        self._parts = [(keys, owners, take(values, take(kept, order)))]
        self._settled = keys.shape[0] > 0


class Memory:
    """Knows an item again in a later round, by the number it was first stored under."""

    def __init__(self, regrets: Regrets):
        self._regrets = regrets
        self._origin = Buffer(regrets.lengths)
        self._known = self._known_origin = regrets.lengths[:0]
        self.rules, self.scores = Memo(), Memo()

    def _content(self, items: Items) -> Tensor:
        stride = self._regrets.stride
        span = (items.leaf * stride + items.start % stride) * stride + items.width
        return ((span * (UNARY_LAYERS + 1) + items.layer) << SIGN_BITS) + items.sign

    def meet(self, items: Items) -> None:
        """Take note of items as the chart stores them."""
        origin = positions(items.start) + self._origin.values.shape[0]
        if self._known.shape[0]:
            content = self._content(items)
            at, found = find(self._known, content)
            found &= is_first(content)  # Unary layers may hold twins.
            origin = torch.where(found, take(self._known_origin, at), origin)
        self._origin.append(origin)

    def key(self, left: Tensor, right: Tensor | None) -> Tensor:
        """Name a pair, or a unary daughter. The low 8 bits are left for a schema."""
        key = take(self._origin.values, left) << LEFT_SHIFT
        if right is None:
            return key
        return key + ((take(self._origin.values, right) + 1) << (LEFT_SHIFT - ITEM_BITS))

    def settle(self, items: Items, active: Tensor) -> None:
        """Before a round, index all that is known of the sentences that go round again."""
        again = take(active, items.start // self._regrets.stride)  # [items]
        kept = marked(again)
        self._known, order = self._content(items.select(kept)).sort()
        self._known_origin = take(self._origin.values, take(kept, order))
        for memo in self.rules, self.scores:
            memo.settle(lambda keys: take(again, keys >> LEFT_SHIFT))
