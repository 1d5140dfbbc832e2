"""Choose the paths that quick check compares, and measure how well they do."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence

import torch

from hpsg_torch.grammar.grammar import Grammar
from hpsg_torch.grammar.quickcheck import Counts, QuickCheck, RowReader
from hpsg_torch.grammar.sign_store import SignStore
from hpsg_torch.grammar.signs import Failure, Sign
from hpsg_torch.tfs.hierarchy import BOTTOM
from hpsg_torch.tfs.operations import paths
from hpsg_torch.tfs.signature import FeaturePath

WIDTH = 32
_CANDIDATES = 256


def default_paths(grammar: Grammar, signs: Iterable[Sign], width: int = WIDTH) -> list[FeaturePath]:
    """The paths where the schemata's daughters and these signs most often differ in type."""
    signature = grammar.signature
    starts = [(schema.structure, node) for schema in grammar.schemata for node in schema.daughters]
    seen: defaultdict[FeaturePath, Counter[int]] = defaultdict(Counter)
    for structure, start in starts + [(sign.structure, 0) for sign in signs]:
        for path, node in paths(signature, structure, start):
            seen[path][structure[node]] += 1

    def clashes(path: FeaturePath) -> int:
        types = seen[path].items()
        return sum(m * n for a, m in types for b, n in types if signature.meets[a][b] == BOTTOM)

    return sorted(seen, key=lambda path: (-clashes(path), len(path), path))[:width] or [()]


def choose_paths(
    grammar: Grammar, pairs: Sequence[tuple[Sign, Sign]], width: int = WIDTH
) -> list[FeaturePath]:
    """Greedily take the path that rejects the most triples which no earlier path rejects."""
    signs = list(dict.fromkeys(sign for pair in pairs for sign in pair))
    frequency = Counter(
        path for sign in signs for path, _ in paths(grammar.signature, sign.structure)
    )
    ranked = default_paths(grammar, signs, _CANDIDATES)
    candidates = list(dict.fromkeys(ranked + [p for p, _ in frequency.most_common(_CANDIDATES)]))
    rejects = _rejections(grammar, pairs, candidates)  # [triples, candidates]
    chosen: list[FeaturePath] = []
    while len(chosen) < width and rejects.any():
        best = int(rejects.sum(0).argmax())
        chosen.append(candidates[best])
        rejects = rejects[~rejects[:, best]]
    return list(dict.fromkeys(chosen + ranked))[:width]


def measure_paths(
    grammar: Grammar, checked: Sequence[FeaturePath], pairs: Sequence[tuple[Sign, Sign]]
) -> Counts:
    """What a cold table's quick check does with these pairs; see `Counts.rejected_share`."""
    counts, device = Counts(), torch.device("cpu")
    if not pairs:
        return counts
    signs = SignStore(grammar, device)
    check = QuickCheck(grammar, signs, checked, device)
    left, right = torch.tensor([[signs.intern(sign) for sign in pair] for pair in pairs]).unbind(1)
    for pair, schema in check.survivors(left, right, counts).tolist():
        if isinstance(grammar.combiner.combine(check.schemata[schema], *pairs[pair]), Failure):
            counts.failed += 1
        else:
            counts.unified += 1
    return counts


def _rejections(
    grammar: Grammar, pairs: Sequence[tuple[Sign, Sign]], candidates: list[FeaturePath]
) -> torch.Tensor:
    """For each triple whose schema takes its left sign, whether each path rejects it."""
    reader = RowReader(grammar, candidates)
    clash = ~reader.compatibility()
    rights: defaultdict[Sign, list[torch.Tensor]] = defaultdict(list)
    rows = {sign: torch.tensor(reader.right(sign)) for sign in {right for _, right in pairs}}
    for left, right in pairs:
        rights[left].append(rows[right])
    found = [torch.zeros((0, len(candidates)), dtype=torch.bool)]
    for left, given in rights.items():
        for schema in grammar.schemata:
            if schema.arity == 2 and (asked := reader.left(schema, left)) is not None:
                found.append(clash[torch.tensor(asked), torch.stack(given)])
    return torch.cat(found)
