"""What the scorer says about a batch of sentences."""

from dataclasses import dataclass

from torch import Tensor

from hpsg_torch.search.lattice import Lattice


@dataclass(frozen=True)
class Scores:
    """Lexical candidates and head probabilities. Words are numbered flat, in sentence order.

    Candidates are sorted by word, then best first, and every word has at least one. A lexeme and
    a chain may together be an invalid template, which the parser drops. In `arcs`, column 0 is
    the root and column h + 1 is position h of the sentence; it is -inf past the sentence's end
    and for the word itself.
    """

    lengths: Tensor  # [sentences]
    word: Tensor  # [candidates]
    lexeme: Tensor  # [candidates]
    chain: Tensor  # [candidates]
    tag: Tensor  # [candidates]
    score: Tensor  # [candidates], log-probability
    arcs: Tensor  # [words, longest + 1], log-probability
    states: Tensor | None = None  # [words, encoder size], if they were asked for

    def lattice(self, entries: Tensor) -> Lattice:
        """What the search is given, with a rule table's entry for each candidate."""
        return Lattice(self.lengths, self.word, entries, self.score, self.arcs)
