"""The swarm's true motion, in flight and when it coasts."""

import itertools
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..astro.motion import frames_at
from ..core.arrays import Flags, Matrix, Stack, Vector
from .dynamics import translate
from .reentry import Reentry, may_reenter, reentries_on
from .setup import WorldSetup

_SUBSTEP_S = 3.0
_SUBSTEPS_AT_ONCE = 10
"""Long ticks are flown in stretches, so that few pairs are near enough to need watching in each."""
_COASTING_SUBSTEP_S = 16.5
"""Runge-Kutta's error in a low orbit is then under a millimetre an orbit for each kilometre of distance."""
_COASTING_SUBSTEPS_AT_ONCE = 4
_NO_BURNS = np.empty((0, 6))


class Flown(NamedTuple):
    """One stretch."""

    times_s: Vector
    path: Stack
    reentries: list[Reentry]


class Propagator:
    """It keeps nothing from one call to the next that could change a result."""

    def __init__(self, setup: WorldSetup) -> None:
        self._reference, self._truth = setup.reference, setup.truth

    def fly(self, states: Matrix, t_s: float, tick_s: float, burns: Matrix, gone: Flags) -> Iterator[Flown]:
        """One tick under a schedule of burns. Those who are `gone` stay as they are; the caller adds to them."""
        return self._stretches(states, t_s, tick_s, _SUBSTEP_S, _SUBSTEPS_AT_ONCE, burns, gone)

    def coast(self, states: Matrix, times_s: ArrayLike, gone: Flags | None = None) -> Stack:
        """The whole swarm at each of the rising times, from `states` at the first: times x spacecraft x 6.

        The times may lie anywhere from the start of the run to long after its end. Whoever re-enters is marked in
        `gone`, and stays where it was.
        """
        times, path = np.asarray(times_s, float), [np.ascontiguousarray(states, float)]
        gone = np.zeros(len(states), bool) if gone is None else gone
        self._reference = self._reference.reaching(float(times[-1]))
        fine = self._truth is not None and self._truth.needs_short_steps
        steps = (_SUBSTEP_S, _SUBSTEPS_AT_ONCE) if fine else (_COASTING_SUBSTEP_S, _COASTING_SUBSTEPS_AT_ONCE)
        for from_s, to_s in itertools.pairwise(times.tolist()):
            states = path[-1]
            for flown in self._stretches(states, from_s, to_s - from_s, *steps, _NO_BURNS, gone):
                states = flown.path[-1].copy()
                for each in flown.reentries:
                    gone[each.number] = True
            path.append(states)
        return np.array(path)

    def frame_rate(self, t_s: float) -> Vector:
        """The angular rate of RTN, in its own axes."""
        _, _, roll, pitch, *_ = self._frames(np.array([t_s]))[0]
        return np.array([roll, 0.0, pitch])

    def _frames(self, times_s: Vector) -> Matrix:
        if self._truth is None or self._truth.orbit is None:
            return frames_at(self._reference.track, times_s)
        return np.vstack([frames_at(self._truth.orbit.state_at(t_s)[None], np.zeros(1)) for t_s in times_s.tolist()])

    def _stretches(
        self, states: Matrix, t_s: float, span_s: float, substep_s: float, at_once: int, burns: Matrix, gone: Flags
    ) -> Iterator[Flown]:
        substeps = math.ceil(span_s / substep_s)
        offsets_s = np.arange(substeps + 1) / max(substeps, 1) * span_s
        for first in range(0, substeps, at_once):
            stretch_s, any_gone = offsets_s[first : first + at_once + 1], gone.any()
            # Those who are gone fly along at the origin, where no force is at a loss, and are then put back.
            path = self._path(np.where(gone[:, None], 0.0, states) if any_gone else states, t_s, stretch_s, burns)
            times_s, reentries = t_s + stretch_s, []
            if self._reference.has_j2 and may_reenter(path, self._frames(times_s[-1:])[0, 0]):
                reentries = reentries_on(path, times_s, self._frames(times_s), gone)
            if any_gone:
                path[:, gone] = states[gone]
            states = path[-1]
            yield Flown(times_s, path, reentries)

    def _path(self, states: Matrix, t_s: float, offsets_s: Vector, burns: Matrix) -> Stack:
        if self._truth is not None:
            return self._truth.path(self._reference, states, t_s, offsets_s, burns)
        pushes = np.zeros((len(offsets_s) - 1, len(states), 3))
        return translate(self._reference.track, t_s, offsets_s, states, burns, pushes)
