"""Bringing the tracks one tick on, and correcting them from the sensors."""

import math
from typing import NamedTuple

from numpy import float64

from ....astro.motion import NO_THRUST, Six, frame_row, gravity_gradient, moved, six, store
from ....astro.rigid_body import dot, length, plus
from ....core.arrays import Indices, Matrix, Vector
from ....core.kernels import helper, lean_helper
from ..model import Model, step_forward, step_linearly
from .beacons import FOR_EVER, burn_at, steady_until
from .policy import AvoidancePolicy, doubt_m_s
from .tracks import NEVER, UNCHANGED_M_S, Plans, Track, Tracks, move_track, start_track

_BURN_DOUBT = 0.3
"""A burn may come out wrong by this share, as a poor thruster's does, and the rest of the plan still be believed."""
_UNANNOUNCED_M2_S3 = 1e-9
"""The spectral density of what a neighbour does without saying: about 1 mm/s in a quarter of an hour."""
_SURPRISE = 18.0
"""A chi-square of three degrees of freedom that honest noise passes once in 2,000 frames."""
_FINEST_M, _FINEST_M_S = 1e-3, 1e-6
"""Added to the noise, so that the filter works where only one kind of reading has any."""
_ORIGIN = (0.0, 0.0, 0.0, 0.0, 0.0, 0.0)


@helper
def surprise_m_s(expected: Six, found: Six) -> float:
    gap = moved(expected, found, -1.0)
    return math.sqrt(gap[3] ** 2 + gap[4] ** 2 + gap[5] ** 2)


class Sensed(NamedTuple):
    own: Vector
    """The spacecraft's best estimate of its state."""
    numbers: Indices
    relative: Matrix


@lean_helper
def carry(tracks: Tracks, plans: Plans, model: Model, policy: AvoidancePolicy, step: int, sensed: Sensed) -> int:
    """Bring the tracks to this step. Returns how many are kept, closed up at the top.

    A plan is kept, however old, until the sensors contradict it. A neighbour that goes unsensed is carried along
    its plan until it is out of reach or out of memory.
    """
    own, numbers, relative, seen, kept = six(sensed.own), sensed.numbers, sensed.relative, 0, 0
    if not len(tracks):
        return kept
    # The linear model errs by nearly the same at a neighbour as here. So corrected, it can confirm a plan.
    h, frame = model.steps_s[step - 1], frame_row(model.frames[step - 1, model.frames.shape[1] // 2])
    exact = step_forward(model, step - 1, own, NO_THRUST)
    defect = moved(exact, step_linearly(model.about_origin, step - 1, own, NO_THRUST), -1.0)
    tide = moved(gravity_gradient(frame, own), gravity_gradient(frame, _ORIGIN), -1.0)
    noisy = policy.noise_m + policy.noise_m_s + policy.noise_m_per_m + policy.noise_m_s_per_m > 0
    for row in range(len(tracks)):
        track, dv = tracks[row], NO_THRUST
        if step > track.coasts_until:
            announced = plans[track.plan_row, : track.burn_count]
            dv = burn_at(announced, step - 1)
            if dv == NO_THRUST:
                track.coasts_until = steady_until(announced, step - 1)
        while seen < len(numbers) and numbers[seen] < track.number:
            seen += 1
        in_sight, before = seen < len(numbers) and numbers[seen] == track.number, six(track.state)
        x, confirmed = moved(own, six(relative[seen]), 1.0) if in_sight else before, False
        if in_sight and not noisy:
            expected = moved(step_linearly(model.about_origin, step - 1, before, dv), defect, 1.0)
            confirmed = surprise_m_s(_with_tide(expected, tide, moved(before, own, -1.0), h), x) <= UNCHANGED_M_S
        if not confirmed:
            expected = step_forward(model, step - 1, before, dv)
            if noisy:
                _spread(track, policy, h, length(dv))
            x = _corrected(track, policy, step, expected, x, own, length(dv), noisy) if in_sight else expected
        if in_sight:
            track.sensed = step
        elif _is_lost(track, policy, step, moved(x, own, -1.0)):
            continue
        if track.heard + track.quiet_steps < step - 1:  # as a plan ages, what we owe the neighbour grows
            track.due = step
        if kept < row:
            move_track(tracks, row, kept)
        store(tracks[kept].state, x)
        kept += 1
    return kept


@lean_helper
def admit(tracks: Tracks, count: int, step: int, sensed: Sensed) -> tuple[int, bool]:
    """Start tracks for the newcomers, once the others have been carried. Returns the count, and if there was room.

    They are merged in from the bottom up, so that no track is overwritten before it has moved.
    """
    own, numbers, new = six(sensed.own), sensed.numbers, len(sensed.numbers)
    for row in range(count):
        new -= tracks[row].sensed == step
    if new <= 0 or count + new > len(tracks):
        return count, new <= 0
    seen, unmoved, total = len(numbers) - 1, count, count + new
    while new:
        if unmoved and tracks[unmoved - 1].number >= numbers[seen]:
            seen -= tracks[unmoved - 1].number == numbers[seen]
            move_track(tracks, unmoved - 1, unmoved + new - 1)
            unmoved -= 1
        else:
            track = tracks[unmoved + new - 1]
            start_track(track, numbers[seen], step)
            track.sensed = step
            store(track.state, moved(own, six(sensed.relative[seen]), 1.0))
            seen, new = seen - 1, new - 1
    return total, True


@helper
def _with_tide(state: Six, gradient: Six, offset: Six, h: float) -> Six:
    """With the velocity that a gravity gradient adds over h at this offset."""
    (xx, yy, zz, xy, xz, yz), (x, y, z) = gradient, (offset[0], offset[1], offset[2])
    return moved(
        state, (0.0, 0.0, 0.0, xx * x + xy * y + xz * z, xy * x + yy * y + yz * z, xz * x + yz * y + zz * z), h
    )


@helper
def _is_lost(track: Track, policy: AvoidancePolicy, step: int, relative: Six) -> bool:
    out_of_reach = relative[0] ** 2 + relative[1] ** 2 + relative[2] ** 2 >= policy.reach_m**2
    return out_of_reach or step - max(track.sensed, track.contact) > policy.memory_steps


@helper
def _corrected(
    track: Track, policy: AvoidancePolicy, step: int, expected: Six, measured: Six, own: Six,
    burnt_m_s: float, noisy: bool,
) -> Six:  # fmt: skip
    """The state to believe. A surprise makes the neighbour due to be screened, and a large one voids its plan."""
    range_m = length((measured[0] - own[0], measured[1] - own[1], measured[2] - own[2]))
    if surprise_m_s(expected, measured) > doubt_m_s(policy, range_m) + _BURN_DOUBT * burnt_m_s:
        track.heard, track.burn_count, track.coasts_until = NEVER, 0, FOR_EVER
    x = _filtered(track, policy, expected, measured, range_m) if noisy else measured
    if surprise_m_s(expected, x) > UNCHANGED_M_S:
        track.due = step
    return x


@helper
def _spread(track: Track, policy: AvoidancePolicy, h: float, burnt_m_s: float) -> None:
    """Carry a track's variances through a step, as for motion in a straight line."""
    if track.position_variance:
        added = _UNANNOUNCED_M2_S3 * h + (policy.thrust_error * burnt_m_s) ** 2
        track.position_variance += h * (2 * track.covariance + h * (track.velocity_variance + added / 3))
        track.covariance += h * (track.velocity_variance + added / 2)
        track.velocity_variance += added


@helper
def _filtered(track: Track, policy: AvoidancePolicy, expected: Six, measured: Six, range_m: float) -> Six:
    """A Kalman filter's correction, with the same gains on each axis. After a surprise it starts from the reading."""
    noise_m2 = (policy.noise_m + policy.noise_m_per_m * range_m) ** 2 + _FINEST_M**2
    noise_m2_s2 = (policy.noise_m_s + policy.noise_m_s_per_m * range_m) ** 2 + _FINEST_M_S**2
    pp, pv, vv = float64(track.position_variance), float64(track.covariance), float64(track.velocity_variance)
    off = moved(measured, expected, -1.0)
    off_m, off_m_s = (off[0], off[1], off[2]), (off[3], off[4], off[5])
    chi_square = max(dot(off_m, off_m) / (pp + noise_m2), dot(off_m_s, off_m_s) / (vv + noise_m2_s2))
    if not pp or chi_square > _SURPRISE:
        track.position_variance, track.covariance, track.velocity_variance = noise_m2, 0.0, noise_m2_s2
        return measured
    determinant = (pp + noise_m2) * (vv + noise_m2_s2) - pv * pv
    p_on_p, v_on_p = (pp * (vv + noise_m2_s2) - pv * pv) / determinant, pv * noise_m2 / determinant
    p_on_v, v_on_v = pv * noise_m2_s2 / determinant, (vv * (pp + noise_m2) - pv * pv) / determinant
    track.position_variance, track.covariance = p_on_p * noise_m2, p_on_v * noise_m2
    track.velocity_variance = v_on_v * noise_m2_s2
    x, y, z = plus(plus((expected[0], expected[1], expected[2]), off_m, p_on_p), off_m_s, v_on_p)
    vx, vy, vz = plus(plus((expected[3], expected[4], expected[5]), off_m, p_on_v), off_m_s, v_on_v)
    return x, y, z, vx, vy, vz
