"""Apply a schema to its daughters, one at a time."""

from functools import lru_cache
from typing import NamedTuple

from hpsg_torch.grammar.signs import FILLED, INDEX, MAX_VARIABLES, Failure, Rule, Schema, Sign
from hpsg_torch.tfs.operations import nodes
from hpsg_torch.tfs.signature import Signature, Structure
from hpsg_torch.tfs.workspace import CycleError, Workspace

CACHE_SIZE = 1 << 14


class Partial(NamedTuple):
    """A schema's workspace with its first daughters unified in."""

    cells: tuple[int, ...]
    goals: tuple[int, ...]
    variables: tuple[tuple[int, ...], ...] = ()
    filled: tuple[int, ...] = ()


class Combiner:
    """Unifies signs with schemata, and remembers the work done for each left daughter."""

    def __init__(self, signature: Signature):
        self.signature = signature
        self.index_types = signature.hierarchy.below(INDEX)
        self.filled_types = signature.hierarchy.below(FILLED)
        self.sign = lru_cache(CACHE_SIZE)(self._sign)
        self.partial = lru_cache(CACHE_SIZE)(self._partial)

    def combine(self, schema: Schema, *signs: Sign) -> Rule | Failure:
        if len(signs) != schema.arity:
            return Failure(f"takes {schema.arity} daughters")
        before = self.partial(schema, *signs[:-1])
        if isinstance(before, Failure):
            return before
        space = Workspace(self.signature, before.cells)
        after = self._add_daughter(space, schema, before, signs[-1])
        if isinstance(after, Failure):
            return after
        if after.goals:
            return Failure("APPEND of an open list")
        try:
            structure, placed = space.extract(schema.mother, within=0)
        except CycleError:
            return Failure("cycle")
        mother = self.sign(structure)
        if len(mother.variables) > MAX_VARIABLES:
            return Failure("too many indices")
        return Rule(mother, _links(space, after.variables, mother, placed))

    def accepts(self, condition: Structure, sign: Sign) -> bool:
        """Whether the sign unifies with a condition, its filled indices staying distinct."""
        space = Workspace(self.signature, sign.structure)
        if not space.unify(0, space.add(condition)) or _merged(space, sign.filled):
            return False
        try:
            space.extract(0)
        except CycleError:
            return False
        return True

    def _sign(self, structure: Structure) -> Sign:
        indices = [
            at for at in nodes(self.signature, structure) if structure[at] in self.index_types
        ]
        filled = [at for at in indices if structure[at] in self.filled_types]
        return Sign(structure, tuple(indices), tuple(filled))

    def _partial(self, schema: Schema, left: Sign | None = None) -> Partial | Failure:
        empty = Partial(schema.structure, schema.goals)
        if left is None:
            return empty
        space = Workspace(self.signature, schema.structure)
        after = self._add_daughter(space, schema, empty, left)
        return after if isinstance(after, Failure) else after._replace(cells=tuple(space.cells))

    @staticmethod
    def _add_daughter(
        space: Workspace, schema: Schema, before: Partial, sign: Sign
    ) -> Partial | Failure:
        """Unify in the next daughter. The result's cells are left in `space`."""
        root = space.add(sign.structure)
        if not space.unify(schema.daughters[len(before.variables)], root):
            return Failure(f"clash at {'.'.join(space.clash[0]) or 'the root'}")
        # A goal is solved as soon as it can be, so that quick check sees the bound that it sets.
        waiting = []
        for goal in before.goals:
            front = space.elements(space.value(goal, "FRONT"))
            if front is None:
                waiting.append(goal)
            elif not space.unify_list(
                space.value(goal, "RESULT"), front, space.value(goal, "BACK")
            ):
                number = schema.goals.index(goal) + 1
                return Failure(f"clash in APPEND goal {number}")
        filled = (*before.filled, *[root + node for node in sign.filled])
        if _merged(space, filled):
            return Failure("two filled indices meet")
        variables = tuple([root + node for node in sign.variables])
        return Partial((), tuple(waiting), (*before.variables, variables), filled)


def _merged(space: Workspace, distinct: tuple[int, ...]) -> bool:
    return len(set(map(space.find, distinct))) < len(distinct)


def _links(
    space: Workspace, daughters: tuple[tuple[int, ...], ...], mother: Sign, placed: dict[int, int]
) -> tuple[tuple[int, ...], ...]:
    ended: dict[int, int] = {}
    return tuple(
        tuple(
            [
                mother.variables.index(placed[node])
                if node in placed
                else ended.setdefault(node, MAX_VARIABLES + len(ended))
                for node in map(space.find, variables)
            ]
        )
        for variables in daughters
    )
