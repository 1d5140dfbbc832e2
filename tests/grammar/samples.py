"""Random derivations that a grammar licenses, and the slow way to read their relations."""

import random
from functools import cache
from itertools import count
from pathlib import Path

from hpsg_torch.grammar.derivation import Leaf, Phrase, Relation, Semantics, Template
from hpsg_torch.grammar.grammar import ENGLISH, load_grammar
from hpsg_torch.grammar.signs import SIGN_INDEX, SLOT_FEATURES, SLOT_LABELS, UNARY_LAYERS
from hpsg_torch.tfs.workspace import CycleError, Workspace

TOY = Path(__file__).parent / "toy"
FOLDERS = {"toy": TOY, "english": ENGLISH}


@cache
def grammar_named(name):
    return load_grammar(FOLDERS[name])


@cache
def random_templates(name, size=150):
    """Valid templates, found by trying the grammar's own types and lexical rules."""
    grammar, rng = grammar_named(name), random.Random(0)
    hierarchy = grammar.signature.hierarchy

    def names(feature):
        below = hierarchy.below(hierarchy.names[grammar.signature.introducers[feature]])
        return [hierarchy.names[each] for each in sorted(below) if each < hierarchy.declared]

    lexemes = [each for each in names("PRED") if hierarchy.is_maximal(hierarchy.ids[each])]
    slots, rules = names("CAT" if name == "toy" else "XARG"), list(grammar.lexicon.rules)
    found = {}
    for _ in range(10 * size):
        arguments = ",".join(rng.choices(slots, k=rng.choice([0, 0, 1, 1, 2])))
        template = Template(rng.choice(lexemes) + (f"({arguments})" if arguments else ""))
        if len(found) < size and grammar.entry(template):
            for rule in rng.choices(rules, k=rng.randrange(8)):
                longer = Template(template.lexeme, (*template.rules, rule))
                template = longer if grammar.entry(longer) else template
            found[template] = None
    return list(found)


@cache
def random_derivations(name, tries=20_000):
    """(derivation, sign) pairs, grown by applying random schemata to earlier ones."""
    grammar, rng = grammar_named(name), random.Random(0)
    pool = [(Leaf(0, each), grammar.entry(each).sign, 1, 0) for each in random_templates(name)]
    seen = {}
    for _ in range(tries):
        schema = rng.choice(grammar.schemata)
        trees, signs, sizes, layers = zip(*rng.choices(pool, k=schema.arity), strict=True)
        layer = layers[0] + 1 if schema.arity == 1 else 0
        mother = grammar.apply(schema, *signs)
        if mother and sum(sizes) <= 12 and layer <= UNARY_LAYERS:
            seen[schema, mother] = seen.get((schema, mother), 0) + 1
            if seen[schema, mother] <= 5:  # or a few signs would swamp the pool
                pool.append((Phrase(schema.name, trees), mother, sum(sizes), layer))
    return [(_numbered(tree, count()), sign) for tree, sign, _, _ in pool]


def _numbered(tree, positions):
    if isinstance(tree, Leaf):
        return Leaf(next(positions), tree.template)
    return Phrase(tree.schema, tuple(_numbered(each, positions) for each in tree.daughters))


def full_unification(grammar, derivation):
    """Unify every entry and schema of a derivation in one graph, restricting nothing."""
    space, preds, types = Workspace(grammar.signature), {}, []

    def build(node):
        """The node's sign and the word that SEM-DTR leads to, or None."""
        if isinstance(node, Leaf):
            root = space.add(grammar.lexicon.whole(node.template).structure)
            preds[node.position] = space.value(root, "PRED")
            types.append(grammar.entry(node.template).pred_type)
            return space.value(root, "SIGN"), node.position
        schema, daughters = grammar.schema_named[node.schema], list(map(build, node.daughters))
        root = space.add(schema.structure)
        for slot, daughter in zip(schema.daughters, daughters, strict=True):
            if daughter is None or not space.unify(root + slot, daughter[0]):
                return None
        for goal in schema.goals:
            front, back, result = (space.value(root + goal, f) for f in ("FRONT", "BACK", "RESULT"))
            if not space.unify_list(result, space.elements(front), back):
                return None
        try:
            space.extract(root)
        except CycleError:
            return None
        return root + schema.mother, daughters[schema.sem_head][1]

    top = build(derivation)
    owners = {space.value(pred, "ARG0"): position for position, pred in preds.items()}
    if top is None or len(owners) < len(preds):
        return None
    relations = [
        Relation(position, label, owners.get(space.value(pred, feature)))
        for position, pred in preds.items()
        for label, feature in zip(SLOT_LABELS, SLOT_FEATURES, strict=True)
        if space.type_of(space.value(pred, feature)) in grammar.combiner.index_types
    ]
    head = owners.get(space.follow(top[0], SIGN_INDEX), top[1])
    return Semantics(tuple(types), tuple(relations), (head,))


def joined(schema, *daughters):
    return _numbered(Phrase(schema, daughters), count())
