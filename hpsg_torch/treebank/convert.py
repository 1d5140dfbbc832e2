"""From a Penn-style tree to a derivation that the grammar licenses, with its relations."""

from dataclasses import replace

from hpsg_torch.grammar.derivation import Derivation, Leaf, leaves
from hpsg_torch.grammar.grammar import Grammar
from hpsg_torch.grammar.replay import ReplayError, replay
from hpsg_torch.grammar.signs import Sign
from hpsg_torch.treebank import cleanup, restructure
from hpsg_torch.treebank.antecedents import find_antecedents
from hpsg_torch.treebank.check import bound_traces, unyielded
from hpsg_torch.treebank.coordination import group_coordinations
from hpsg_torch.treebank.derive import derive
from hpsg_torch.treebank.example import ROOT, Example
from hpsg_torch.treebank.gaps import thread_gaps
from hpsg_torch.treebank.kinds import settle_kinds
from hpsg_torch.treebank.roles import to_units
from hpsg_torch.treebank.tree import Tree
from hpsg_torch.treebank.units import Unit

TRANSFORMATIONS = (
    restructure.balance_brackets,
    restructure.group_brackets,
    restructure.raise_punctuation,
    restructure.unwrap_parentheticals,
    restructure.share_nouns,
    restructure.group_possessors,
    restructure.raise_to_object,
    group_coordinations,
    restructure.group_appositions,
    find_antecedents,
)


def convert(tree: Tree, grammar: Grammar, *, join_hyphens: bool = False) -> Example | None:
    """The tree's example, converted or not, or None if it has no words."""
    try:
        root = analyse(tree, join_hyphens=join_hyphens)
        return _example(root, grammar) if root else None
    except (AssertionError, LookupError, ValueError, RecursionError):
        # Treebanks hold bracketings that no guideline allows. One must not stop the training.
        words = cleanup.cleaned(tree).words()
        unknown = (None,) * len(words)
        forms, tags = tuple(w.word or "" for w in words), tuple(w.label for w in words)
        return Example(forms, tags, unknown, unknown, failure="unforeseen bracketing")


def _example(root: Unit, grammar: Grammar) -> Example:
    words = sorted((u for u in root.units() if not u.trace), key=lambda unit: unit.position)
    derivation = derive(root)
    found = sorted(leaves(derivation), key=lambda leaf: leaf.position)
    example = Example(
        words=tuple(word.word for word in words),
        tags=tuple(word.tag for word in words),
        templates=tuple(leaf.template for leaf in found),
        heads=tuple(int(word.parent.position) if word.parent else ROOT for word in words),
        traces=tuple(trace.trace or "" for trace in bound_traces(root)),
    )
    if found != list(leaves(derivation)):
        return _failed(example, "crossing branches", set(range(len(words))))
    try:
        semantics = replay(grammar, derivation)
    except ReplayError as error:
        unsound: set[int] = set()
        _find_unsound(grammar, derivation, unsound)
        return _failed(example, error.reason, unsound or {int(root.position)})
    if missed := unyielded(root, semantics):
        reason = f"no relation for a {missed[0].trace} {missed[0].role.name.lower()}"
        hosts = {int(trace.parent.position) for trace in missed if trace.parent}
        return _failed(example, reason, hosts)
    return replace(example, derivation=derivation, semantics=semantics)


def analyse(tree: Tree, *, join_hyphens: bool = False) -> Unit | None:
    """The head of the sentence, with every word's class and role. `tree` is left as it was."""
    top = cleanup.cleaned(tree)
    if top.is_empty:
        return None
    if join_hyphens:
        cleanup.join_hyphenated(top)
    for step in TRANSFORMATIONS:
        step(top)
    root = to_units(top)
    thread_gaps(root)
    settle_kinds(root)
    return root


def _failed(example: Example, reason: str, unsound: set[int]) -> Example:
    return replace(
        example,
        templates=tuple(None if i in unsound else t for i, t in enumerate(example.templates)),
        heads=tuple(None if i in unsound else h for i, h in enumerate(example.heads)),
        failure=reason,
    )


def _find_unsound(grammar: Grammar, node: Derivation, unsound: set[int]) -> tuple[Sign | None, int]:
    """The node's sign, if any, and its head word. Collects the heads that fail to combine."""
    if isinstance(node, Leaf):
        entry = grammar.entry(node.template)
        if entry is None:
            unsound.add(node.position)
        return entry.sign if entry else None, node.position
    below = [_find_unsound(grammar, daughter, unsound) for daughter in node.daughters]
    signs = [sign for sign, _ in below if sign is not None]
    schema = grammar.schema_named.get(node.schema)
    mother = None
    if len(signs) == len(below):
        mother = grammar.apply(schema, *signs) if schema else None
        if mother is None:
            unsound.update(head for _, head in below)
    return mother, below[schema.head if schema else 0][1]
