"""A filter on every neighbour at once, for neighbours that fly straight between burns that they do not announce.

The noise is the same on each axis, so three variances describe a track, and no Python runs for each neighbour.
"""

import math
from typing import Annotated, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...core.arrays import Indices, Layout, Matrix, Out, Vector, record_type
from ...core.clock import SLACK_S
from ...core.kernels import helper, kernel
from ...core.records import Observation
from ..spacecraft import Spacecraft

_WANDER_M2_S3 = 1e-6
"""The spectral density of a neighbour's ordinary trimming: a millimetre a second in each second."""
_SURPRISE = 22.0
"""A chi-square of six degrees of freedom that honest noise passes once in 800 frames. Beyond it, it has burnt."""


class Track:
    seen_s: float
    """Minus infinity where there is no track."""
    position_m2: float
    """The variance on each axis."""
    shared_m2_s: float
    velocity_m2_s2: float


_TRACK = record_type(Track)
_Tracks = Annotated[NDArray[Any], Layout(_TRACK, 1)]


class _Sensor(NamedTuple):
    position_m: float
    velocity_m_s: float
    position_per_m: float
    """What each metre of range adds."""
    velocity_per_s: float
    burn_m_s: float
    """The most that a neighbour can burn in a frame."""


class Neighbours:
    derived = ("_sensor",)

    def __init__(self, craft: Spacecraft, memory_s: float, accel_m_s2: float) -> None:
        """One that goes unseen is carried on for `memory_s`. `accel_m_s2` is the hardest that any can thrust."""
        near, far = craft.hardware.relative_noise(0.0), craft.hardware.relative_noise(1.0)
        values = (*near, far[0] - near[0], far[1] - near[1], accel_m_s2 * craft.clock.step_s)
        self._sensor, self._memory_s = _Sensor(*map(float, values)), memory_s
        self._tracks, self._states = np.zeros(len(craft.roster), _TRACK), np.zeros((len(craft.roster), 6))
        self.forget()

    def forget(self) -> None:
        self._tracks["seen_s"] = -math.inf

    def sense(self, seen: Observation, span_s: float, own_change: Vector, offset: Vector) -> tuple[Indices, Matrix]:
        """The numbers of those that it knows of, and their states less our own.

        `own_change` is how far we have left a straight path in the last `span_s`, and `offset` the sensor's bias.
        """
        _predict(self._tracks, self._states, span_s, own_change)
        _correct(self._tracks, self._states, self._sensor, seen.t_s, span_s, seen.neighbours, seen.relative - offset)
        known = self._tracks["seen_s"] >= seen.t_s - self._memory_s - SLACK_S
        self._tracks["seen_s"][~known], numbers = -math.inf, np.flatnonzero(known)
        return numbers, self._states[numbers]


@kernel
def _predict(tracks: Out[_Tracks], states: Out[Matrix], span_s: float, own_change: Vector) -> None:
    for number in range(len(tracks)):
        track = tracks[number]
        if track.seen_s == -math.inf:
            continue
        for axis in range(3):
            states[number, axis] += span_s * states[number, 3 + axis] - own_change[axis]
            states[number, 3 + axis] -= own_change[3 + axis]
        track.position_m2 += span_s * (2 * track.shared_m2_s + span_s * track.velocity_m2_s2)
        track.shared_m2_s += span_s * track.velocity_m2_s2
        _doubt(track, _WANDER_M2_S3 * span_s, span_s)


@kernel
def _correct(
    tracks: Out[_Tracks], states: Out[Matrix], sensor: _Sensor, t_s: float, span_s: float, numbers: Indices,
    readings: Matrix,
) -> None:  # fmt: skip
    for row in range(len(numbers)):
        track, state, reading = tracks[numbers[row]], states[numbers[row]], readings[row]
        range_m = math.sqrt(reading[0] ** 2 + reading[1] ** 2 + reading[2] ** 2)
        noise_m2 = (sensor.position_m + sensor.position_per_m * range_m) ** 2
        noise_m2_s2 = (sensor.velocity_m_s + sensor.velocity_per_s * range_m) ** 2
        if track.seen_s == -math.inf:
            for axis in range(6):
                state[axis] = reading[axis]
            track.position_m2, track.shared_m2_s, track.velocity_m2_s2 = noise_m2, 0.0, noise_m2_s2
        elif not _update(track, state, reading, noise_m2, noise_m2_s2, _SURPRISE):
            _doubt(track, sensor.burn_m_s**2, span_s)
            _update(track, state, reading, noise_m2, noise_m2_s2, math.inf)
        track.seen_s = t_s


@helper
def _doubt(track: Track, variance_m2_s2: float, span_s: float) -> None:
    """Allow for a delta-v of this variance, at any time within the span."""
    track.position_m2 += variance_m2_s2 * span_s**2 / 3
    track.shared_m2_s += variance_m2_s2 * span_s / 2
    track.velocity_m2_s2 += variance_m2_s2


@helper
def _update(track: Track, state: Vector, reading: Vector, noise_m2: float, noise_m2_s2: float, gate: float) -> bool:
    """Kalman's update, with the 2 x 2 inverse written out. False, and no change, if the chi-square is over the gate."""
    rr, rv, vv = track.position_m2 + noise_m2, track.shared_m2_s, track.velocity_m2_s2 + noise_m2_s2
    determinant, chi_square = rr * vv - rv * rv, 0.0
    for axis in range(3):
        r, v = reading[axis] - state[axis], reading[3 + axis] - state[3 + axis]
        chi_square += (vv * r * r - 2 * rv * r * v + rr * v * v) / determinant
    if chi_square > gate:
        return False
    # The estimate is the reading less R inverse(S) times the innovation, and its covariance is R - R inverse(S) R.
    on_r, on_v = noise_m2 / determinant, noise_m2_s2 / determinant
    for axis in range(3):
        r, v = reading[axis] - state[axis], reading[3 + axis] - state[3 + axis]
        state[axis] = reading[axis] - on_r * (vv * r - rv * v)
        state[3 + axis] = reading[3 + axis] - on_v * (rr * v - rv * r)
    track.position_m2, track.velocity_m2_s2 = noise_m2 * (1 - on_r * vv), noise_m2_s2 * (1 - on_v * rr)
    track.shared_m2_s = noise_m2 * on_v * rv
    return True
