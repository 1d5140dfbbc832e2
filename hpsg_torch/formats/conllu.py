"""CoNLL-U: our surface dependencies in HEAD and DEPREL, and the relations in DEPS."""

from hpsg_torch.formats.cells import BREAKS
from hpsg_torch.result import Parse, attachments
from hpsg_torch.text.constrained import ROOT, ConstrainedSentence


def encode(parse: Parse) -> str:
    """Each alternative follows as a sentence of its own, with its rank."""
    return "".join(
        _block(each, n) for n, each in enumerate([parse, *(parse.alternatives or ())], 1)
    )


def _block(parse: Parse, rank: int) -> str:
    sentence, comments = parse.sentence, []
    if isinstance(sentence, ConstrainedSentence) and sentence.name:
        comments.append(f"sent_id = {sentence.name}" + (f"-{rank}" if rank > 1 else ""))
    comments += [f"text = {parse.text.strip()}", f"status = {parse.status}"]
    if rank > 1:
        comments.append(f"rank = {rank}")
    lines = [f"# {BREAKS.sub(' ', comment)}" for comment in comments]

    spans = sentence.spans
    for at, (lemma, tag, head, label, deps, misc) in enumerate(_analysis(parse)):
        start, end = spans[at]
        if at + 1 < len(spans) and spans[at + 1][0] == end:
            misc = "|".join(filter(None, ["SpaceAfter=No", misc]))
        cells = str(at + 1), parse.text[start:end], lemma, "", tag, "", head, label, deps, misc
        lines.append("\t".join(map(_cell, cells)))
    return "\n".join(lines) + "\n\n"


def _analysis(parse: Parse) -> list[tuple[str, ...]]:
    """LEMMA, XPOS, HEAD, DEPREL, DEPS and MISC. A refused sentence keeps only its words."""
    if not parse.tokens:
        return [("",) * 6] * len(parse.sentence.spans)
    incoming: list[list[tuple[int, str]]] = [[] for _ in parse.tokens]
    for root in parse.roots:
        incoming[root].append((ROOT, "root"))
    for predicate, label, argument in parse.relations:
        if argument is not None:
            incoming[argument].append((predicate, label))
    deps = ("|".join(f"{at + 1}:{label}" for at, label in sorted(arcs)) for arcs in incoming)
    return [
        (token.lemma, token.pos, str(head + 1), schema, arcs, f"Type={token.type}")
        for token, (head, schema), arcs in zip(parse.tokens, attachments(parse), deps, strict=True)
    ]


def _cell(text: str) -> str:
    # Readers also take two spaces in a row for the end of a cell.
    return " ".join(BREAKS.sub("\ufffd", text).split()) or "_"
