"""How many failing unifications quick check rejects, and the time that this saves."""

from dataclasses import replace

from hpsg_torch.experiments.bench import Bench
from hpsg_torch.experiments.results import Cell, Result
from hpsg_torch.experiments.search_study import SearchStudy
from hpsg_torch.treebank.example import Example

COMPARED = 100  # Sentences. Without quick check, more would take minutes.


def run(bench: Bench) -> Result:
    study, few = bench.shared(SearchStudy), bench.dev[:COMPARED]
    rows = [_row(study, bench.dev, cold=True, check=True)]
    rows += [_row(study, few, cold, check) for cold in (True, False) for check in (True, False)]
    note = (
        "Random dev sentences, parsed once. A (schema, left, right) triple counts when the table "
        "first meets its pair. It is rejected *by left* if the schema cannot take the left sign, "
        "and *by row* if the types at the quick-check paths clash. *Rejected* is the two together, "
        "as a share of all the triples that fail. On another corpus, the WSJ, the paper takes "
        "407 ms with quick check and 562 ms without."
    )
    headings = ["Table", "Sentences", "By left", "By row", "Failed later", "Unified"]
    return Result("Quick check", note, [*headings, "Rejected (%)", "ms"], rows)


def _row(study: SearchStudy, examples: list[Example], cold: bool, check: bool) -> list[Cell]:
    # The grammar remembers unifications too, so each row has its own.
    table = study.new_table(fresh_grammar=True)
    if cold:
        table.clear()
    table.checks_quickly = check
    trial = study.once(study.default, examples, replace(study.model, table=table))
    name = ("cold" if cold else "the model's") + ("" if check else ", no quick check")
    counts = table.counts
    triples = counts.left_rejected, counts.row_rejected, counts.failed, counts.unified
    share = 100 * counts.rejected_share if check else None
    return [name, len(examples), *triples, share, trial.milliseconds]
