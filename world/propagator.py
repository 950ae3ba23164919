"""The swarm's true motion, in flight and when it coasts."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..astro.motion import frames_at
from ..core.arrays import Flags, Indices, Matrix, Stack, Vector
from .dynamics import translate
from .reentry import Reentry, reentries_on
from .separation import FEW
from .setup import WorldSetup

_NO_BURNS = np.empty((0, 6))


class Pace(NamedTuple):
    step_s: float
    """The longest step of the integrator."""
    at_once: int
    """The most steps in a stretch."""
    panel_s: float
    """The longest time in which smooth forces are sampled but three times."""


_FLIGHT = Pace(3.0, 10, 30.0)
"""Long ticks are flown in stretches, so that few pairs are near enough to need watching in each."""
_FLIGHT_OF_A_FEW = _FLIGHT._replace(at_once=40)
"""For so few that every pair is watched anyway. Under `full`, most of their cost is for each stretch."""
_COAST = Pace(66.0, 10, 132.0)
"""Over a low orbit, a pair within a kilometre of each other then stays within a centimetre of what a flight gives."""
_PLAIN_COAST = _COAST._replace(at_once=200)


class Flown(NamedTuple):
    """One stretch."""

    times_s: Vector
    path: Stack
    reentries: list[Reentry]


class Propagator:
    """It keeps nothing from one call to the next that could change a result."""

    def __init__(self, setup: WorldSetup, numbers: Indices | None = None) -> None:
        """`numbers` says which spacecraft each row of the states stands for, if they are not everyone in order."""
        self._numbers = np.arange(len(setup.states)) if numbers is None else numbers
        self._reference, self._truth = setup.reference, setup.truth

    def fly(self, states: Matrix, t_s: float, tick_s: float, burns: Matrix, gone: Flags) -> Iterator[Flown]:
        """One tick under a schedule of burns. Those who are `gone` stay as they are; the caller adds to them."""
        few = len(states) <= FEW and self._truth and self._truth.orbit and not self._truth.is_stepwise
        pace = _FLIGHT_OF_A_FEW if few else _FLIGHT
        return self._stretches(states, t_s, tick_s, math.ceil(tick_s / pace.step_s), pace, burns, gone)

    def coast(self, states: Matrix, times_s: ArrayLike, gone: Flags | None = None) -> Stack:
        """The whole swarm at each of the evenly spaced times, from `states` at the first: times x spacecraft x 6.

        The times may lie anywhere from the start of the run to long after its end. Whoever re-enters is marked in
        `gone`, and soon stays where it is.
        """
        times, paths = np.asarray(times_s, float), [np.ascontiguousarray(states, float)[None]]
        gone, span_s = np.zeros(len(states), bool) if gone is None else gone, float(times[-1] - times[0])
        step_s = span_s / (len(times) - 1)
        if not (step_s > 0 and np.abs(np.diff(times) - step_s).max() < 1e-6):
            raise ValueError("the times must rise evenly")
        self._reference = self._reference.reaching(float(times[-1]))
        pace = _PLAIN_COAST if self._truth is None else _FLIGHT if self._truth.needs_short_steps else _COAST
        each, done = math.ceil(step_s / pace.step_s), 0
        for flown in self._stretches(paths[0][0], times[0], span_s, each * (len(times) - 1), pace, _NO_BURNS, gone):
            paths.append(flown.path[each - done % each :: each])
            done += len(flown.path) - 1
            gone[[entry.number for entry in flown.reentries]] = True
        return np.concatenate(paths)

    def frame_rate(self, t_s: float) -> Vector:
        """The angular rate of RTN, in its own axes."""
        if self._truth and self._truth.orbit:
            return self._truth.orbit.rates(t_s)[0]
        _, _, about_x, about_z, *_ = self._reference.frames(t_s)[0]
        return np.array([about_x, 0.0, about_z])

    def _stretches(
        self, states: Matrix, t_s: float, span_s: float, steps: int, pace: Pace, burns: Matrix, gone: Flags
    ) -> Iterator[Flown]:
        offsets_s = np.arange(steps + 1) / steps * span_s
        for first in range(0, steps, pace.at_once):
            stretch_s, any_gone = offsets_s[first : first + pace.at_once + 1], gone.any()
            # Those who are gone fly along at the origin, where no force is at a loss, and are then put back.
            starts, times_s = np.where(gone[:, None], 0.0, states) if any_gone else states, t_s + stretch_s
            if self._truth:
                path, frames = self._truth.path(
                    self._reference, self._numbers, starts, t_s, stretch_s, burns, pace.panel_s
                )
            else:
                pushes = np.zeros((len(stretch_s) - 1, len(states), 3))
                path = translate(self._reference.track, t_s, stretch_s, starts, burns, pushes)
                frames = frames_at(self._reference.track, times_s)
            reentries = reentries_on(path, times_s, frames, gone) if self._reference.has_j2 else []
            if any_gone:
                path[:, gone] = states[gone]
            states = path[-1]
            yield Flown(times_s, path, reentries)
