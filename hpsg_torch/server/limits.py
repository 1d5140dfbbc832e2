"""What the server will take on."""

from dataclasses import dataclass

MOST_PARSES = 50
MOST_CONNECTIONS = 1000


@dataclass(frozen=True)
class Limits:
    """`max_queue` counts the sentences that wait, each once for every parse wanted of it."""

    max_bytes: int = 256 * 1024
    max_queue: int = 2048
