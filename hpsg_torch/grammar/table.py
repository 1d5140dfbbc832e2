"""The rule table: every unification is done once, and the chart sees only integers."""

import zlib
from collections import defaultdict
from collections.abc import Sequence
from hashlib import blake2b

import torch
from torch import Tensor

from hpsg_torch.errors import HpsgError
from hpsg_torch.grammar.derivation import Template
from hpsg_torch.grammar.entry_store import EntryStore
from hpsg_torch.grammar.grammar import Grammar
from hpsg_torch.grammar.quickcheck import Counts, QuickCheck
from hpsg_torch.grammar.quickcheck_paths import choose_paths, default_paths
from hpsg_torch.grammar.rule_store import FAILED, REJECTED, Matches, RuleStore
from hpsg_torch.grammar.sign_store import SignStore
from hpsg_torch.grammar.signs import MAX_VARIABLES, Failure, Schema, Sign
from hpsg_torch.grammar.storage import (
    KEY_BITS,
    VALUE_BITS,
    State,
    TensorMap,
    pack_bytes,
    unpack_bytes,
    unpack_json,
)
from hpsg_torch.stages import stage
from hpsg_torch.tfs.signature import FeaturePath

_FORMAT = 1
_SIGN_BITS = KEY_BITS // 2
_SIGN_MASK = (1 << _SIGN_BITS) - 1
# The cap also bounds rules and signs, which take far more memory each than pairs do.
_PAIRS_PER_RULE, _PAIRS_PER_SIGN = 8, 64
_LEXEMES_SAMPLED = 200


class RuleTable:
    """Signs, entries and rules by number, all on one device and growing on demand.

    The numbers depend on the order in which things were met, so break ties with `sign_key`. They
    hold until the next `trim`, `clear` or `restore`. Read a column again after a look-up, which may
    have grown it.
    """

    variables = MAX_VARIABLES
    checks_quickly = True  # If not, every schema is tried by unification. The rules are the same.

    def __init__(
        self,
        grammar: Grammar,
        lexemes: Sequence[str],
        chains: Sequence[Sequence[str]],
        device: torch.device | str = "cpu",
        max_pairs: int = 8_000_000,
    ):
        self.grammar, self.device, self.max_pairs = grammar, torch.device(device), max_pairs
        self.lexemes, self.chains = list(lexemes), [tuple(chain) for chain in chains]
        self.schema_head = torch.tensor([each.head for each in grammar.schemata]).to(device)
        self.schema_sem_head = torch.tensor([each.sem_head for each in grammar.schemata]).to(device)
        self._schema_ids = {schema: number for number, schema in enumerate(grammar.schemata)}
        self._paths: list[FeaturePath] = []
        self._check: QuickCheck | None = None
        self.clear()

    def __len__(self) -> int:
        """How many pairs of signs the table remembers."""
        return len(self._pairs)

    def entries(self, lexemes: Tensor, chains: Tensor) -> Tensor:
        """The entry of each (lexeme, chain of lexical rules); -1 where there is none."""
        return self._entries.numbers(lexemes, chains)

    def binary(self, left: Tensor, right: Tensor) -> Matches:
        keys = torch.add(right, left, alpha=1 << _SIGN_BITS)
        return self._rules.expand(self._pairs.get_or_add(keys, self._unify_pairs))

    def unary(self, signs: Tensor) -> Matches:
        return self._rules.expand(self._singles.get_or_add(signs, self._unify_singles))

    def sign(self, number: int) -> Sign:
        return self._signs.sign(number)

    @property
    def entry_sign(self) -> Tensor:
        return self._entries.sign.values

    @property
    def entry_self(self) -> Tensor:
        """Which variable of the entry's sign is the word's own index, or NOT_IN_SIGN."""
        return self._entries.own.values

    @property
    def entry_slots(self) -> Tensor:
        """[entries, SLOT_LABELS]: a variable of the entry's sign, NOT_IN_SIGN or NO_SLOT."""
        return self._entries.slots.values

    @property
    def entry_type(self) -> list[str]:
        return self._entries.types

    @property
    def entry_template(self) -> list[Template]:
        return self._entries.templates

    @property
    def rule_mother(self) -> Tensor:
        return self._rules.mother.values

    @property
    def rule_schema(self) -> Tensor:
        return self._rules.schema.values

    @property
    def rule_links(self) -> Tensor:
        """[rules, 2, variables], padded with 0: see `Rule.links`."""
        return self._rules.links.values

    @property
    def sign_root(self) -> Tensor:
        return self._signs.root.values

    @property
    def sign_fragment(self) -> Tensor:
        return self._signs.fragment.values

    @property
    def sign_index(self) -> Tensor:
        """Which variable of the sign is its own index, or NOT_IN_SIGN."""
        return self._signs.index.values

    @property
    def sign_key(self) -> Tensor:
        return self._signs.key.values

    @property
    def sign_label(self) -> list[str]:
        return self._signs.labels

    @property
    def paths(self) -> list[FeaturePath]:
        """The quick-check paths: until they are tuned or restored, a guess from the lexemes."""
        if not self._paths:
            sample = self.lexemes[:: len(self.lexemes) // _LEXEMES_SAMPLED + 1]
            entries = [self.grammar.entry(Template(lexeme)) for lexeme in sample]
            self._paths = default_paths(self.grammar, [each.sign for each in entries if each])
        return self._paths

    def sample_pairs(self, limit: int) -> list[tuple[Sign, Sign]]:
        """A repeatable random sample of the pairs that the table remembers."""
        keys = self._pairs.items()[0].cpu()
        picked = torch.randperm(len(keys), generator=torch.Generator().manual_seed(0))[:limit]
        return [self._pair(key) for key in keys[picked].sort().values.tolist()]

    def tune_quick_check(self, sample: int = 30_000) -> None:
        """Choose the quick-check paths from the failures among the pairs met so far."""
        self._paths = choose_paths(self.grammar, self.sample_pairs(sample))
        self._check = None
        self._quick_check().compile((self._pairs.items()[0] >> _SIGN_BITS).unique())

    def trim(self) -> None:
        """Get back under the cap, forgetting first what is cheapest to find again."""
        if len(self) > self.max_pairs:
            self._pairs.forget_below(FAILED)
            if 2 * len(self) > self.max_pairs:  # too near the cap to be worth keeping
                self.start_again()
        if self._is_over_cap():
            self.start_again()

    def clear(self) -> None:
        """Make the table cold. It keeps its quick-check paths."""
        self.counts = Counts()
        self._restored: State | None = None
        self._signs = SignStore(self.grammar, self.device)
        self._entries = EntryStore(
            self.grammar, self._signs, self.lexemes, self.chains, self.device
        )
        self._rules = RuleStore(self.device)
        self._pairs = TensorMap(self.device, cache_bits=20)
        self._singles = TensorMap(self.device, cache_bits=17)
        self._check = None

    def state(self) -> State:
        """Compressed host tensors."""
        return (
            {"fingerprint": pack_bytes(self._fingerprint())}
            | self._signs.state()
            | self._entries.state()
            | self._rules.state()
            | self._pairs.state("pair")
            | self._singles.state("single")
            | self._quick_check().state()
        )

    def restore(self, state: State) -> None:
        """Take up a saved state. One from another grammar or lexicon leaves the table cold."""
        self.clear()
        try:
            if unpack_bytes(state["fingerprint"]) != self._fingerprint():
                return
            self._paths = [tuple(path) for path in unpack_json(state["check.paths"])]
            self._signs.restore(state)
            self._entries.restore(state)
            self._rules.restore(state)
            self._pairs.restore("pair", state)
            self._singles.restore("single", state)
            self._quick_check().restore(state)
        except (KeyError, zlib.error) as error:
            self.clear()
            raise HpsgError("the rule table is damaged; copy or train the model again") from error
        self._restored = state

    def _fingerprint(self) -> bytes:
        inventory = repr((_FORMAT, self.lexemes, self.chains)).encode()
        return blake2b(self.grammar.fingerprint + inventory).digest()

    def _is_over_cap(self) -> bool:
        rules, signs = len(self._rules) * _PAIRS_PER_RULE, len(self._signs) * _PAIRS_PER_SIGN
        return max(len(self), rules, signs) > self.max_pairs

    def start_again(self) -> None:
        """Forget all that was learnt since `restore`."""
        counts = self.counts
        if self._restored is not None:
            self.restore(self._restored)
        if self._restored is None or self._is_over_cap():
            self.clear()
        self.counts = counts

    def _quick_check(self) -> QuickCheck:
        if self._check is None:
            self._check = QuickCheck(self.grammar, self._signs, self.paths, self.device)
        return self._check

    def _pair(self, key: int) -> tuple[Sign, Sign]:
        return self._signs.sign(key >> _SIGN_BITS), self._signs.sign(key & _SIGN_MASK)

    @stage("unification")
    def _unify_pairs(self, keys: Tensor) -> Tensor:
        """The run of rules for each new pair: quick check, then unification of the survivors."""
        check = self._quick_check()
        if self.checks_quickly:
            survivors = check.survivors(keys >> _SIGN_BITS, keys & _SIGN_MASK, self.counts)
        else:
            survivors = keys.new_ones(len(keys), len(check.schemata)).nonzero()
        pair, schema = survivors.unbind(1)
        work: defaultdict[tuple[int, int], list[Schema]] = defaultdict(list)
        for position, key, number in torch.stack([pair, keys[pair], schema], 1).tolist():
            work[position, key].append(check.schemata[number])
        found = []
        for (position, key), schemata in work.items():
            rules = self._apply(schemata, self._pair(key))
            self.counts.unified += len(rules)
            self.counts.failed += len(schemata) - len(rules)
            found.append((position, self._rules.intern_run(rules)))
        self._flush()
        positions, runs = torch.tensor(found, dtype=torch.int64).view(-1, 2).to(self.device).T
        return torch.full_like(keys, REJECTED).index_copy_(0, positions, runs)

    @stage("unification")
    def _unify_singles(self, signs: Tensor) -> Tensor:
        schemata = [schema for schema in self.grammar.schemata if schema.arity == 1]
        runs = [
            self._rules.intern_run(self._apply(schemata, (self.sign(number),)))
            for number in signs.tolist()
        ]
        self._flush()
        return torch.tensor(runs).to(self.device)

    def _apply(self, schemata: list[Schema], signs: tuple[Sign, ...]) -> tuple[int, ...]:
        rules = []
        for schema in schemata:
            rule = self.grammar.combiner.combine(schema, *signs)
            if not isinstance(rule, Failure):
                mother = self._signs.intern(rule.mother)
                rules.append(self._rules.intern_rule(self._schema_ids[schema], mother, rule.links))
        return tuple(rules)

    def _flush(self) -> None:
        self._signs.flush()
        self._rules.flush()
        if len(self._signs) >= _SIGN_MASK or (len(self._rules) + FAILED + 1) >> VALUE_BITS:
            raise HpsgError("one batch overfilled the rule table; use a smaller batch or beam")
