"""Random numbers that are a pure function of (seed, purpose, keys).

No generator state exists, so a draw cannot depend on the order of work, on packing, or on a restart.
"""

import functools
import hashlib
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .kernels import helper

_GOLDEN = np.uint64(0x9E3779B97F4A7C15)


def uniform(seed: int, purpose: str, *keys: ArrayLike) -> NDArray[np.float64]:
    """Draws in (0, 1), one for each element of the integer `keys` broadcast together."""
    bits = np.array([stream(seed, purpose)], np.uint64)
    for key in keys:
        bits = _mix(bits + (np.atleast_1d(key).astype(np.uint64) + np.uint64(1)) * _GOLDEN)
    return ((bits >> np.uint64(12)) + 0.5) * 2.0**-52


@helper
def one_uniform(start: np.uint64, first: int, second: int, third: int) -> float:
    """For compiled code: what `uniform` gives for three keys, from the `stream` of its seed and purpose."""
    for key in (first, second, third):
        start = _mix(start + np.uint64(np.int64(key + 1)) * _GOLDEN)
    return float(((start >> np.uint64(12)) + 0.5) * 2.0**-52)


def normal(seed: int, purpose: str, *keys: ArrayLike) -> NDArray[np.float64]:
    """Standard normal draws, keyed like `uniform` (Box and Muller's method)."""
    radius, turn = (uniform(seed, f"{purpose} {part}", *keys) for part in ("radius", "turn"))
    return np.sqrt(-2 * np.log(radius)) * np.cos(2 * np.pi * turn)


def generator(seed: int, purpose: str, *keys: int) -> np.random.Generator:
    """A numpy generator of its own for this seed, purpose and keys."""
    return np.random.default_rng([stream(seed, purpose), *keys])


@functools.lru_cache(maxsize=256)
def stream(seed: int, purpose: str) -> int:
    """Where the draws for this seed and purpose start."""
    return int.from_bytes(hashlib.sha256(f"{seed}/{purpose}".encode()).digest()[:8], "little")


@helper
def _mix(bits: Any) -> Any:
    """The finaliser of Steele, Lea and Flood's SplitMix64."""
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return bits ^ (bits >> np.uint64(31))
