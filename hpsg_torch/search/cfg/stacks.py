"""The stacks and queues of many shift-reduce parses, which all step together."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import torch
from torch import Tensor

from hpsg_torch.grammar.signs import UNARY_LAYERS
from hpsg_torch.ragged import Rows, Table, marked, positions, take
from hpsg_torch.search.cfg.guide import FINISH, FIRST_SCHEMA, SHIFT, Guide
from hpsg_torch.search.chart import Chart
from hpsg_torch.search.forest import UNIT
from hpsg_torch.search.items import Items

ABSENT = 0  # The chart's first item stands for an element that is not there.
LOOK = 4  # How many elements of the stack and of the queue a feature may read.


@dataclass(frozen=True)
class Notes(Rows):
    """What the parser knows of an item besides what the chart does."""

    guide: Tensor  # its item in the guiding forest
    left_dependent: Tensor  # the item that its head word took last on that side, or ABSENT
    right_dependent: Tensor


class Phrases:
    """The items that the parses of a batch make. They go in a chart, to be read as usual."""

    def __init__(self, chart: Chart):
        self.chart = chart
        nothing = chart.lattice.lengths[:0]
        self._notes = Table(Notes(nothing, nothing, nothing))
        any_word = marked(chart.lattice.entry >= 0)[:1]
        self.add_words(any_word, torch.full_like(any_word, UNIT))

    @property
    def notes(self) -> Notes:
        return self._notes.rows

    def add_words(self, leaf: Tensor, guide: Tensor) -> Tensor:
        words, zero = self.chart.words(leaf), torch.zeros_like(leaf)
        return self._add(words, Notes(guide, zero + ABSENT, zero + ABSENT))

    def add_unary(self, daughter: Tensor, rule: Tensor, guide: Tensor) -> Tensor:
        below = self.chart.items.select(daughter)
        sign, none = take(self.chart.table.rule_mother, rule), torch.full_like(rule, -1)
        made = replace(
            below, layer=below.layer + 1, sign=sign, left=daughter, right=none, rule=rule
        )
        return self._add(made, replace(self.notes.select(daughter), guide=guide))

    def add_binary(self, left: Tensor, right: Tensor, rule: Tensor, guide: Tensor) -> Tensor:
        items, regrets, table = self.chart.items, self.chart.regrets, self.chart.table
        head_first = take(table.schema_head, take(table.rule_schema, rule)) == 0
        head, other = left.where(head_first, right), right.where(head_first, left)
        heads, others, notes = items.select(head), items.select(other), self.notes.select(head)
        arc = regrets.arc(*(take(regrets.leaf_place, each.leaf) for each in (others, heads)))
        score = heads.score + others.score + arc
        made = replace(
            heads,
            start=take(items.start, left),
            width=heads.width + others.width,
            layer=torch.zeros_like(rule),
            sign=take(table.rule_mother, rule),
            left=left,
            right=right,
            rule=rule,
            score=score,
            regret=score,
        )
        before = notes.left_dependent.where(head_first, other)
        return self._add(made, Notes(guide, before, other.where(head_first, notes.right_dependent)))

    def _add(self, items: Items, notes: Notes) -> Tensor:
        first = len(self.chart.items)
        self.chart.store(items)
        self._notes.append(notes)
        return positions(items.leaf) + first


@dataclass(frozen=True)
class Choices(Rows):
    """Parses that have more than one action open."""

    parse: Tensor
    stack: Tensor  # [parses, LOOK] items from the top down, or ABSENT
    queue: Tensor  # [parses, LOOK]
    legal: Tensor  # [parses, actions]


# From the choices and the number of the step, an action for each.
Policy = Callable[[Choices, int], Tensor]


class Stacks:
    """Each row of `leaf`, [parses, stride], is a run of words from column 0, and then -1."""

    def __init__(self, phrases: Phrases, leaf: Tensor, guide: Guide | None):
        self._phrases, self._guide, self._table = phrases, guide, phrases.chart.table
        parse, position = (leaf >= 0).nonzero().unbind(1)
        items = guide.words[parse, position] if guide else torch.full_like(parse, UNIT)
        self._queue = leaf.new_full((leaf.shape[0], leaf.shape[1] + LOOK), ABSENT)
        self._queue[parse, position] = phrases.add_words(leaf[parse, position], items)
        self._look = torch.arange(LOOK, device=leaf.device)
        binary = [schema.arity == 2 for schema in self._table.grammar.schemata]
        self._binary = torch.tensor([False] * FIRST_SCHEMA + binary).to(leaf.device)  # [actions]
        # The first word is shifted at once. Below it lie absent elements, for features to read.
        self._stack = torch.full_like(self._queue, ABSENT)
        self._stack[:, LOOK] = self._queue[:, 0]
        self._next = torch.ones_like(leaf[:, 0])
        self._top = self._next * LOOK
        self.finished = torch.zeros_like(self._next, dtype=torch.bool)

    def run(self, policy: Policy) -> None:
        """Step until each parse has finished, or has no action left."""
        parse, step = positions(self._next), 0
        while parse.shape[0]:
            parse, step = self._step(parse, policy, step), step + 1

    def pieces(self) -> tuple[Tensor, Tensor]:
        """What is left on the stacks, in order: (parse, item)."""
        held = (self._stack != ABSENT) & (positions(self._stack.T) <= self._top[:, None])
        return held.nonzero()[:, 0], self._stack[held]

    def _step(self, parse: Tensor, policy: Policy, step: int) -> Tensor:
        phrases = self._phrases
        stack = self._stack[parse[:, None], take(self._top, parse)[:, None] - self._look]
        queue = self._queue[parse[:, None], take(self._next, parse)[:, None] + self._look]
        top, below = stack[:, 0], stack[:, 1]
        rules, made, legal = self._actions(below, top, queue[:, 0])  # [parses, actions]

        count = legal.sum(1)
        action = legal.int().argmax(1).masked_fill(count == 0, -1)
        open_ = marked(count > 1)
        if open_.shape[0]:
            action[open_] = policy(Choices(parse, stack, queue, legal).select(open_), step)
        rule, made = (each.gather(1, action.clamp(min=0)[:, None])[:, 0] for each in (rules, made))

        applies = action >= FIRST_SCHEMA
        is_binary = applies & take(self._binary, action.clamp(min=0))
        shift, unary, binary = map(marked, (action == SHIFT, applies & ~is_binary, is_binary))
        new = queue[:, 0].where(action == SHIFT, top)
        if unary.shape[0]:
            new[unary] = phrases.add_unary(top[unary], rule[unary], made[unary])
        new[binary] = phrases.add_binary(below[binary], top[binary], rule[binary], made[binary])
        if self._guide:
            self._guide.shift_after(take(phrases.notes.guide, top[shift]))
        self._next.index_add_(0, parse, (action == SHIFT).long())
        self._top.index_add_(0, parse, (action == SHIFT).long() - is_binary.long())
        self._stack[parse, take(self._top, parse)] = new
        self.finished[parse] = action == FINISH
        return take(parse, marked(applies | (action == SHIFT)))

    def _actions(self, below: Tensor, top: Tensor, word: Tensor) -> tuple[Tensor, Tensor, Tensor]:
        """For each action: its rule, its item in the guide, and whether it is legal."""
        table, items, notes = self._table, self._phrases.chart.items, self._phrases.notes
        sign = take(items.sign, top)
        rules = top.new_full((top.shape[0], self._binary.shape[0]), -1)
        made, may_pair = torch.full_like(rules, UNIT), below != ABSENT
        if self._guide:
            made = self._guide.actions(take(notes.guide, below), take(notes.guide, top))
            may_pair = ((made != UNIT) & self._binary).any(1)
        pair = marked(may_pair)
        source, rule = table.binary(take(items.sign, take(below, pair)), take(sign, pair))
        rules[take(pair, source), take(table.rule_schema, rule) + FIRST_SCHEMA] = rule
        single = marked(take(items.layer, top) < UNARY_LAYERS)
        source, rule = table.unary(take(sign, single))
        rules[take(single, source), take(table.rule_schema, rule) + FIRST_SCHEMA] = rule

        legal, is_root = rules >= 0, take(table.sign_root, sign)
        legal[:, SHIFT] = word != ABSENT
        if self._guide:
            legal[:, FINISH] = is_root
            return rules, made, legal & (made != UNIT)
        legal[:, FINISH] = (word == ABSENT) & (below == ABSENT) & is_root
        return rules, made, legal
