"""Word vectors from a frozen Hugging Face encoder, which a model names but does not hold."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import lru_cache
from typing import Any

import torch
from torch import Tensor

from hpsg_torch.errors import HpsgError
from hpsg_torch.scoring.settings import TransformerSettings

Words = tuple[str, ...]

BATCH_PIECES = 1024
MOST_PIECES = 8  # Of one word. A longer one keeps its two ends.
LONGEST_WORD = 60
# The two special pieces, and the two positions that RoBERTa never uses.
RESERVED_POSITIONS = 4
CACHED_WORDS = 100_000
# The encoder was trained on running text, so tokens are put back together as they are typed.
NO_SPACE_BEFORE = {*",.;:?!)]}%-/", "...", "'s", "'m", "'re", "'ve", "'ll", "'d"}
NO_SPACE_AFTER = {*"([{$-/"}


class FrozenTransformer:
    """No torch module, so that its weights are never trained or saved with a scorer's.

    `known` holds the vectors of sentences that need not be encoded again.
    """

    def __init__(self, settings: TransformerSettings, bfloat16: bool):
        self.settings, self.bfloat16 = settings, bfloat16
        self.tokenizer, self.model = _load(settings)
        self.size: int = self.model.config.hidden_size
        self.window: int = self.model.config.max_position_embeddings - RESERVED_POSITIONS
        self.known: Mapping[Words, Tensor] = {}
        self._pieces = lru_cache(maxsize=CACHED_WORDS)(self._split)

    @torch.no_grad()
    def vectors(self, sentences: Iterable[Sequence[str]], device: torch.device) -> Tensor:
        """Give [words, size] in float16, for sentences that have at least one word among them."""
        wanted = [tuple(words) for words in sentences if words]
        new = [words for words in dict.fromkeys(wanted) if words not in self.known]
        found = dict(zip(new, self._encode(new, device), strict=True)) if new else {}
        return torch.cat([(found if w in found else self.known)[w].to(device) for w in wanted])

    def _encode(self, sentences: list[Words], device: torch.device) -> Sequence[Tensor]:
        halved = self.bfloat16 and device.type == "cpu"
        self.model.to(device, torch.bfloat16 if halved else torch.float32)
        windows = [window for words in sentences for window in self._windows(words)]
        sizes = [sum(map(len, window)) for window in windows]
        encoded: dict[int, Tensor] = {}
        for batch in _batches(sizes):
            states = self._run([windows[number] for number in batch], device)
            encoded.update(zip(batch, states.split([len(windows[n]) for n in batch]), strict=True))
        words = torch.cat([encoded[number] for number in range(len(windows))])
        return list(words.split([len(each) for each in sentences]))

    def _run(self, windows: list[list[list[int]]], device: torch.device) -> Tensor:
        """Average the top layers, and then each word's pieces."""
        first, last = self.tokenizer.cls_token_id, self.tokenizer.sep_token_id
        rows = [[first, *(piece for word in each for piece in word), last] for each in windows]
        longest = max(map(len, rows))
        padded = [row + [self.tokenizer.pad_token_id] * (longest - len(row)) for row in rows]
        lengths = torch.tensor([len(row) for row in rows]).to(device)[:, None]
        place = torch.arange(longest, device=device)
        layers = self.model(
            input_ids=torch.tensor(padded).to(device),
            attention_mask=(place < lengths).long(),
            output_hidden_states=True,
        ).hidden_states[-self.settings.mixed_layers :]
        inside = (place > 0) & (place < lengths - 1)  # [windows, longest]
        pieces = torch.stack(layers).float().mean(0)[inside]  # [pieces, size]
        counts = torch.tensor([len(word) for each in windows for word in each]).to(device)
        sums = pieces.new_zeros(len(counts), self.size)
        return (
            sums.index_add_(0, torch.repeat_interleave(counts), pieces) / counts[:, None]
        ).half()

    def _windows(self, words: Words) -> Iterator[list[list[int]]]:
        """Give each word's pieces, in as many runs as it takes for each to fit the encoder."""
        window: list[list[int]] = []
        size = 0
        for word, spaced in zip(words, spaces_before(words), strict=True):
            pieces = self._pieces(" " * spaced + word[:LONGEST_WORD])
            if size + len(pieces) > self.window:
                yield window
                window, size = [], 0
            window.append(pieces)
            size += len(pieces)
        yield window

    def _split(self, text: str) -> list[int]:
        text = text.encode("utf-8", "replace").decode()  # A lone surrogate would be refused.
        pieces: list[int] = self.tokenizer.encode(text, add_special_tokens=False)
        if len(pieces) > MOST_PIECES:
            pieces[MOST_PIECES // 2 : -MOST_PIECES // 2] = []
        return pieces or [self.tokenizer.unk_token_id]


def spaces_before(words: Sequence[str]) -> Iterator[bool]:
    """Guess which tokens follow a space. Double quotes open and close in turn."""
    attached = quoting = False
    for word in words:
        quoting ^= word == '"'
        yield not (attached or word in NO_SPACE_BEFORE or (word == '"' and not quoting))
        attached = word in NO_SPACE_AFTER or (word == '"' and quoting)


def _batches(sizes: list[int]) -> Iterator[list[int]]:
    """Group numbers by their sizes. A batch also ends where padding would waste a tenth of it."""
    batch: list[int] = []
    pieces = 0
    for number in sorted(range(len(sizes)), key=sizes.__getitem__):
        padding = len(batch) * sizes[number] - pieces
        if pieces >= BATCH_PIECES or padding > BATCH_PIECES // 10:
            yield batch
            batch, pieces = [], 0
        batch.append(number)
        pieces += sizes[number]
    yield batch


def _load(settings: TransformerSettings) -> tuple[Any, Any]:
    try:
        import transformers
    except ImportError:
        raise HpsgError(
            f'the encoder {settings.name!r} needs an extra; run: pip install ".[pretrained]"'
        ) from None
    # The layers that are cut off would each be reported as a surprise.
    logging, verbosity = transformers.logging, transformers.logging.get_verbosity()
    logging.set_verbosity_error()
    logging.disable_progress_bar()
    try:
        config = transformers.AutoConfig.from_pretrained(settings.name, trust_remote_code=False)
        if settings.layers > config.num_hidden_layers:
            problem = f"the encoder {settings.name!r} has {config.num_hidden_layers} layers"
            raise HpsgError(f"{problem}; set 'layers' to at most that")
        config.num_hidden_layers = settings.layers
        tokenizer = transformers.AutoTokenizer.from_pretrained(
            settings.name, trust_remote_code=False
        )
        with torch.random.fork_rng(devices=[]):
            model = transformers.AutoModel.from_pretrained(
                settings.name, config=config, trust_remote_code=False, use_safetensors=True
            )
    except (OSError, ValueError) as error:
        raise HpsgError(
            f"cannot load the encoder {settings.name!r} ({type(error).__name__}); it must be a "
            "folder or a reachable Hugging Face model, with a tokeniser and model.safetensors"
        ) from None
    finally:
        logging.set_verbosity(verbosity)
    if None in (tokenizer.cls_token_id, tokenizer.sep_token_id, tokenizer.pad_token_id):
        raise HpsgError(f"{settings.name!r} is no BERT-style encoder; name one such as RoBERTa")
    return tokenizer, model.eval()
