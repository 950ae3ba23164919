"""The compiled loops of the radio medium."""

import numpy as np

from ..core.arrays import Indices, Out, Vector
from ..core.kernels import kernel


@kernel
def serve(
    radios: Indices,
    offered_s: Vector,
    sizes: Indices,
    rates_bps: Vector,
    queue_bytes: Vector,
    free_s: Out[Vector],
) -> Vector:
    """First come, first served: when each packet's radio starts on it, or NaN if its queue was full.

    `queue_bytes` is by radio, and so is `free_s`: when it finishes what it has accepted so far.
    """
    starts_s = np.empty(len(radios))
    for i in range(len(radios)):
        start_s = max(free_s[radios[i]], offered_s[i])
        if rates_bps[i] < np.inf and (start_s - offered_s[i]) * rates_bps[i] / 8 + sizes[i] > queue_bytes[radios[i]]:
            starts_s[i] = np.nan
        else:
            starts_s[i] = start_s
            free_s[radios[i]] = start_s + 8 * sizes[i] / rates_bps[i]
    return starts_s


@kernel
def group_by(keys: Indices, values: Indices, count: int) -> tuple[Indices, Indices]:
    """A counting sort: where each key's run starts, and the values in order of key, otherwise unmoved."""
    offsets = np.zeros(count + 1, np.int64)
    for key in keys:
        offsets[key + 1] += 1
    for key in range(count):
        offsets[key + 1] += offsets[key]
    cursor, grouped = offsets.copy(), np.empty(len(keys), np.int64)
    for i in range(len(keys)):
        grouped[cursor[keys[i]]] = values[i]
        cursor[keys[i]] += 1
    return offsets, grouped
