"""From back-pointers to relations, for many derivations at once and without unifying again.

Each sign's variables get ids. The walk hands them down through the rule table's equations, so
two slots of any two words end with the same id exactly when the derivation equates them.
"""

from dataclasses import dataclass
from itertools import pairwise

import torch
from torch import Tensor

from hpsg_torch.grammar.signs import NO_SLOT
from hpsg_torch.grammar.table import RuleTable
from hpsg_torch.ragged import Rows, marked, take
from hpsg_torch.search.items import LEXICAL

UNEXPRESSED = -1


@dataclass(frozen=True)
class Nodes(Rows):
    """Derivations as back-pointers. They may share nodes."""

    start: Tensor  # a position in the sentence
    end: Tensor
    sign: Tensor
    leaf: Tensor
    left: Tensor
    right: Tensor
    rule: Tensor


@dataclass(frozen=True)
class Derivations:
    """Numbered analyses, each one or more pieces in order, each piece a top node."""

    nodes: Nodes
    top: Tensor  # [pieces]
    analysis: Tensor  # [pieces] ascending
    score: Tensor  # [analyses]


@dataclass(frozen=True)
class Readings:
    """What each analysis says of each word, and its nodes in post-order."""

    leaf: Tensor  # [analyses, stride] -1 for a word that was left out
    arguments: Tensor  # [analyses, stride, slots] a position, UNEXPRESSED or NO_SLOT
    root: Tensor  # [pieces] the position of the semantic head
    node: Tensor  # [visited]
    node_analysis: Tensor  # [visited]


@dataclass(frozen=True)
class _Walk:
    """A *visit* is a node in its place in a derivation. The tops come first, then each level."""

    node: Tensor  # [visits]
    slot: Tensor  # [visits below the tops] twice the mother's visit, plus 1 for a right daughter
    bounds: list[int]  # where each level ends


def _walk(nodes: Nodes, top: Tensor) -> _Walk:
    levels, slots, bounds = [top], [top[:0]], [0]
    while size := levels[-1].shape[0]:
        daughters = torch.stack([take(nodes.left, levels[-1]), take(nodes.right, levels[-1])], 1)
        slot = marked(daughters.view(-1) >= 0)
        levels.append(take(daughters.view(-1), slot))
        slots.append(slot.add_(2 * bounds[-1]))
        bounds.append(bounds[-1] + size)
    return _Walk(torch.cat(levels), torch.cat(slots), bounds[1:])


def _of_rules(column: Tensor, rule: Tensor, otherwise: Tensor) -> Tensor:
    if not column.shape[0]:  # A cold table in which no schema has applied yet.
        return otherwise.expand(rule.shape[0], *otherwise.shape)
    real = (rule >= 0).view(-1, *[1] * otherwise.dim())
    return torch.where(real, take(column, rule.clamp(min=0)), otherwise)


def links_of(table: RuleTable, rule: Tensor) -> Tensor:
    """The equations of edges, as [edges, 2, variables]. A skip passes its daughter's up."""
    unchanged = torch.arange(2 * table.variables, device=rule.device).view(2, -1)
    return _of_rules(table.rule_links, rule, unchanged)


def _hand_down(table: RuleTable, walk: _Walk, rule: Tensor) -> tuple[Tensor, int]:
    """Ids as [visits, variables + 2], and a number above them all. A top's are its own cells'.

    The last column always passes down, and the one before it only to a semantic head daughter.
    """
    variables, width, tops = table.variables, table.variables + 2, len(rule) - len(walk.slot)
    mother, side = walk.slot >> 1, walk.slot & 1
    is_phrase = rule != LEXICAL
    phrase, rule = take(is_phrase.cumsum(0), mother) - 1, take(rule, marked(is_phrase))
    links = take(links_of(table, rule).flatten(0, 1), 2 * phrase + side)  # [daughters, variables]
    schema = _of_rules(table.rule_schema, rule, rule.new_zeros(()))
    sem_head = take(take(table.schema_sem_head, schema) * (rule >= 0), phrase)

    # Each id is copied from a cell: one of the mother's, or a fresh one beyond the visits'.
    cells = walk.node.shape[0] * width
    inherited, fresh = mother[:, None] * width, phrase[:, None] * (2 * variables) + cells
    semantic = torch.where((side == sem_head)[:, None], inherited + variables, cells)
    links += torch.where(links < variables, inherited, fresh - variables)
    source = torch.cat([links, semantic, inherited + variables + 1], 1)
    ids = torch.arange(cells + 2 * variables * rule.shape[0], device=rule.device)
    for begin, end in pairwise(walk.bounds):
        ids[begin * width : end * width] = take(ids, source[begin - tops : end - tops].view(-1))
    return ids[:cells].view(-1, width), ids.shape[0]


def _id_of(ids: Tensor, variable: Tensor, missing: int) -> Tensor:
    return ids.gather(1, variable.clamp(min=0)).masked_fill(variable < 0, missing)


def read(table: RuleTable, entries: Tensor, derivations: Derivations, stride: int) -> Readings:
    """`entries` gives the table's entry for each leaf."""
    nodes, top = derivations.nodes, derivations.top
    walk = _walk(nodes, top)
    rule = take(nodes.rule, walk.node)
    ids, next_id = _hand_down(table, walk, rule)
    piece, semantic = ids[:, -1] // ids.shape[1], ids[:, -2] + 1 == ids[:, -1]
    analysis = take(derivations.analysis, piece)  # [visits]

    word = marked(rule == LEXICAL)
    node, word_ids = take(walk.node, word), take(ids, word)
    position, leaf = take(nodes.start, node), take(nodes.leaf, node)
    entry = take(entries, leaf)
    # Two spare ids: one that no word owns, and one for the words whose own index is not shown.
    owner = top.new_full((next_id + 2,), UNEXPRESSED)
    own = _id_of(word_ids, take(table.entry_self, entry)[:, None], next_id + 1)
    owner.scatter_(0, own[:, 0], position)
    slots = take(table.entry_slots, entry)  # [words, slots]
    arguments = owner[_id_of(word_ids, slots, next_id)].masked_fill(slots == NO_SLOT, NO_SLOT)

    index = take(table.sign_index, take(nodes.sign, top))
    root = take(owner, _id_of(ids[: top.shape[0]], index[:, None], next_id)[:, 0])  # [pieces]
    reached = torch.zeros_like(top).index_add_(
        0, take(piece, word), position * take(semantic, word)
    )

    size = derivations.score.shape[0] * stride
    at = take(analysis, word) * stride + position
    table_of_slots = top.new_full((size, slots.shape[1]), NO_SLOT).index_copy_(0, at, arguments)
    node, analysis = walk.node.flip(0), analysis.flip(0)  # deepest first
    order = (analysis * stride + take(nodes.end, node)).argsort(stable=True)
    return Readings(
        leaf=top.new_full((size,), -1).scatter_(0, at, leaf).view(-1, stride),
        arguments=table_of_slots.view(-1, stride, slots.shape[1]),
        root=torch.where(root >= 0, root, reached),
        node=take(node, order),
        node_analysis=take(analysis, order),
    )
