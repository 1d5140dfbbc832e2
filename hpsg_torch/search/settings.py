"""The settings of the search. None switches a technique off."""

from dataclasses import dataclass, replace
from math import inf

from hpsg_torch.errors import HpsgError

LONGEST = 1000  # The chart packs positions into 64-bit keys.
CHART, SHIFT_REDUCE = METHODS = ("chart", "shift-reduce")
GUIDES = ("left-to-right", "right-to-left", "spanning-tree", "agreement", "vote")


@dataclass(frozen=True)
class Beam:
    """The thresholds of one round. Infinity prunes nothing."""

    lexical_size: float
    lexical_width: float
    size: float
    width: float
    global_width: float
    bound: float
    bound_per_word: float


@dataclass(frozen=True)
class SearchSettings:
    """Widths and bounds are in natural logarithms. docs/search.md describes each setting.

    In the beam thresholding paper, `beam_size` is kappa, `beam_width` is delta, and
    `global_width` is theta.
    """

    lexical_weight: float = 1.0
    arc_weight: float = 1.0
    log_linear: bool = True
    lexical_size: int | None = 4
    lexical_width: float | None = 6.0
    beam_size: int | None = 4
    beam_width: float | None = 4.0
    global_width: float | None = None
    bound: float | None = 4.0
    bound_per_word: float = 0.25
    rounds: int = 3
    widening: float = 1.75
    size_widening: float = 1.25
    preserve: bool = False
    max_medial_width: int | None = None
    chunk_threshold: float | None = None
    skip_penalty: float | None = 8.0
    guide: str | None = None
    guide_penalty: float | None = None
    soft_penalty: float = 16.0
    method: str = CHART
    filter: tuple[str, ...] = ()
    sequence_lexical_width: float = 9.0
    sequence_width: float = 4.6
    sequence_bound: float = 32.0
    sequence_arc_weight: float = 0.5
    max_sequences: int = 25
    max_length: int = 250
    max_edges: int = 1_000_000
    samples: int = 100
    seed: int = 0

    def __post_init__(self) -> None:
        may_be_zero = {"lexical_weight", "arc_weight", "bound_per_word", "preserve", "seed"}
        may_be_zero |= {"guide_penalty", "soft_penalty", "sequence_arc_weight", "log_linear"}
        if self.method not in METHODS:
            raise HpsgError(f"search.method is {self.method}; make it {' or '.join(METHODS)}")
        if self.guide not in (None, *GUIDES):
            raise HpsgError(f"search.guide is {self.guide}; make it one of {', '.join(GUIDES)}")
        for name, value in vars(self).items():
            if isinstance(value, str | tuple | None):
                continue
            if value > 0 or (value == 0 and name in may_be_zero):
                continue
            least = "0 or more" if name in may_be_zero else "above 0"
            raise HpsgError(f"search.{name} is {value}; make it {least}")
        for name in "widening", "size_widening":
            if getattr(self, name) < 1:
                raise HpsgError(f"search.{name} is {getattr(self, name)}; make it 1 or more")
        if (threshold := self.chunk_threshold) and not 0.5 <= threshold < 1:
            raise HpsgError(f"search.chunk_threshold is {threshold}; make it from 0.5 to below 1")
        if self.max_length > LONGEST:
            raise HpsgError(f"search.max_length is {self.max_length}; make it {LONGEST} or less")

    @property
    def reads_states(self) -> bool:
        """Whether a guide or the chunk parser will want the encoder's states."""
        return bool(self.guide or self.chunk_threshold)

    @property
    def pads(self) -> bool:
        """Whether a technique is on whose tables are padded to the batch's longest sentence."""
        techniques = self.global_width, self.max_medial_width, self.reads_states, self.filter
        return any(techniques) or self.method == SHIFT_REDUCE

    def beam(self, round_number: int) -> Beam:
        """The thresholds of a round, counted from 0."""

        def widened(limit: float | None, factor: float = self.widening) -> float:
            return inf if limit is None else limit * factor**round_number

        return Beam(
            lexical_size=widened(self.lexical_size),
            lexical_width=widened(self.lexical_width),
            size=widened(self.beam_size, self.size_widening),
            width=widened(self.beam_width),
            global_width=widened(self.global_width),
            bound=widened(self.bound),
            bound_per_word=widened(self.bound_per_word),
        )

    def without_beams(self) -> "SearchSettings":
        """Exhaustive search over the same lexical entries as the first round's."""
        return replace(
            self,
            beam_size=None,
            beam_width=None,
            global_width=None,
            bound=None,
            max_medial_width=None,
            chunk_threshold=None,
            rounds=1,
        )
