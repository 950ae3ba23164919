"""What would happen if all thrust stopped: who would meet whom, and when."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ..astro.approach import hermite_weights
from ..astro.orbit import Orbit
from ..core.arrays import Flags, Indices, Matrix, Stack, Vector
from .propagator import Propagator
from .separation import Approach, Monitor
from .setup import WorldSetup

_STEP_RAD = 0.07
"""Of the orbit, at its fastest. The cubic through such a step is off by under a millimetre in a 10 km formation."""
_PAIR_STEPS_AT_ONCE = 20_000
"""A small swarm is watched over a long stretch in one call. In a large one, a short stretch has fewer near pairs."""
_MOST_STEPS_AT_ONCE = 200
_CROWD, _STRIDE_RADII, _MOST_DIVISIONS = 500, 4, 6
"""In a crowd, steps are divided until nobody goes further in one than so many collision radii. The pairs that must be
examined grow with the cube of that distance."""
_ENTRY_SAMPLES = 60


class Coast(NamedTuple):
    from_s: float
    duration_s: float
    closest: Approach | None
    breaches: dict[tuple[int, int], Approach]
    """The closest approach of each pair that comes inside its collision radius."""
    first_s: float | None
    """When the first pair comes inside."""


class Coaster:
    """Lets a swarm coast under the true forces, from any moment."""

    def __init__(self, setup: WorldSetup, numbers: Indices | None = None) -> None:
        """`numbers` says which spacecraft each state stands for, if not everyone in order."""
        self._orbit, self._propagator = setup.reference.orbit, Propagator(setup, numbers)
        self._radii_m = setup.collision_radii_m if numbers is None else setup.collision_radii_m[numbers]

    def coast(
        self, states: Matrix, from_s: float, duration_s: float, alive: Flags | None = None, gone: Flags | None = None
    ) -> Coast:
        """Those who are `gone` have re-entered, and take no part."""
        monitor, first_s, count = Monitor(self._radii_m), None, len(states)
        alive, gone = (
            np.ones(count, bool) if alive is None else alive,
            np.zeros(count, bool) if gone is None else gone.copy(),
        )
        speed_m_s = np.abs(states[:, 3:]).max() if count > _CROWD else 0.0
        longest_s = _STRIDE_RADII * self._radii_m.max() / speed_m_s if speed_m_s else math.inf
        for times_s in _stretches(self._orbit, count, from_s, duration_s, longest_s) if count > 1 else ():
            gone_before = gone.copy()
            path = self._propagator.coast(states, times_s, gone)
            monitor.watch(path, times_s, alive, gone_before)
            if first_s is None and monitor.breaches:
                first_s = _entry_s(path, times_s, list(monitor.breaches.values()), self._radii_m)
            states = path[-1]
        return Coast(from_s, duration_s, monitor.closest, monitor.breaches, first_s)


def _stretches(orbit: Orbit, count: int, from_s: float, duration_s: float, longest_s: float) -> Iterator[Vector]:
    e = orbit.eccentricity
    fastest_rad_s = orbit.mean_motion_rad_s() * math.sqrt(1 + e) / (1 - e) ** 1.5
    steps = math.ceil(duration_s * fastest_rad_s / _STEP_RAD)
    steps *= math.ceil(duration_s / steps / max(longest_s, duration_s / steps / _MOST_DIVISIONS) - 1e-9) or 1
    at_once = min(max(_PAIR_STEPS_AT_ONCE // count**2, 2), _MOST_STEPS_AT_ONCE)
    for first in range(0, steps, at_once):
        yield from_s + duration_s * np.arange(first, min(first + at_once, steps) + 1) / steps


def _entry_s(path: Stack, times_s: Vector, breaches: Sequence[Approach], radii_m: Vector) -> float:
    """When the first of these pairs comes inside. One that only grazes counts from its closest approach."""
    first, second = np.array([(each.first, each.second) for each in breaches]).T
    gaps, step_s = path[:, first] - path[:, second], times_s[1] - times_s[0]
    fractions = np.arange(_ENTRY_SAMPLES) / _ENTRY_SAMPLES
    weights = np.array([hermite_weights(each, step_s) for each in fractions.tolist()])
    ends = np.stack([gaps[:-1, :, :3], gaps[:-1, :, 3:], gaps[1:, :, :3], gaps[1:, :, 3:]])
    inside = (
        np.linalg.norm(np.einsum("fw,wspa->sfpa", weights, ends), axis=3) < radii_m[[first, second]].max(axis=0)
    ).any(axis=2)
    entries_s = (times_s[:-1, None] + step_s * fractions)[inside]
    return float(entries_s.min(initial=min(each.t_s for each in breaches)))
