"""A grammar: the schemata, lexicon, conditions and labels that a folder of TDL defines."""

from functools import cached_property, lru_cache
from hashlib import blake2b
from pathlib import Path

from hpsg_torch.grammar.application import CACHE_SIZE, Combiner
from hpsg_torch.grammar.derivation import Template
from hpsg_torch.grammar.lexicon import Lexicon
from hpsg_torch.grammar.signs import INDEX, NOT_IN_SIGN, SIGN_INDEX, Entry, Failure, Schema, Sign
from hpsg_torch.tfs.compiler import Instance, load_tdl
from hpsg_torch.tfs.operations import subsumes
from hpsg_torch.tfs.printer import show
from hpsg_torch.tfs.signature import Signature
from hpsg_torch.tfs.workspace import Workspace

ENGLISH = Path(__file__).parent / "english"
_STATUSES = ("rule", "lex-rule", "root", "fragment", "label")


class Grammar:
    """`combine(schema, *signs)` and `lookup(template)` give a result or the reason for none."""

    def __init__(self, folder: Path, signature: Signature, instances: list[Instance]):
        self.folder, self.signature, self._instances = folder, signature, instances
        by_status: dict[str | None, list[Instance]] = {status: [] for status in _STATUSES}
        for each in instances:
            if each.definition.status not in by_status:
                raise each.definition.error(f"its :status must be one of {', '.join(_STATUSES)}")
            by_status[each.definition.status].append(each)
        self.schemata = tuple(_schema(signature, each) for each in by_status["rule"])
        self.schema_named = {schema.name: schema for schema in self.schemata}
        self.roots = [each.structure for each in by_status["root"]]
        self.fragments = [each.structure for each in by_status["fragment"]]
        self._labels = [
            (each.definition.name.removesuffix("_label").upper(), each.structure)
            for each in by_status["label"]
        ]
        self.combiner = Combiner(signature)
        rules = [_lexical_rule(signature, each) for each in by_status["lex-rule"]]
        self.lexicon = Lexicon(self.combiner, {rule.name: rule for rule in rules})
        self.lookup = self.lexicon.lookup
        self.combine = lru_cache(8 * CACHE_SIZE)(self.combiner.combine)
        self.is_root = lru_cache(CACHE_SIZE)(self._is_root)

    @cached_property
    def fingerprint(self) -> bytes:
        """A hash of all that the TDL means; comments and layout do not count."""
        hierarchy = self.signature.hierarchy
        content = (
            hierarchy.names,
            hierarchy.codes,
            self.signature.introducers,
            sorted(self.signature.constraints.items()),
            [(i.definition.name, i.definition.status, i.structure) for i in self._instances],
        )
        return blake2b(repr(content).encode(), digest_size=16).digest()

    def entry(self, template: Template) -> Entry | None:
        found = self.lookup(template)
        return None if isinstance(found, Failure) else found

    def apply(self, schema: Schema, *signs: Sign) -> Sign | None:
        """The mother's sign, if the schema takes these daughters."""
        found = self.combine(schema, *signs)
        return None if isinstance(found, Failure) else found.mother

    def is_fragment(self, sign: Sign) -> bool:
        return any(self.combiner.accepts(condition, sign) for condition in self.fragments)

    def label(self, sign: Sign) -> str:
        """The category to display."""
        for name, pattern in self._labels:
            if subsumes(self.signature, pattern, sign.structure):
                return name
        return "X"

    def index_variable(self, sign: Sign) -> int:
        """Which of the sign's variables is its own index."""
        node = Workspace(self.signature, sign.structure).follow(0, SIGN_INDEX)
        return sign.variables.index(node) if node in sign.variables else NOT_IN_SIGN

    def show(self, sign: Sign) -> str:
        return show(self.signature, sign.structure)

    def _is_root(self, sign: Sign) -> bool:
        return any(self.combiner.accepts(condition, sign) for condition in self.roots)


def load_grammar(folder: str | Path = ENGLISH) -> Grammar:
    """Read `grammar.tdl` in the folder. An error names its file and line."""
    folder = Path(folder)
    return Grammar(folder, *load_tdl(folder / "grammar.tdl", identities=[INDEX]))


def _schema(signature: Signature, instance: Instance) -> Schema:
    space, definition = Workspace(signature, instance.structure), instance.definition
    daughters = space.elements(_part(space, instance, "ARGS"))
    if daughters is None or len(daughters) not in (1, 2):
        raise definition.error("ARGS must be a closed list of one or two signs")
    heads = []
    for feature in ("HEAD-DTR", "SEM-DTR"):
        node = _part(space, instance, feature)
        if node not in daughters:
            raise definition.error(f"{feature} must share a tag with an element of ARGS")
        heads.append(daughters.index(node))
    mother, goals = _part(space, instance, "MOTHER"), _goals(space, instance)
    return Schema(definition.name, instance.structure, mother, tuple(daughters), goals, *heads)


def _lexical_rule(signature: Signature, instance: Instance) -> Schema:
    space = Workspace(signature, instance.structure)
    before, after = _part(space, instance, "INPUT"), _part(space, instance, "OUTPUT")
    goals = _goals(space, instance)
    return Schema(instance.definition.name, instance.structure, after, (before,), goals)


def _part(space: Workspace, instance: Instance, feature: str) -> int:
    node = space.follow(0, (feature,))
    if node is None:
        raise instance.definition.error(f"a {instance.definition.status} needs {feature}")
    return node


def _goals(space: Workspace, instance: Instance) -> tuple[int, ...]:
    """The elements of APPEND, which may be absent or left open."""
    goals = []
    rest = space.follow(0, ("APPEND",))
    while rest is not None and (goal := space.follow(rest, ("FIRST",))) is not None:
        if any(space.follow(goal, (part,)) is None for part in ("FRONT", "BACK", "RESULT")):
            raise instance.definition.error("each goal in APPEND needs FRONT, BACK and RESULT")
        goals.append(goal)
        rest = space.follow(rest, ("REST",))
    return tuple(goals)
