"""Who can see what."""

import numpy as np

from ..astro.camera import look_directions
from ..core import draws
from ..core.arrays import Flags, Indices, Matrix
from .setup import WorldSetup


def visible(
    setup: WorldSetup, tick: int, attitudes: Matrix | None, observers: Indices, targets: Indices, offsets_m: Matrix
) -> Flags:
    """Whether each observer detects its target, which lies at this offset from it in RTN."""
    sensors, ranges_m = setup.sensors, np.sqrt(np.einsum("ij,ij->i", offsets_m, offsets_m))
    seen = ranges_m <= sensors["range_m"][observers]
    if attitudes is not None and _is_narrow(setup):
        ahead_m = np.einsum("ij,ij->i", offsets_m, look_directions(attitudes[None])[0][observers])
        field_deg = sensors["field_of_view_deg"][observers]
        seen &= (ahead_m >= ranges_m * np.cos(np.radians(field_deg / 2))) | (field_deg == 360)
    if sensors.has("missed_detection"):
        seen &= (
            draws.uniform(setup.seed, "detection", tick, observers, targets) >= sensors["missed_detection"][observers]
        )
    return seen


def range_alone_decides(setup: WorldSetup) -> bool:
    """Whether `visible` is true of just those pairs that lie within one range, which spares asking it."""
    return setup.sensors.is_shared("range_m") and not (setup.sensors.has("missed_detection") or _is_narrow(setup))


def _is_narrow(setup: WorldSetup) -> bool:
    return bool(setup.sensors["field_of_view_deg"].min() < 360)
