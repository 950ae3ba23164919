"""The filter's model of its own thrusters: what a command will deliver, and the command for an acceleration."""

from typing import NamedTuple

import numpy as np

from ....astro.motion import NO_THRUST, Three
from ....astro.rigid_body import length, plus, scaled
from ....core.arrays import Matrix
from ....core.clock import SLACK_S
from ....core.kernels import helper, lean_helper


class Engine(NamedTuple):
    limit_m_s2: float
    per_axis: bool
    on_off: bool
    min_pulse_s: float


@lean_helper
def three(row: np.ndarray, first: int = 0) -> Three:
    return row[first], row[first + 1], row[first + 2]


@helper
def limited(accel: Three, limit_m_s2: float, per_axis: bool) -> Three:
    """The nearest acceleration within the limit."""
    if per_axis:
        low, high = -limit_m_s2, limit_m_s2
        return min(max(accel[0], low), high), min(max(accel[1], low), high), min(max(accel[2], low), high)
    size = length(accel)
    return scaled(accel, limit_m_s2 / size) if size > limit_m_s2 else accel


@helper
def _switched(value: float, size: float, limit_m_s2: float) -> float:
    return value * limit_m_s2 / size if size >= limit_m_s2 / 2 else 0.0


@helper
def _thrust(engine: Engine, ordered: Three) -> Three:
    (x, y, z), limit = ordered, engine.limit_m_s2
    if not engine.on_off:
        return limited(ordered, limit, engine.per_axis)
    size = length(ordered)
    sizes = (abs(x), abs(y), abs(z)) if engine.per_axis else (size, size, size)
    return _switched(x, sizes[0], limit), _switched(y, sizes[1], limit), _switched(z, sizes[2], limit)


@lean_helper
def _write(burns: Matrix, row: int, start_s: float, duration_s: float, accel: Three) -> None:
    burns[row, 0], burns[row, 1] = start_s, duration_s
    burns[row, 2], burns[row, 3], burns[row, 4] = accel


@helper
def delivered(engine: Engine, burns: Matrix, tick_s: float) -> Matrix:
    """Rows like a command's, but end to end over the tick, and of what the thrusters give if they make no error."""
    pieces, count, now_s = np.empty((2 * len(burns) + 1, 5)), 0, 0.0
    while now_s < tick_s:
        until_s, ordered = tick_s, NO_THRUST
        for row in range(len(burns)):
            start_s, end_s = burns[row, 0], burns[row, 0] + burns[row, 1]
            if burns[row, 1] >= engine.min_pulse_s - SLACK_S and now_s < end_s:
                until_s = min(until_s, start_s if now_s < start_s else end_s)
                ordered = ordered if now_s < start_s else plus(ordered, three(burns[row], 2), 1.0)
        _write(pieces, count, now_s, until_s - now_s, _thrust(engine, ordered))
        count, now_s = count + 1, until_s
    return pieces[:count]


@helper
def burns_for(engine: Engine, accel: Three, tick_s: float) -> Matrix:
    """The command that gives this mean acceleration: held, or as pulses in mid-tick, which end in the same state."""
    burns, count = np.empty((3, 5)), 0
    for axis in range(3 if engine.on_off and engine.per_axis else 1):
        part, duration_s = accel, tick_s
        if engine.on_off and engine.per_axis:
            part = (accel[0] * (axis == 0), accel[1] * (axis == 1), accel[2] * (axis == 2))
        size = length(part)
        if engine.on_off and size > 0:
            part, duration_s = scaled(part, engine.limit_m_s2 / size), tick_s * size / engine.limit_m_s2
        if size > 0 and (duration_s >= engine.min_pulse_s / 2 or not engine.on_off):
            duration_s = max(duration_s, engine.min_pulse_s)
            _write(burns, count, max(tick_s - duration_s, 0.0) / 2, duration_s, part)
            count += 1
    return burns[:count]
