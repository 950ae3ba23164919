"""The swarm's true motion, in flight and when it coasts."""

import itertools
import math
from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike

from ..core.arrays import Matrix, Stack, Vector
from .dynamics import translate
from .forces.force import Scene
from .setup import WorldSetup

_SUBSTEP_S = 3.0
_SUBSTEPS_AT_ONCE = 10
"""Long ticks are flown in stretches, so that few pairs are near enough to need watching in each."""
_COASTING_SUBSTEP_S = 15.0
"""Runge-Kutta's error in a low orbit is then under a millimetre an orbit for each kilometre of distance."""
_NO_BURNS = np.empty((0, 6))


class Propagator:
    """It keeps nothing from one call to the next that could change a result."""

    def __init__(self, setup: WorldSetup) -> None:
        self._reference, self._forces = setup.reference, setup.forces

    def fly(self, states: Matrix, t_s: float, tick_s: float, burns: Matrix) -> Iterator[tuple[Vector, Stack]]:
        """One tick under a schedule of burns, a stretch at a time: the times, and everyone's state at each."""
        substeps = math.ceil(tick_s / _SUBSTEP_S)
        offsets_s = np.arange(substeps + 1) / substeps * tick_s
        for first in range(0, substeps, _SUBSTEPS_AT_ONCE):
            stretch_s = offsets_s[first : first + _SUBSTEPS_AT_ONCE + 1]
            path = self._stretch(states, t_s, stretch_s, burns)
            states = path[-1]
            yield t_s + stretch_s, path

    def coast(self, states: Matrix, times_s: ArrayLike) -> Stack:
        """The whole swarm at each of the rising times, from `states` at the first: times x spacecraft x 6.

        The times may lie anywhere from the start of the run to long after its end.
        """
        times, path = np.asarray(times_s, float), [np.ascontiguousarray(states, float)]
        self._reference = self._reference.reaching(float(times[-1]))
        for from_s, to_s in itertools.pairwise(times.tolist()):
            offsets_s = np.linspace(0, to_s - from_s, math.ceil((to_s - from_s) / _COASTING_SUBSTEP_S) + 1)
            path.append(self._stretch(path[-1], from_s, offsets_s, _NO_BURNS)[-1].copy())
        return np.array(path)

    def _stretch(self, states: Matrix, t_s: float, offsets_s: Vector, burns: Matrix) -> Stack:
        pushes = np.zeros((len(offsets_s) - 1, len(states), 3))
        for force in self._forces:
            middles_s = t_s + (offsets_s[1:] + offsets_s[:-1]) / 2
            pushes += force.accelerations(Scene(middles_s, self._reference.inertial(middles_s)))
        return translate(self._reference.track, t_s, offsets_s, states, burns, pushes)
