"""Random bits that depend only on a key, and so are the same on any device and in any batch."""

from torch import Tensor

# Odd constants; int64 products wrap around.
_MULTIPLIERS = (0x2545F4914F6CDD1D, 0x5851F42D4C957F2D, 0x369DEA0F31A53F85)
_LOW_HALF = (1 << 32) - 1


def scramble(keys: Tensor) -> Tensor:
    for multiplier in _MULTIPLIERS:
        keys = (keys + 1) * multiplier
        keys = keys ^ ((keys >> 32) & _LOW_HALF)
    return keys


def uniform(keys: Tensor) -> Tensor:
    """A float64 strictly between 0 and 1 for each key."""
    return ((scramble(keys) & _LOW_HALF).double() + 0.5) / (1 << 32)
