"""A scorer as one safetensors file: large tables as int8 rows, and the rest as float16."""

from pathlib import Path

import torch
from safetensors.torch import load_file, save_file

from hpsg_torch.scoring.inventory import Inventory
from hpsg_torch.scoring.scorer import Scorer
from hpsg_torch.scoring.settings import ScorerSettings

SCALE = ".row_scale"
INVENTORY = "inventory.json"


def save_scorer(scorer: Scorer, path: Path) -> None:
    tables = {name for name, buffer in scorer.named_buffers() if buffer.is_floating_point()}
    names = bytearray(scorer.inventory.to_json(), "ascii")
    stored = {INVENTORY: torch.frombuffer(names, dtype=torch.uint8)}
    for name, value in scorer.state_dict().items():
        tensor = value.cpu()
        if name in tables:
            scale = tensor.abs().amax(1, keepdim=True).clamp(min=1e-8) / 127  # [rows, 1]
            stored[name], stored[name + SCALE] = (tensor / scale).round().to(torch.int8), scale
        else:
            stored[name] = tensor.half() if tensor.is_floating_point() else tensor
    save_file(stored, path)


def load_scorer(path: Path, settings: ScorerSettings) -> Scorer:
    """Load onto the host, leaving the caller's random numbers as they were."""
    stored = load_file(path)
    inventory = Inventory.from_json(stored.pop(INVENTORY).numpy().tobytes().decode())
    with torch.random.fork_rng(devices=[]):
        scorer = Scorer(settings, inventory)
    scales = {name: stored.pop(name + SCALE) for name in list(stored) if name + SCALE in stored}
    scorer.load_state_dict(stored)
    for name, scale in scales.items():
        scorer.get_buffer(name).mul_(scale)
    return scorer.eval()
