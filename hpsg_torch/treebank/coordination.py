"""Find the conjuncts in a flat phrase, and nest them to the right under their coordinators."""

from itertools import pairwise

from hpsg_torch.treebank.restructure import is_punctuation
from hpsg_torch.treebank.tables import (
    ADVERBIAL,
    CLAUSES,
    FAMILIES,
    NOMINAL,
    SEPARATORS,
    VERB_TAGS,
)
from hpsg_torch.treebank.tree import Shape, Tree, adjoin


def group_coordinations(tree: Tree) -> None:
    for node in tree.bottom_up():
        while not node.shape and len(node.children) > 2 and (found := _conjuncts(node)):
            _nest(node, found)


def _is_coordinator(node: Tree) -> bool:
    return node.label in ("CC", "CONJP") and not node.is_empty


def _is_separator(node: Tree) -> bool:
    return node.word in SEPARATORS and (is_punctuation(node) or node.label == "SYM")


def _family(node: Tree) -> str:
    return FAMILIES.get(node.label, node.label)


def _may_be_conjunct(node: Tree) -> bool:
    aside = node.shape in (Shape.BRACKET, Shape.APPOSITION) or node.label in ("EDITED", "PRN")
    return not (
        aside or is_punctuation(node) or _is_coordinator(node) or _is_separator(node) or node.trace
    )


def _conjuncts(node: Tree) -> list[int] | None:
    """The positions of the conjuncts of the phrase's last coordination."""
    children = node.children
    able = [i for i, child in enumerate(children) if _may_be_conjunct(child)]
    if len(able) < 2:
        return None
    medial = [i for i in range(able[0], able[-1]) if _is_coordinator(children[i])]
    if not medial:
        return _listed(node, able)
    left, right = _pair(node, able, medial[-1])
    found = [left, right]
    like = {_family(children[left]), _family(children[right])}
    for i in reversed([i for i in able if i < left]):
        if node.label == "UCP" or _matches(children[i], like, children[left]):
            if not any(map(_links, children[i + 1 : found[0]])):
                break
            found.insert(0, i)
        elif children[i].word or children[left].word or "SBJ" in children[i].functions:
            break
    return found


def _links(node: Tree) -> bool:
    return _is_coordinator(node) or (_is_separator(node) and node.label != "HYPH")


def _matches(node: Tree, families: set[str], other: Tree) -> bool:
    roles = ADVERBIAL | {"SBJ", "TPC"}
    return _family(node) in families and node.functions & roles <= other.functions


def _pair(node: Tree, able: list[int], coordinator: int) -> tuple[int, int]:
    """The conjuncts on each side of a coordinator: the nearest that are alike, if any are."""
    children = node.children
    lefts = [i for i in able if i < coordinator][::-1]
    rights = [i for i in able if i > coordinator]
    before, after = children[lefts[0]], children[rights[0]]
    if before.word and after.word and _family(before) == _family(after):
        return lefts[0], rights[0]
    own = _family(node)
    for wanted in ({own, "SBAR"} if own == "clause" else {own}, None):
        for left in lefts:
            family = wanted or {_family(children[left])}
            for right in rights:
                one, other = children[left], children[right]
                alike = _matches(one, family, other) and _matches(other, family, one)
                if alike and node.label != "UCP" and (wanted or not one.word):
                    return left, right
    phrases = [i for i in rights if children[i].label not in ("ADVP", "RB", "INTJ")]
    return lefts[0], (phrases or rights)[0]


def _listed(node: Tree, able: list[int]) -> list[int] | None:
    """Like phrases with only punctuation between them."""
    children = node.children
    if node.label in CLAUSES and any(c.label == "VP" or "PRD" in c.functions for c in children):
        return None
    if node.label == "VP" and any(c.label in VERB_TAGS or c.label == "TO" for c in children):
        return None
    family = "clause" if node.label == "FRAG" else _family(node)
    alike = [
        i
        for i in able
        if (_family(children[i]) == family or node.label == "UCP")
        and not children[i].word
        and not children[i].functions & (ADVERBIAL - node.functions)
    ]
    found = alike[:1]
    marks = []
    for i in alike[1:]:
        between = [c.word for c in children[found[-1] + 1 : i] if _links(c)]
        if not between:
            break
        found.append(i)
        marks += between
    # Two noun phrases round a comma are an apposition.
    if len(found) < 2 or (node.label in NOMINAL and len(found) == 2 and marks[0] not in (";", "/")):
        return None
    return found


def _nest(node: Tree, found: list[int]) -> None:
    children = node.children
    phrase = children[found[-1]]
    for left, right in reversed(list(pairwise(found))):
        between = children[left + 1 : right]
        words = [i for i, child in enumerate(between) if _is_coordinator(child)]
        at = (words or [i for i, child in enumerate(between) if _links(child)])[0]
        first = adjoin(children[left], [], between[:at])
        second = _with_lead(phrase, between[at + 1 :], right == found[-1])
        label = "UCP" if node.label == "UCP" else first.label
        phrase = Tree(label, [first, between[at], second], shape=Shape.COORDINATION)
    phrase.functions = children[found[0]].functions
    children[found[0] : found[-1] + 1] = [phrase]


def _with_lead(phrase: Tree, lead: list[Tree], is_last: bool) -> Tree:
    """Give what follows a coordinator to the next conjunct."""
    if is_last:
        return adjoin(phrase, lead, [])
    phrase.children[0] = adjoin(phrase.children[0], lead, [])
    return phrase
