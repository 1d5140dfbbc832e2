"""From back-pointers to relations, for many derivations at once and without unifying again.

Each sign's variables get ids. The walk hands them down through the rule table's equations, so
two slots of any two words end with the same id exactly when the derivation equates them.
"""

from dataclasses import dataclass

import torch
from torch import Tensor

from hpsg_torch.grammar.signs import NO_SLOT
from hpsg_torch.grammar.table import RuleTable
from hpsg_torch.ragged import Rows, marked, positions, take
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
class _Visits(Rows):
    node: Tensor
    piece: Tensor
    semantic: Tensor  # whether only semantic head daughters lead here
    ids: Tensor  # [visits, variables]


def _of_rules(column: Tensor, rule: Tensor, otherwise: Tensor) -> Tensor:
    if not column.shape[0]:  # A cold table in which no schema has applied yet.
        return otherwise.expand(rule.shape[0], *otherwise.shape)
    real = (rule >= 0).view(-1, *[1] * otherwise.dim())
    return torch.where(real, take(column, rule.clamp(min=0)), otherwise)


def links_of(table: RuleTable, rule: Tensor) -> Tensor:
    """The equations of edges, as [edges, 2, variables]. A skip passes its daughter's up."""
    unchanged = torch.arange(2 * table.variables, device=rule.device).view(2, -1)
    return _of_rules(table.rule_links, rule, unchanged)


def _descend(table: RuleTable, nodes: Nodes, visits: _Visits, first_id: int) -> _Visits:
    """Visit the daughters of phrases. Each phrase uses up twice `variables` fresh ids."""
    size, variables = visits.ids.shape
    rule = take(nodes.rule, visits.node)
    fresh = torch.arange(first_id, first_id + 2 * variables * size, device=rule.device)
    classes = torch.cat([visits.ids, fresh.view(size, -1)], 1)  # [phrases, 3 * variables]
    ids = classes.gather(1, links_of(table, rule).flatten(1))  # [phrases, 2 * variables]
    first = rule.new_zeros(())
    sem_head = take(table.schema_sem_head, _of_rules(table.rule_schema, rule, first)) * (rule >= 0)
    daughters = _Visits(
        node=torch.cat([take(nodes.left, visits.node), take(nodes.right, visits.node)]),
        piece=visits.piece.repeat(2),
        semantic=visits.semantic.repeat(2) & torch.cat([sem_head == 0, sem_head == 1]),
        ids=torch.cat(ids.tensor_split(2, 1)),
    )
    return daughters.select(marked(daughters.node >= 0))


def _id_of(ids: Tensor, variable: Tensor, missing: int) -> Tensor:
    return ids.gather(1, variable.clamp(min=0)).masked_fill(variable < 0, missing)


def read(table: RuleTable, entries: Tensor, derivations: Derivations, stride: int) -> Readings:
    """`entries` gives the table's entry for each leaf."""
    nodes, top, variables = derivations.nodes, derivations.top, table.variables
    next_id = top.shape[0] * variables
    top_ids = torch.arange(next_id, device=top.device).view(-1, variables)
    visits = _Visits(top, positions(top), torch.ones_like(top, dtype=torch.bool), top_ids)
    found, seen = [], []
    while True:
        seen.append((visits.node, visits.piece))
        is_word = take(nodes.rule, visits.node) == LEXICAL
        found.append(visits.select(marked(is_word)))
        phrases = visits.select(marked(~is_word))
        if not len(phrases):
            break
        visits = _descend(table, nodes, phrases, next_id)
        next_id += 2 * variables * len(phrases)

    words = _Visits.join(found)
    position, leaf = take(nodes.start, words.node), take(nodes.leaf, words.node)
    entry = take(entries, leaf)
    # Two spare ids: one that no word owns, and one for the words whose own index is not shown.
    owner = top.new_full((next_id + 2,), UNEXPRESSED)
    own = _id_of(words.ids, take(table.entry_self, entry)[:, None], next_id + 1)
    owner.scatter_(0, own[:, 0], position)
    slots = take(table.entry_slots, entry)  # [words, slots]
    arguments = owner[_id_of(words.ids, slots, next_id)].masked_fill(slots == NO_SLOT, NO_SLOT)

    index = take(table.sign_index, take(nodes.sign, top))
    root = take(owner, _id_of(top_ids, index[:, None], next_id)[:, 0])  # [pieces]
    reached = torch.zeros_like(top).index_add_(0, words.piece, position * words.semantic)

    size = derivations.score.shape[0] * stride
    at = take(derivations.analysis, words.piece) * stride + position
    table_of_slots = top.new_full((size, slots.shape[1]), NO_SLOT).index_copy_(0, at, arguments)
    node, piece = map(torch.cat, zip(*reversed(seen), strict=True))  # deepest first
    analysis = take(derivations.analysis, piece)
    order = (analysis * stride + take(nodes.end, node)).argsort(stable=True)
    return Readings(
        leaf=top.new_full((size,), -1).scatter_(0, at, leaf).view(-1, stride),
        arguments=table_of_slots.view(-1, stride, slots.shape[1]),
        root=torch.where(root >= 0, root, reached),
        node=take(node, order),
        node_analysis=take(analysis, order),
    )
