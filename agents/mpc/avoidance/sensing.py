"""Bringing the tracks one tick on, and correcting them from the sensors."""

import math

from numpy import float64

from ....astro.motion import NO_THRUST, Six, moved, six, store
from ....astro.rigid_body import dot, length, plus
from ....core.arrays import Indices, Matrix, Out, Vector
from ....core.kernels import helper, kernel, lean_helper
from ..model import Model, step_forward, step_linearly
from .beacons import burn_at
from .encounters import three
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


@helper
def surprise_m_s(expected: Six, found: Six) -> float:
    gap = moved(expected, found, -1.0)
    return math.sqrt(gap[3] ** 2 + gap[4] ** 2 + gap[5] ** 2)


@kernel
def track_sensed(
    tracks: Out[Tracks], plans: Out[Plans], count: int, model: Model, policy: AvoidancePolicy,
    step: int, own: Vector, numbers: Indices, relative: Matrix,
) -> int:  # fmt: skip
    """Update the first `count` tracks, and return the new count. There must be room for all `numbers` besides.

    A plan is kept, however old, until the sensors contradict it. A neighbour that goes unsensed is carried along
    its plan until it is out of reach or out of memory.
    """
    kept, known = _carry(tracks[:count], plans, model, policy, step, six(own), numbers, relative)
    _admit(tracks, plans, kept, len(numbers) - known, step, six(own), numbers, relative)
    return kept + len(numbers) - known


@lean_helper
def _carry(
    tracks: Tracks, plans: Plans, model: Model, policy: AvoidancePolicy,
    step: int, own: Six, numbers: Indices, relative: Matrix,
) -> tuple[int, int]:  # fmt: skip
    """Returns how many tracks are kept, closed up at the top, and how many of them were sensed."""
    seen = kept = known = 0
    if not len(tracks):
        return kept, known
    # The linear model errs by nearly the same at a neighbour as here. So corrected, it can confirm a plan.
    exact = step_forward(model, step - 1, own, NO_THRUST)
    defect = moved(exact, step_linearly(model.about_origin, step - 1, own, NO_THRUST), -1.0)
    noisy = policy.noise_m + policy.noise_m_s + policy.noise_m_per_m + policy.noise_m_s_per_m > 0
    for row in range(len(tracks)):
        track = tracks[row]
        dv = burn_at(plans[row, : track.burn_count], step - 1)
        if noisy:
            _spread(track, policy, model.steps_s[step - 1], length(dv))
        while seen < len(numbers) and numbers[seen] < track.number:
            seen += 1
        if seen < len(numbers) and numbers[seen] == track.number:
            x = moved(own, six(relative[seen]), 1.0)
            expected = moved(step_linearly(model.about_origin, step - 1, six(track.state), dv), defect, 1.0)
            if noisy or surprise_m_s(expected, x) > UNCHANGED_M_S:
                expected = step_forward(model, step - 1, six(track.state), dv)
            range_m = length(three(relative[seen])) if noisy else 0.0
            if surprise_m_s(expected, x) > doubt_m_s(policy, range_m) + _BURN_DOUBT * length(dv):
                track.heard, track.burn_count = NEVER, 0
            if noisy:
                x = _filtered(track, policy, expected, x, range_m)
            if surprise_m_s(expected, x) > UNCHANGED_M_S:
                track.due = step
            track.sensed, known = step, known + 1
        else:
            x = step_forward(model, step - 1, six(track.state), dv)
            gap = (x[0] - own[0], x[1] - own[1], x[2] - own[2])
            if dot(gap, gap) >= policy.reach_m**2 or step - max(track.sensed, track.contact) > policy.memory_steps:
                continue
        if track.heard + track.quiet_steps < step - 1:  # as a plan ages, what we owe the neighbour grows
            track.due = step
        store(track.state, x)
        if kept < row:
            move_track(tracks, plans, row, kept)
        kept += 1
    return kept, known


@lean_helper
def _admit(
    tracks: Tracks, plans: Plans, kept: int, new: int, step: int, own: Six, numbers: Indices, relative: Matrix
) -> None:
    """Merge in the newcomers, from the bottom up so that no track is overwritten before it has moved."""
    seen = len(numbers) - 1
    while new:
        if kept and tracks[kept - 1].number >= numbers[seen]:
            if tracks[kept - 1].number == numbers[seen]:
                seen -= 1
            move_track(tracks, plans, kept - 1, kept + new - 1)
            kept -= 1
        else:
            track = tracks[kept + new - 1]
            start_track(track, numbers[seen], step)
            track.sensed = step
            store(track.state, moved(own, six(relative[seen]), 1.0))
            seen, new = seen - 1, new - 1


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
