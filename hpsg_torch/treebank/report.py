"""How well a treebank converted."""

from collections import Counter
from collections.abc import Sequence

from hpsg_torch.treebank.example import Example
from hpsg_torch.treebank.templates import is_catch_all

REASONS_SHOWN = 10


def conversion_report(examples: Sequence[Example]) -> str:
    converted = [example for example in examples if example.failure is None]
    lines = [f"converted: {_share(len(converted), len(examples))} trees"]
    seen = Counter(kind for example in examples for kind in set(example.traces))
    kept = Counter(kind for example in converted for kind in set(example.traces))
    for kind, count in seen.most_common():
        lines.append(f"  with a bound {kind}: {_share(kept[kind], count)}")
    templates = [t for example in converted for t in example.templates if t]
    loose = sum(map(is_catch_all, templates))
    lines.append(f"catch-all templates: {_share(loose, len(templates))} words")
    reasons = Counter(example.failure for example in examples if example.failure)
    if reasons:
        lines.append("commonest reasons for the rest:")
        lines += [f"  {count:6,}  {reason}" for reason, count in reasons.most_common(REASONS_SHOWN)]
    return "\n".join(lines)


def _share(part: int, whole: int) -> str:
    return f"{100 * part / max(whole, 1):.1f}%, {part:,} of {whole:,}"
