"""Small rewrites that give a tree the structure which the grammar would give it."""

from hpsg_torch.treebank.tables import (
    ADVERBIAL,
    AUXILIARIES,
    NOMINAL,
    PUNCTUATION,
    SEPARATORS,
    VERB_TAGS,
)
from hpsg_torch.treebank.tree import Shape, Tree


def is_punctuation(node: Tree) -> bool:
    return node.word is not None and node.label in PUNCTUATION


def balance_brackets(tree: Tree) -> None:
    """Move a closing bracket down into the phrase that holds its opening one."""
    for node in tree.nodes():
        for child, following in zip(node.children, node.children[1:], strict=False):
            labels = [leaf.label for leaf in child.words()]
            unclosed = labels.count("-LRB-") > labels.count("-RRB-")
            if following.label == "-RRB-" and child.children and unclosed:
                node.children.remove(following)
                child.children.append(following)


def group_brackets(tree: Tree) -> None:
    """Make one aside of a pair of brackets and what they enclose."""
    for node in tree.bottom_up():
        opened: list[Tree] = []
        for child in list(node.children):
            if child.label == "-LRB-":
                opened.append(child)
            elif child.label == "-RRB-" and opened:
                start, end = node.children.index(opened.pop()), node.children.index(child)
                if _is_aside(node, start, end):
                    first, *inside, last = node.children[start : end + 1]
                    content = Tree(_content_label(inside), inside)
                    aside = Tree("PRN", [first, content, last], shape=Shape.BRACKET)
                    node.children[start : end + 1] = [aside]


def _is_aside(node: Tree, start: int, end: int) -> bool:
    inside = [c for c in node.children[start + 1 : end] if not is_punctuation(c)]
    outside = node.children[:start] + node.children[end + 1 :]
    if not inside or any(child.is_empty for child in inside):
        return False
    if node.label not in ("PRN", "LST", "REF") and all(
        is_punctuation(child) or child.is_empty or child.shape for child in outside
    ):
        return False
    # What depends on a word outside the brackets stays in that word's phrase.
    if any(c.label in ("SBAR", "VP") or c.functions & {"SBJ", "PRD"} for c in inside):
        return False
    nodes = [n for child in inside for n in child.nodes()]
    indices = {n.index for n in nodes if n.trace in (None, "0")}
    return all(n.reference in indices for n in nodes if n.reference and n.trace != "*PRO*")


def _content_label(inside: list[Tree]) -> str:
    return "NP" if all(child.word for child in inside) else "FRAG"


def raise_punctuation(tree: Tree) -> None:
    """Move punctuation at the edge of a phrase up beside it, wherever the annotator put it."""
    for node in tree.bottom_up():
        if node.shape:
            continue
        children = []
        for child in node.children:
            inner = child.children
            solid = [i for i, c in enumerate(inner) if not is_punctuation(c) and not c.trace]
            if not solid or child.shape:
                # A phrase of nothing but punctuation is no phrase.
                hollow = inner and not child.shape and all(map(is_punctuation, inner))
                children += inner if hollow else [child]
                continue
            before = [c for c in inner[: solid[0]] if not c.trace]
            after = [c for c in inner[solid[-1] + 1 :] if not c.trace]
            child.children = [c for c in inner if c not in before and c not in after]
            children += [*before, child, *after]
        node.children = children


def unwrap_parentheticals(tree: Tree) -> None:
    """A parenthetical of one phrase is that phrase, as a modifier."""
    for node in tree.bottom_up():
        for i, child in enumerate(node.children):
            wrapper = child.label in ("PRN", "LST", "REF") and child.index is None
            if wrapper and len(child.children) == 1:
                node.children[i] = child.children[0]
                node.children[i].functions |= {"PRN"}


def group_possessors(tree: Tree) -> None:
    """Make one phrase of the words before a possessive marker."""
    for node in tree.bottom_up():
        labels = [child.label for child in node.children]
        if "POS" in labels[1:] and node.label in NOMINAL:
            end = labels.index("POS", 1)
            possessive = [Tree("NP", node.children[:end]), node.children[end]]
            rest = node.children[end + 1 :]
            node.children = [Tree("NP", possessive), *rest] if rest else possessive


def share_nouns(tree: Tree) -> None:
    """In "male _ and female _ mice", the conjuncts modify the noun that they share."""
    for node in tree.bottom_up():
        last = node.children[-1]
        if node.label not in NOMINAL or last.index is None or last.trace:
            continue
        conjuncts = [c for c in node.children if c.children and _is_shared(c.children[-1], last)]
        if conjuncts and all(len(conjunct.children) > 1 for conjunct in conjuncts):
            for conjunct in conjuncts:
                conjunct.children.pop()
            last.label = "NML"
            node.children = [Tree("UCP", node.children[:-1]), last]


def _is_shared(node: Tree, noun: Tree) -> bool:
    return node.trace == "*RNR*" and node.reference == noun.index


def group_appositions(tree: Tree) -> None:
    """In "Ruiz , the mayor", the comma takes the second noun phrase and modifies the first."""
    for node in tree.bottom_up():
        if node.label not in NOMINAL or node.shape:
            continue
        children = node.children
        for i in range(len(children) - 2, 0, -1):
            comma, phrase = children[i : i + 2]
            if (
                is_punctuation(comma)
                and comma.label != "HYPH"
                and comma.word in SEPARATORS
                and phrase.label == "NP"
                and not (phrase.functions & ADVERBIAL - {"PRN"} or phrase.is_empty)
                and phrase.index is None
                and children[0].label == "NP"
            ):
                children[i : i + 2] = [Tree("PRN", [comma, phrase], shape=Shape.APPOSITION)]


def raise_to_object(tree: Tree) -> None:
    """The subject of a small clause or an infinitive is the object of the verb above it."""
    perfect = set()
    for node in tree.nodes():
        if node.label not in ("VP", "SQ"):
            continue
        verb = next((c for c in node.children if c.label in VERB_TAGS), None)
        has = verb and AUXILIARIES.get((verb.word or "").lower()) == "have"
        if has or (verb is None and node in perfect):
            perfect.update(node.children)
        if verb is None or any(c.label == "NP" and not c.functions for c in node.children):
            continue
        passive = verb.label == "VBN" and node not in perfect
        for clause in node.children[node.children.index(verb) + 1 :]:
            if subject := _raised_subject(clause, passive):
                empty = Tree("NP", functions=subject.functions, trace="*", antecedent=subject)
                at = clause.children.index(subject)
                raised = clause.children[: at + 1]
                clause.children[: at + 1] = [empty]
                subject.functions -= {"SBJ"}
                at = node.children.index(clause)
                # In "what they call it", nothing but the predicate's trace is left of the clause.
                rest = clause.children[1:] if clause.is_empty else [clause]
                node.children[at : at + 1] = raised + rest
                break


def _raised_subject(clause: Tree, passive: bool) -> Tree | None:
    if clause.label != "S" or clause.functions - {"CLR", "NOM"} or clause.index is not None:
        return None
    subject = next((c for c in clause.children if "SBJ" in c.functions), None)
    if subject is None or subject.trace == "*PRO*" or (subject.trace == "*" and not passive):
        return None
    rest = clause.children[clause.children.index(subject) + 1 :]
    predicate = next((c for c in rest if c.label == "VP" or "PRD" in c.functions), None)
    if predicate is None or (predicate.is_empty and predicate.label == "VP"):
        return None
    if predicate.label == "VP":
        tags = [leaf.label for leaf in predicate.words()]
        first = next((tag for tag in tags if tag in VERB_TAGS or tag == "TO"), None)
        if first not in ("TO", "VB", "VBG", "VBN"):
            return None
    return subject
