"""Quick check (Kiefer et al. 1999): reject most failing unifications by comparing rows of types."""

from collections.abc import Sequence
from dataclasses import dataclass

import torch
from torch import Tensor

from hpsg_torch.grammar.grammar import Grammar
from hpsg_torch.grammar.sign_store import SignStore
from hpsg_torch.grammar.signs import FILLED, Failure, Schema, Sign
from hpsg_torch.grammar.storage import Column, State, pack_columns, pack_json, unpack_columns
from hpsg_torch.ragged import marked, take
from hpsg_torch.stages import stage
from hpsg_torch.tfs.hierarchy import TOP
from hpsg_torch.tfs.signature import FeaturePath
from hpsg_torch.tfs.workspace import Workspace

_NO_ROW, _NOT_COMPILED = -1, -2
_PAIRS_AT_ONCE = 1 << 13

Row = tuple[int, ...]


@dataclass
class Counts:
    """What became of the (schema, left, right) triples of the pairs that a table had not seen."""

    left_rejected: int = 0
    """Rejected at once, because the schema does not take the left sign and so has no row."""
    row_rejected: int = 0
    failed: int = 0
    """Passed quick check, then did not unify."""
    unified: int = 0

    @property
    def rejected_share(self) -> float:
        """The share of the failing triples that never reached the unifier."""
        rejected = self.left_rejected + self.row_rejected
        return rejected / (rejected + self.failed) if self.failed else 1.0


class RowReader:
    """Reads the types at a list of paths. A missing path reads as the top, which rejects nothing.

    A daughter's filled index reads as one extra type, which is not compatible with itself.
    """

    def __init__(self, grammar: Grammar, paths: Sequence[FeaturePath]):
        self._grammar = grammar
        self._individual = len(grammar.signature.hierarchy)
        numbers: dict[FeaturePath, int] = {(): 0}
        self._steps: list[tuple[int, str]] = []  # paths with one prefix walk it once
        for path in paths:
            for end in range(1, len(path) + 1):
                if path[:end] not in numbers:
                    numbers[path[:end]] = len(numbers)
                    self._steps.append((numbers[path[: end - 1]], path[end - 1]))
        self._wanted = [numbers[path] for path in paths]

    def right(self, sign: Sign) -> Row:
        return self._read(sign.structure, 0, set(sign.filled))

    def left(self, schema: Schema, sign: Sign) -> Row | None:
        """What the schema asks of its right daughter once it has this left one, if it takes it."""
        partial = self._grammar.combiner.partial(schema, sign)
        if isinstance(partial, Failure):
            return None
        space = Workspace(self._grammar.signature, partial.cells)
        filled = set(map(space.find, partial.filled))
        return self._read(partial.cells, space.find(schema.daughters[1]), filled)

    def compatibility(self) -> Tensor:
        """Whether two types have a common subtype: [types + 1, types + 1]."""
        hierarchy = self._grammar.signature.hierarchy
        codes = [*hierarchy.codes, hierarchy.codes[hierarchy.ids.get(FILLED, TOP)]]
        digits = "".join(format(code, f"0{hierarchy.declared}b") for code in codes)
        bits = torch.frombuffer(bytearray(digits, "ascii"), dtype=torch.uint8) == ord("1")
        members = bits.view(len(codes), -1).float()  # [types + 1, declared types]
        compatible = members @ members.T > 0
        compatible[self._individual, self._individual] = False
        return compatible

    def _read(self, cells: Sequence[int], root: int, filled: set[int]) -> Row:
        offsets = self._grammar.signature.offsets
        nodes, types = [root], [cells[root]]
        for before, feature in self._steps:
            offset = offsets[types[before]].get(feature)
            if offset is None:
                node, type_ = -1, TOP
            else:
                node = nodes[before] + offset
                node += cells[node]
                while (type_ := cells[node]) < 0:
                    node = ~type_
            nodes.append(node)
            types.append(type_)
        return tuple([self._individual if nodes[n] in filled else types[n] for n in self._wanted])


class QuickCheck:
    """Rows for the signs of a store, compiled when first needed. Equal left rows are kept once."""

    def __init__(
        self, grammar: Grammar, signs: SignStore, paths: Sequence[FeaturePath], device: torch.device
    ):
        self.paths = list(paths)
        self.schemata = [schema for schema in grammar.schemata if schema.arity == 2]
        self._signs, self._device = signs, device
        self._reader = RowReader(grammar, self.paths)
        self._compatible = self._reader.compatibility().to(device)
        self._right = Column(device, len(paths), dtype=torch.int32)  # [signs, paths]
        self._left = Column(device, len(paths), dtype=torch.int32)  # [rows, paths]
        self._left_of = Column(device, len(self.schemata), dtype=torch.int32)  # [signs, schemata]
        self._row_ids: dict[Row, int] = {}
        self._saved = {
            "check.right": self._right,
            "check.left": self._left,
            "check.left_of": self._left_of,
        }

    @stage("quick check")
    def survivors(self, left: Tensor, right: Tensor, counts: Counts) -> Tensor:
        """The (pair, number in `schemata`) that may unify, in ascending order: [survivors, 2]."""
        self.compile(left)
        kept = []
        for start in range(0, len(left), _PAIRS_AT_ONCE):
            lot = slice(start, start + _PAIRS_AT_ONCE)
            rows = take(self._left_of.values, left[lot])  # [pairs, schemata]
            pair, schema = (rows != _NO_ROW).nonzero().unbind(1)  # [triples]
            asked = take(self._left.values, rows[pair, schema])  # [triples, paths]
            given = take(self._right.values, take(right[lot], pair))  # [triples, paths]
            cells = given.add_(asked, alpha=len(self._compatible))
            passes = take(self._compatible.view(-1), cells.view(-1)).view_as(cells).all(1)
            kept.append(torch.stack([pair + start, schema], 1)[passes])
            counts.left_rejected += rows.numel() - len(pair)
            counts.row_rejected += len(pair) - len(kept[-1])
        return torch.cat(kept)

    def compile(self, left: Tensor) -> None:
        """Make sure that every sign has its right row, and that these have their left rows."""
        sign, added = self._signs.sign, range(len(self._right), len(self._signs))
        self._right.extend([self._reader.right(sign(number)) for number in added])
        self._left_of.extend([[_NOT_COMPILED] * len(self.schemata)] * len(added))
        waiting = marked(take(self._left_of.values, left)[:, 0] == _NOT_COMPILED)
        if not waiting.shape[0]:
            return
        new = take(left, waiting).unique()
        rows: list[Row] = []

        def row_id(row: Row | None) -> int:
            if row is None:
                return _NO_ROW
            if row not in self._row_ids:
                self._row_ids[row] = len(self._left) + len(rows)
                rows.append(row)
            return self._row_ids[row]

        ids = [
            [row_id(self._reader.left(schema, sign(number))) for schema in self.schemata]
            for number in new.tolist()
        ]
        self._left.extend(rows)
        self._left_of.values[new] = torch.tensor(ids, dtype=torch.int32).to(self._device)

    def state(self) -> State:
        return pack_columns(self._saved) | {"check.paths": pack_json(self.paths)}

    def restore(self, state: State) -> None:
        unpack_columns(self._saved, state)
