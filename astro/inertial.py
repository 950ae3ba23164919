"""The Earth-centred frames that files come in, and the turns between them, which brahe works out.

GCRF and EME2000 are fixed, 23 milliarcseconds apart. TEME, TOD and MOD follow the equator and the equinox, so each
needs a date. ITRF turns with the Earth. A run in TEME keeps the axes that TEME has at `orbit.epoch`.
"""

from datetime import datetime
from typing import NamedTuple

import numpy as np

from ..core.arrays import Matrix
from .brahe_data import with_tables
from .inertial_time import brahe_epoch
from .orbit import Orbit

FIXED = ("GCRF", "EME2000")
OF_DATE = ("TEME", "TOD", "MOD")
EARTH_FIXED = "ITRF"


class Axes(NamedTuple):
    frame: str
    date: datetime | None = None
    """When a frame of date was frozen. None leaves it to follow the time of each state."""


GCRF = Axes("GCRF")


def axes_of(orbit: Orbit) -> Axes:
    """The inertial axes of a run."""
    return Axes(orbit.frame, orbit.epoch if orbit.frame in OF_DATE else None)


def rotation_to_gcrf(axes: Axes, time: datetime) -> Matrix:
    """The matrix that turns vectors from these axes into GCRF."""
    return np.eye(3) if axes.frame == "GCRF" else _rotation(axes.frame, axes.date or time)


def convert(states: Matrix, source: Axes, target: Axes, time: datetime) -> Matrix:
    """States that hold at `time`, in m and m/s, from one frame to another. ITRF's velocities are as seen in it."""
    if source == target:
        return states
    if source.frame == EARTH_FIXED:
        return convert(_carried("state_itrf_to_gcrf", states, time), GCRF, target, time)
    if target.frame == EARTH_FIXED:
        return _carried("state_gcrf_to_itrf", convert(states, source, GCRF, time), time)
    turn = rotation_to_gcrf(target, time).T @ rotation_to_gcrf(source, time)
    return (states.reshape(-1, 3) @ turn.T).reshape(states.shape)


@with_tables
def has_earth_orientation(time: datetime) -> bool:
    """Whether the tables reach this time. Beyond them ITRF can be off by a second's turn, or 500 m in low orbit."""
    import brahe

    return bool(brahe.get_global_eop_mjd_min() <= brahe_epoch(brahe, time).mjd() <= brahe.get_global_eop_mjd_max())


@with_tables
def _rotation(frame: str, time: datetime) -> Matrix:
    import brahe

    if frame == "EME2000":
        return np.array(brahe.rotation_eme2000_to_gcrf())
    return np.array(getattr(brahe, f"rotation_{frame.lower()}_to_gcrf")(brahe_epoch(brahe, time)))


@with_tables
def _carried(name: str, states: Matrix, time: datetime) -> Matrix:
    import brahe

    return np.array(getattr(brahe, name)(brahe_epoch(brahe, time), np.ascontiguousarray(states)))
