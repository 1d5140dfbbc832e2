"""Turn TDL definitions into a signature and well-formed instances."""

from collections.abc import Iterable
from dataclasses import dataclass
from graphlib import CycleError as HierarchyCycleError
from pathlib import Path

from hpsg_torch.tfs.hierarchy import TOP, TOP_NAME, Hierarchy
from hpsg_torch.tfs.signature import STRING, FeaturePath, Signature, Structure
from hpsg_torch.tfs.tdl import Definition, read_definitions
from hpsg_torch.tfs.workspace import CycleError, Workspace


@dataclass(frozen=True)
class Instance:
    definition: Definition
    structure: Structure


def load_tdl(path: Path, identities: Iterable[str] = ()) -> tuple[Signature, list[Instance]]:
    """Read and check a TDL file. For `identities`, see `Signature`."""
    definitions = list(read_definitions(path))
    _check_names(definitions)
    compiler = _Compiler(definitions, identities)
    for type_ in range(len(compiler.hierarchy)):
        compiler.signature.constraints[type_]  # expand now, so that errors show at once
    instances = [each for each in definitions if each.status is not None]
    return compiler.signature, [Instance(each, compiler.build(each)) for each in instances]


def _check_names(definitions: list[Definition]) -> None:
    defined: dict[tuple[str, bool], Definition] = {}
    for each in definitions:
        if each.name == TOP_NAME:
            raise each.error("this type is built in; remove the definition")
        if not each.is_addendum:
            first = defined.setdefault((each.name, each.status is None), each)
            if first is not each:
                raise each.error(f"already defined at {first.path.name}:{first.line}; rename one")
    types = {TOP_NAME, STRING} | {name for name, is_type in defined if is_type}
    for each in definitions:
        if each.is_addendum and (each.status is not None or (each.name, True) not in defined):
            raise each.error("`:+` adds to a type, and there is none of this name; use `:=`")
        for _, name in each.types:
            if name not in types and not name.startswith('"'):
                raise each.error(f"the type {name} is not defined")


class _Compiler:
    def __init__(self, definitions: list[Definition], identities: Iterable[str]):
        self._types: dict[str, list[Definition]] = {}
        for each in definitions:
            if each.status is None:
                self._types.setdefault(each.name, []).append(each)
        self._parents = {
            name: [parent for part in parts for parent in part.parents]
            for name, parts in self._types.items()
        }
        self._parents.setdefault(STRING, [TOP_NAME])
        for each in definitions:
            self._parents |= {name: [STRING] for _, name in each.types if name.startswith('"')}
        try:
            self.hierarchy = Hierarchy(self._parents)
        except HierarchyCycleError as error:
            cycle = error.args[1]
            culprit = next(self._types[name][0] for name in cycle if name in self._types)
            raise culprit.error(f"a cycle of supertypes: {' > '.join(cycle)}") from None
        self.signature = Signature(self.hierarchy, self._introducers(), self._expand, identities)
        self._expanding: dict[int, Definition] = {}

    def build(self, instance: Definition) -> Structure:
        space = Workspace(self.signature, (TOP,))
        self._describe(space, instance)
        return self._extract(space, instance)

    def _introducers(self) -> dict[str, int]:
        """For each feature, the one most general type that mentions it at its top level."""
        ids = self.hierarchy.ids
        users: dict[str, list[Definition]] = {}
        for parts in self._types.values():
            for part in parts:
                for path, _ in part.types + part.tags:
                    if path:
                        users.setdefault(path[0], []).append(part)
        introducers = {}
        for feature, parts in users.items():
            owner = max(parts, key=lambda part: self.hierarchy.codes[ids[part.name]].bit_count())
            for part in parts:
                if not self.hierarchy.subsumes(ids[owner.name], ids[part.name]):
                    raise part.error(
                        f"the feature {feature} is also introduced by {owner.name}; "
                        "rename it, or introduce it in a common supertype"
                    )
            introducers[feature] = ids[owner.name]
        return introducers

    def _expand(self, type_: int) -> Structure:
        """The type's own description, unified with all that it inherits."""
        hierarchy, arity = self.hierarchy, len(self.signature.arcs[type_])
        if not arity:
            return (type_,)
        if type_ in self._expanding:
            raise next(reversed(self._expanding.values())).error(
                f"the type {hierarchy.names[type_]} would contain itself without end; "
                "give the inner value a more general type"
            )
        declared = range(hierarchy.declared)
        if type_ in declared:
            name = hierarchy.names[type_]
            parts = self._types.get(name, [])
            parents = [hierarchy.ids[parent] for parent in self._parents[name]]
        else:
            parts, parents = [], [each for each in declared if hierarchy.subsumes(each, type_)]
        # An added bound has no definition; what is wrong with it is wrong with its subtypes too.
        blamed = parts[0] if parts else self._definition_under(type_)
        self._expanding[type_] = blamed
        space = Workspace(self.signature, (type_, *[arity] * arity, *[TOP] * arity))
        for parent in parents:
            if not space.unify(0, space.add(self.signature.constraints[parent])):
                raise _inconsistent(blamed, space, ())
        for part in parts:
            self._describe(space, part)
        del self._expanding[type_]
        return self._extract(space, blamed)

    def _definition_under(self, type_: int) -> Definition:
        below, ids = self.hierarchy.subsumes, self.hierarchy.ids
        definitions = [parts[0] for parts in self._types.values()]
        return next((each for each in definitions if below(type_, ids[each.name])), definitions[0])

    def _describe(self, space: Workspace, definition: Definition) -> None:
        for path, name in definition.types:
            if not space.constrain(self._reach(space, path, definition), self.hierarchy.ids[name]):
                raise _inconsistent(definition, space, path)
        tagged: dict[str, int] = {}
        for path, tag in definition.tags:
            node = self._reach(space, path, definition)
            if not space.unify(tagged.setdefault(tag, node), node):
                raise _inconsistent(definition, space, path)

    def _reach(self, space: Workspace, path: FeaturePath, definition: Definition) -> int:
        """Follow a path from the root, giving each node a type that has the next feature."""
        node = 0
        for depth, feature in enumerate(path):
            if feature not in self.signature.introducers:
                raise definition.error(f"no type introduces the feature {feature}")
            if not space.constrain(node, self.signature.introducers[feature]):
                raise _inconsistent(definition, space, path[:depth], f" (for {feature})")
            node = space.value(node, feature)
        return node

    @staticmethod
    def _extract(space: Workspace, definition: Definition) -> Structure:
        try:
            return space.extract(0)[0]
        except CycleError:
            raise definition.error("a cycle: a tag makes a value part of itself") from None


def _inconsistent(
    definition: Definition, space: Workspace, path: FeaturePath, note: str = ""
) -> Exception:
    rest, first, second = space.clash
    where = ".".join(path + rest) or "the root"
    return definition.error(f"inconsistent at {where}: {first} does not unify with {second}{note}")
