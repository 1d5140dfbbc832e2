"""From a template's name to its lexical entry."""

import re
from functools import lru_cache

from hpsg_torch.grammar.application import CACHE_SIZE, Combiner
from hpsg_torch.grammar.derivation import Template
from hpsg_torch.grammar.signs import (
    MAX_VARIABLES,
    NO_SLOT,
    NOT_IN_SIGN,
    SLOT_FEATURES,
    Entry,
    Failure,
    Schema,
    Sign,
)
from hpsg_torch.tfs.signature import NULL
from hpsg_torch.tfs.workspace import CycleError, Workspace

_LEXEME = re.compile(r"([^(),]+)(?:\(([^()]*)\))?")


class Lexicon:
    def __init__(self, combiner: Combiner, rules: dict[str, Schema]):
        self._combiner, self._signature = combiner, combiner.signature
        self.rules = rules
        self.whole = lru_cache(CACHE_SIZE)(self._whole)
        self.lookup = lru_cache(CACHE_SIZE)(self._lookup)

    def _lookup(self, template: Template) -> Entry | Failure:
        whole = self.whole(template)
        if isinstance(whole, Failure):
            return whole
        space = Workspace(self._signature, whole.structure)
        root, family = space.follow(0, ("SIGN",)), space.follow(0, ("PRED", "FAMILY"))
        if root is None or family is None:
            return Failure("not a lexical entry")
        structure, placed = space.extract(root)
        sign = self._combiner.sign(structure)
        if len(sign.variables) > MAX_VARIABLES:
            return Failure("too many indices")

        def variable(feature: str) -> int:
            node = space.follow(0, ("PRED", feature))
            if node is None or space.type_of(node) not in self._combiner.index_types:
                return NO_SLOT
            return sign.variables.index(placed[node]) if node in placed else NOT_IN_SIGN

        slots = tuple(variable(feature) for feature in SLOT_FEATURES)
        name = self._signature.hierarchy.names[space.type_of(family)].strip('"')
        return Entry(sign, _predicate_type(name, slots), max(variable("ARG0"), NOT_IN_SIGN), slots)

    def _whole(self, template: Template) -> Sign | Failure:
        """The entry's whole structure: the lexeme, after each lexical rule in turn."""
        if not template.rules:
            return self._lexeme(template.lexeme)
        name = template.rules[-1]
        before = self.whole(Template(template.lexeme, template.rules[:-1]))
        if isinstance(before, Failure):
            return before
        if name not in self.rules:
            return Failure(f"unknown lexical rule {name}")
        after = self._combiner.combine(self.rules[name], before)
        return Failure(f"{name}: {after.reason}") if isinstance(after, Failure) else after.mother

    def _lexeme(self, lexeme: str) -> Sign | Failure:
        match = _LEXEME.fullmatch(lexeme)
        if match is None:
            return Failure("malformed lexeme")
        names = [match[1], *(match[2].split(",") if match[2] else ()), NULL]
        ids, constraints = self._signature.hierarchy.ids, self._signature.constraints
        for name in names:
            if name not in ids:
                return Failure(f"unknown type {name}")
        space = Workspace(self._signature)
        root, *slots, end = [space.add(constraints[ids[name]]) for name in names]
        arguments = space.follow(root, ("ARG-ST",))
        if arguments is None:
            return Failure(f"{names[0]}: not a lexical entry")
        if not space.unify_list(arguments, slots, end):
            return Failure(f"{names[0]}: clash at {'.'.join(('ARG-ST', *space.clash[0]))}")
        try:
            return self._combiner.sign(space.extract(root)[0])
        except CycleError:
            return Failure(f"{names[0]}: cycle")


def _predicate_type(family: str, slots: tuple[int, ...]) -> str:
    if "_arg" in family:
        return family
    *arguments, modified = slots
    digits = "".join(str(n) for n, slot in enumerate(arguments, 1) if slot != NO_SLOT)
    return f"{family}{'' if modified == NO_SLOT else '_mod'}_arg{digits or 0}"
