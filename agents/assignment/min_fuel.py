"""The least delta-v of a CW transfer with any number of burns. It has no singular times.

A transfer must make up its `miss`: the slot less the state that coasting leads to. By duality, the least
delta-v is the largest `costate . miss` over the costates whose primer vector never exceeds one. That set does not
depend on the miss, so a table of points on its surface prices any pair with one maximum, always from below.
"""

import functools
import math

import numpy as np

from ...astro import cw
from ...astro.motion import Six, six
from ...core import draws
from ...core.arrays import Matrix, Out, Stack, Vector, frozen
from ...core.kernels import helper, kernel

_BURNS_AN_ORBIT = 48
_TABLE_SIZE = 512
_FEW = 12
"""Up to this many spacecraft and slots, solving for each pair is quicker than making the table."""
_BLOCK = 128


def min_fuel_costs(n: float, duration_s: float, starts: Matrix, slots: Matrix) -> Matrix:
    """In m/s, from each start to each slot."""
    coasted = starts @ cw.transition(n, duration_s).T
    if max(len(starts), len(slots)) <= _FEW:
        misses = (slots[None] - coasted[:, None]).reshape(-1, 6)
        return least_dv(n, duration_s, misses).reshape(len(starts), len(slots))
    costs = np.zeros((len(starts), len(slots)))
    _largest_products(_costate_table(n, duration_s), coasted, np.ascontiguousarray(slots.T), costs)
    return costs


def least_dv(n: float, duration_s: float, misses: Matrix) -> Vector:
    """In m/s, solved for each miss."""
    whiten, effects = _burn_effects(n, duration_s)
    whitened = misses @ whiten.T
    return (_best_costates(effects, whitened, 1e-7) * whitened).sum(axis=1)


def energy_weights(n: float, duration_s: float) -> Matrix:
    """The length of this times a miss is the delta-v, as a root mean square, of the transfer of least energy."""
    return _burn_effects(n, duration_s)[0]


@functools.lru_cache(maxsize=8)
def _burn_effects(n: float, duration_s: float) -> tuple[Matrix, Stack]:
    """What a burn at each of many times does to the last state, in units that make all misses alike."""
    # The primer is periodic plus linear in time, so it peaks in the first orbit or in the last.
    span_s = min(duration_s / 2, 2 * math.pi / n) if n else duration_s / 2
    early_s = np.linspace(0, span_s, 3 + math.ceil(_BURNS_AN_ORBIT * n * span_s / (2 * math.pi)))
    effects = cw.transition(n, np.append(early_s, duration_s - early_s))[:, :, 3:]
    whiten = np.linalg.inv(np.linalg.cholesky(np.einsum("kia,kja->ij", effects, effects) / len(effects)))
    return frozen(whiten), frozen(np.ascontiguousarray((whiten @ effects).transpose(0, 2, 1)))


@functools.lru_cache(maxsize=8)
def _costate_table(n: float, duration_s: float) -> Matrix:
    whiten, effects = _burn_effects(n, duration_s)
    misses = draws.normal(0, "costates", np.arange(_TABLE_SIZE)[:, None], np.arange(6))
    # Misses in the plane alone, or across it alone, are common, and chance would never draw them.
    misses[: _TABLE_SIZE // 8, 2::3] = 0
    misses[-_TABLE_SIZE // 64 :, [0, 1, 3, 4]] = 0
    return frozen(_best_costates(effects, misses, 1e-4) @ whiten)


@kernel
def _largest_products(costates: Matrix, coasted: Matrix, slots: Matrix, costs: Out[Matrix]) -> None:
    """`slots` is 6 x n."""
    table, miss = costates.astype(np.float32), np.zeros((6, _BLOCK), np.float32)
    best = np.empty(_BLOCK, np.float32)
    for i in range(len(coasted)):
        for first in range(0, slots.shape[1], _BLOCK):
            width = min(_BLOCK, slots.shape[1] - first)
            for axis in range(6):
                for j in range(width):
                    miss[axis, j] = slots[axis, first + j] - coasted[i, axis]
            best[:] = 0
            for m in range(0, len(table), 2):
                one, other = six(table[m]), six(table[m + 1])
                for j in range(_BLOCK):  # innermost, in single precision, so that it runs on vector units
                    gap = miss[0, j], miss[1, j], miss[2, j], miss[3, j], miss[4, j], miss[5, j]
                    best[j] = _larger(best[j], _larger(_product(one, gap), _product(other, gap)))
            for j in range(width):
                costs[i, first + j] = best[j]


@helper
def _product(costate: Six, miss: Six) -> float:
    """A costate stays on the surface when its part in the plane, or across it, changes sign."""
    in_plane = costate[0] * miss[0] + costate[1] * miss[1] + costate[3] * miss[3] + costate[4] * miss[4]
    return abs(in_plane) + abs(costate[2] * miss[2] + costate[5] * miss[5])


@helper
def _larger(first: float, second: float) -> float:
    return first if first > second else second


@kernel
def _best_costates(effects: Stack, misses: Matrix, tolerance: float) -> Matrix:
    """Newton's method on a logarithmic barrier. `effects` is times x 3 x 6."""
    costates = np.zeros((len(misses), 6))
    curvature, step, pull = np.empty((6, 6)), np.empty(6), np.empty(6)
    for i in range(len(misses)):
        costate, size = costates[i], math.sqrt((misses[i] ** 2).sum())
        if size == 0:
            continue
        weight = 4.0 * len(effects)
        for _ in range(300):
            for a in range(6):
                step[a] = weight * misses[i, a] / size
            _add_barrier(effects, costate, step, curvature, pull)
            decrement = _solve(curvature, step)
            length = min(1.0, 0.8 * _room(effects, costate, step))
            for a in range(6):
                costate[a] += length * step[a]
            if decrement < 1:
                if weight * tolerance > 1:
                    break
                weight *= 5
        costate *= _room(effects, np.zeros(6), costate)
    return costates


@helper
def _primer(effects: Stack, k: int, costate: Vector) -> tuple[float, float, float]:
    x = y = z = 0.0
    for a in range(6):
        x += effects[k, 0, a] * costate[a]
        y += effects[k, 1, a] * costate[a]
        z += effects[k, 2, a] * costate[a]
    return x, y, z


@helper
def _add_barrier(effects: Stack, costate: Vector, slope: Vector, curvature: Matrix, pull: Vector) -> None:
    """Add the gradient of sum(log(1 - primer^2)) to `slope`, and put minus its Hessian in `curvature`."""
    curvature[:] = 0
    for k in range(len(effects)):
        x, y, z = _primer(effects, k, costate)
        push = 2 / (1 - x * x - y * y - z * z)
        for a in range(6):
            ex, ey, ez = push * effects[k, 0, a], push * effects[k, 1, a], push * effects[k, 2, a]
            pull[a] = ex * x + ey * y + ez * z
            slope[a] -= pull[a]
            for b in range(a + 1):
                curvature[a, b] += (
                    pull[a] * pull[b] + ex * effects[k, 0, b] + ey * effects[k, 1, b] + ez * effects[k, 2, b]
                )


@helper
def _room(effects: Stack, costate: Vector, step: Vector) -> float:
    """How many steps lead from the costate to the surface."""
    room = math.inf
    for k in range(len(effects)):
        (x, y, z), (dx, dy, dz) = _primer(effects, k, costate), _primer(effects, k, step)
        along, slack = x * dx + y * dy + z * dz, 1 - x * x - y * y - z * z
        room = min(room, slack / (along + math.sqrt(along * along + slack * (dx * dx + dy * dy + dz * dz))))
    return room


@helper
def _solve(lower: Matrix, vector: Vector) -> float:
    """Cholesky in place, without LAPACK's overhead. Returns the Newton decrement, squared."""
    decrement = 0.0
    for a in range(6):
        for b in range(a + 1):
            rest = lower[a, b]
            for c in range(b):
                rest -= lower[a, c] * lower[b, c]
            lower[a, b] = rest / lower[b, b] if b < a else math.sqrt(max(rest, 1e-15 * lower[a, a]))
        for c in range(a):
            vector[a] -= lower[a, c] * vector[c]
        vector[a] /= lower[a, a]
        decrement += vector[a] ** 2
    for a in range(5, -1, -1):
        for c in range(a + 1, 6):
            vector[a] -= lower[c, a] * vector[c]
        vector[a] /= lower[a, a]
    return decrement
