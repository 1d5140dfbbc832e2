"""The sentence, and then a row for each verb: its subject, its lemma, its object and the rest."""

from hpsg_torch.formats.cells import cell, record
from hpsg_torch.result import Parse


def encode(parse: Parse) -> str:
    return record(parse, _rows)


def _rows(parse: Parse) -> list[str]:
    rows = ["# " + cell(" ".join(parse.text.split()))]
    for triple in parse.triples():
        verb = f"not {triple.verb}" if triple.negated else triple.verb
        named = ("indirect", triple.indirect), ("complement", triple.complement)
        rest = [f"{name}:{text}" for name, text in (*named, *triple.prepositions) if text]
        rows.append("\t".join(map(cell, [triple.subject or "", verb, triple.object or "", *rest])))
    return rows
