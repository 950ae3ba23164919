"""The onboard loop: one jet or none in every pulse period, from one sensor frame to the next.

The first choice of a frame is made on the measurements themselves, and the later ones on a prediction.
"""

from typing import NamedTuple

import numpy as np

from ...astro.camera import CAMERA
from ...astro.motion import NO_THRUST, Frame, Six, Three, frame_at, moved, relative_rate, six
from ...astro.rigid_body import (
    Quaternion,
    body_to_rtn,
    from_rotation_vector,
    length,
    plus,
    rtn_to_body,
    scaled,
    split_attitude,
    turn,
)
from ...core.arrays import Indices, Matrix, Vector
from ...core.kernels import helper, kernel
from .docking import FIRMNESS, docking_rate, docking_velocity, readiness_to_yield
from .potentials import NO_JET, best_jet, direction, distance_term, pointing_rate, risk_term, standoff_velocity


class Tuning(NamedTuple):
    """The settings as the loop reads them. A kernel takes them as an array, in this order."""

    pulse_s: float
    range_m: float
    host_speed_m_s: float
    turn_rate_rad_s: float
    attitude_gain: float
    pulse_cost: float
    separation_speed_m_s: float
    distance_gain_m: float
    risk_gain: float
    """Zero for the distance potential."""
    clearance_m: float
    lookahead_s: float
    docking_knee_m: float
    roll_rad_s: float
    """The rate wanted about the camera's axis. Zero while the jets have complete authority."""


@kernel
def plan_pulses(
    settings: Vector,
    kicks: Matrix,
    inertia: Matrix,
    inverse: Matrix,
    track: Matrix,
    t_s: float,
    periods: int,
    state: Vector,
    attitude: Vector,
    relative: Matrix,
    seniority: Indices,
    berth: Vector,
) -> Matrix:
    """The pulses of one frame, as `Command.pulses` takes them.

    `state` is ours less the host's, and `relative` each neighbour's less ours. `seniority` is each
    neighbour's number less ours. `berth` is empty, or holds the port and the host's spin in RTN.
    """
    s = settings
    tuning = Tuning(s[0], s[1], s[2], s[3], s[4], s[5], s[6], s[7], s[8], s[9], s[10], s[11], s[12])
    frame, x = frame_at(track, t_s), six(state)
    q, w = split_attitude(attitude)
    others = relative + state
    pulses, fired = np.empty((periods, 3)), 0
    for period in range(periods):
        elapsed_s = period * tuning.pulse_s
        wanted, wanted_rate = _wanted(tuning, frame, x, q, berth, elapsed_s)
        gain, error = _translation(tuning, x, wanted, others, seniority, berth, elapsed_s)
        rate_error = scaled(plus(w, wanted_rate, -1.0), tuning.attitude_gain)
        jet = best_jet(kicks, gain, rtn_to_body(q, error), tuning.attitude_gain, rate_error, tuning.pulse_cost)
        push = spin_up = NO_THRUST
        if jet != NO_JET:
            pulses[fired, 0], pulses[fired, 1], pulses[fired, 2] = elapsed_s, tuning.pulse_s, jet
            fired += 1
            push = body_to_rtn(q, scaled((kicks[jet, 0], kicks[jet, 1], kicks[jet, 2]), 1 / tuning.pulse_s))
            spin_up = scaled((kicks[jet, 3], kicks[jet, 4], kicks[jet, 5]), 1 / tuning.pulse_s)
        x = _predicted(frame, x, push, tuning.pulse_s)
        q, w = turn(q, w, spin_up, inertia, inverse, (frame[2], 0.0, frame[3]), tuning.pulse_s)
    return pulses[:fired]


@helper
def _wanted(
    tuning: Tuning, frame: Frame, x: Six, q: Quaternion, berth: Vector, elapsed_s: float
) -> tuple[Three, Three]:
    """The desired velocity in RTN, and the desired rate in body axes."""
    to_host = (-x[0], -x[1], -x[2])
    # At zero range the host is taken to be where the camera looks, so the inspector backs away.
    sight, distance_m = direction(to_host, body_to_rtn(q, CAMERA)), length(to_host)
    rate = pointing_rate(rtn_to_body(q, sight), tuning.turn_rate_rad_s)
    if len(berth) == 0:
        rolling = plus(rate, CAMERA, tuning.roll_rad_s)
        return standoff_velocity(sight, distance_m, tuning.range_m, tuning.host_speed_m_s), rolling
    up, spin = scaled(sight, -1.0), (berth[3], berth[4], berth[5])
    port = body_to_rtn(from_rotation_vector(scaled(spin, elapsed_s)), (berth[0], berth[1], berth[2]))
    velocity = docking_velocity(up, distance_m, port, spin, tuning.host_speed_m_s, tuning.docking_knee_m)
    following = plus(docking_rate(up, distance_m, velocity, spin), (frame[2], 0.0, frame[3]), 1.0)
    return velocity, plus(rate, rtn_to_body(q, following), 1.0)


@helper
def _translation(
    tuning: Tuning, x: Six, wanted: Three, others: Matrix, seniority: Indices, berth: Vector, elapsed_s: float
) -> tuple[float, Three]:
    """The gains and the weighted errors in RTN of P_H and P_I, summed."""
    gain, error = _crowding(tuning, x, others, seniority, elapsed_s)
    weight = share = 1.0
    if len(berth):
        weight = FIRMNESS
        share = readiness_to_yield(length((x[0], x[1], x[2])), length((berth[0], berth[1], berth[2])))
    own = plus((x[3], x[4], x[5]), wanted, -1.0)
    return weight * (1 + share * gain), scaled(plus(own, error, share), weight)


@helper
def _crowding(tuning: Tuning, x: Six, others: Matrix, seniority: Indices, elapsed_s: float) -> tuple[float, Three]:
    """The inter-vehicle gains and weighted errors, summed. Neighbours are taken to fly straight on."""
    gains, errors, speed_m_s = 0.0, (0.0, 0.0, 0.0), tuning.separation_speed_m_s
    for i in range(len(others)):
        theirs = (others[i, 3], others[i, 4], others[i, 5])
        r = plus((x[0] - others[i, 0], x[1] - others[i, 1], x[2] - others[i, 2]), theirs, -elapsed_s)
        v = plus((x[3], x[4], x[5]), theirs, -1.0)
        apart = (0.0, 0.0, 1.0 if seniority[i] > 0 else -1.0)
        if tuning.risk_gain > 0:
            gain, error = risk_term(r, v, apart, tuning.risk_gain, speed_m_s, tuning.clearance_m, tuning.lookahead_s)
        else:
            gain, error = distance_term(r, v, apart, tuning.distance_gain_m, speed_m_s)
        gains, errors = gains + gain, plus(errors, error, gain)
    return gains, errors


@helper
def _predicted(frame: Frame, x: Six, push: Three, span_s: float) -> Six:
    """One period on, at constant acceleration."""
    _, _, _, ax, ay, az = rate = relative_rate(frame, x, push)
    return moved(moved(x, rate, span_s), (ax, ay, az, 0.0, 0.0, 0.0), span_s**2 / 2)
