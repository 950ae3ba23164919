"""A costly field over a whole swarm, from a few samples round the reference."""

from collections.abc import Callable

import numpy as np

from ...core.arrays import Indices, Matrix, Stack, Vector

Field = Callable[[Indices, Matrix], Matrix]
"""From the number of a moment and a position, row by row, to the field's values there."""

_STENCIL_M = 1000.0
_STENCIL = np.vstack([np.zeros(3), np.eye(3), -np.eye(3), 1 - np.eye(3)])
_FIRSTS, _SECONDS = np.triu_indices(4)


def _monomials(offsets: Stack) -> Stack:
    """The ten of up to the second degree."""
    terms = np.concatenate([np.ones((*offsets.shape[:2], 1)), offsets], axis=2)
    return terms[..., _FIRSTS] * terms[..., _SECONDS]


_FIT = np.linalg.inv(_monomials(_STENCIL[None])[0])


def over_swarm(field: Field, positions: Stack, reach_m: Vector | float) -> Stack:
    """The field at moments x spacecraft x 3 positions, of which the last is the reference's.

    Within `reach_m` of the reference it is a quadratic through ten samples. Farther off, or for fewer spacecraft than
    that, it is evaluated in full. Either way no spacecraft's value depends on where another is.
    """
    moments, count = positions.shape[:2]
    if count <= len(_STENCIL):
        return field(np.repeat(np.arange(moments), count), positions.reshape(-1, 3)).reshape(moments, count, -1)
    centres = positions[:, -1:]
    offsets = (positions - centres) / _STENCIL_M
    values = _monomials(offsets) @ (_FIT @ over_swarm(field, centres + _STENCIL * _STENCIL_M, 0.0))
    far = np.einsum("kni,kni->nk", offsets, offsets) > (reach_m / _STENCIL_M) ** 2
    if far.any():
        values[far.T] = field(np.nonzero(far.T)[0], positions[far.T])
    return values
