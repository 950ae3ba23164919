"""How the Earth is turned, and where the Sun and the Moon are, in the inertial axes of a run."""

from typing import NamedTuple

import numpy as np

from ..core.arrays import Matrix, Stack, Vector
from .brahe_data import with_tables
from .inertial import axes_of, rotation_to_gcrf
from .inertial_time import brahe_epoch
from .orbit import Orbit

_ROTATION_RAD_S = 7.292115146706979e-5
"""The rate of the Earth rotation angle."""
_STEP_S = 600.0
"""The pole moves by under a nanoradian in a step, and the Moon keeps within 3e-7 of its distance of the chord."""
_STEPS_AT_ONCE = 36


class SkyView(NamedTuple):
    """A row for each time."""

    to_earth_fixed: Stack
    """Turns inertial vectors into ITRF. Its last row is the Earth's pole."""
    sun_m: Matrix
    moon_m: Matrix


class Sky:
    """brahe's values, tabulated as they are needed."""

    def __init__(self, orbit: Orbit) -> None:
        self.orbit = orbit
        self._pages: dict[int, Stack] = {}

    def at(self, times_s: Vector) -> SkyView:
        steps, rest_s = np.divmod(times_s, _STEP_S)
        rows = np.array([self._row(int(step)) for step in steps.tolist()])
        spins = np.zeros((len(rows), 3, 3))
        spins[:, 0, 0] = spins[:, 1, 1] = np.cos(_ROTATION_RAD_S * rest_s)
        spins[:, 0, 1] = np.sin(_ROTATION_RAD_S * rest_s)
        spins[:, 1, 0], spins[:, 2, 2] = -spins[:, 0, 1], 1.0
        bodies_m = rows[:, 6:8] + rows[:, 8:] * rest_s[:, None, None]
        return SkyView(rows[:, :3] @ spins @ rows[:, 3:6], bodies_m[:, 0], bodies_m[:, 1])

    def _row(self, step: int) -> Matrix:
        page, row = divmod(step, _STEPS_AT_ONCE)
        if page not in self._pages:
            self._pages[page] = _tabulated(self.orbit, page * _STEPS_AT_ONCE)
        return self._pages[page][row]


@with_tables
def _tabulated(orbit: Orbit, first_step: int) -> Stack:
    """For each step, ten rows of three: polar motion, the turn that comes before it, Sun and Moon, their velocities."""
    import brahe

    start, to_gcrf = brahe_epoch(brahe, orbit.epoch), rotation_to_gcrf(axes_of(orbit), orbit.epoch)
    epochs = [start + (first_step + step) * _STEP_S for step in range(_STEPS_AT_ONCE + 1)]
    wobbles = np.array([brahe.polar_motion(each) for each in epochs])
    turns = np.array([brahe.earth_rotation(each) @ brahe.bias_precession_nutation(each) for each in epochs]) @ to_gcrf
    bodies_m = np.array([[brahe.sun_position(each), brahe.moon_position(each)] for each in epochs]) @ to_gcrf
    return np.hstack([wobbles[:-1], turns[:-1], bodies_m[:-1], np.diff(bodies_m, axis=0) / _STEP_S])
