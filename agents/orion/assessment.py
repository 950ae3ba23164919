"""Figures of merit from the recorded truth. They judge the formation's shape, wherever it has drifted."""

import numpy as np

from ...core.arrays import Matrix, Vector
from ...core.clock import SLACK_S
from ..ground import History, Mission
from .coordinator import fuel_state_m_s
from .curvilinear import unrolled
from .planning.rigid import arm_error
from .settings import KeepingSettings

FLOATING = "Only the shape is held, so the terminal errors show where the formation went: see formation_error_m."
_SETTLED = 0.05
"""Of the first position error, and of the greatest velocity error."""


def formation_errors(mission: Mission, flown: History, *, relative: bool) -> Matrix:
    """For each time, the worst position and velocity error from the last formation. Slots must match by id.

    If `relative`, the first spacecraft's error is taken off everyone's.
    """
    reference, last = mission.crafts[0].reference, mission.formations[-1]
    slots = last.states_at(reference, flown.t_s)
    errors = np.array(
        [
            unrolled(reference, t_s, states) - unrolled(reference, t_s, wanted)
            for t_s, states, wanted in zip(flown.t_s, flown.states, slots, strict=True)
        ]
    )
    errors = errors - relative * errors[:, :1]
    return np.linalg.norm(errors.reshape(len(errors), -1, 2, 3), axis=3).max(axis=1)


def of_keeping(mission: Mission, settings: KeepingSettings, flown: History) -> dict[str, float]:
    relative = settings.architecture != "absolute"
    tanks_m_s = [fuel_state_m_s(craft.hardware.propellant_m_s, 0.0) for craft in mission.crafts]
    left_m_s = tanks_m_s - flown.propellant_used_m_s[-1]
    figures = {"fuel_spread_m_s": float(np.ptp(left_m_s))}
    if all(tanks_m_s):
        figures["least_fuel_left_m_s"] = float(left_m_s.min())
    if mission.crafts[0].assignment != "none":
        return figures
    since_s = mission.formations[-1].depart_s
    times_s, errors = flown.t_s[flown.t_s >= since_s], formation_errors(mission, flown, relative=relative)
    errors = errors[-len(times_s) :]
    figures["formation_error_m"] = float(errors[-1, 0])
    arrived = times_s >= mission.formations[-1].arrive_s - SLACK_S
    figures["max_formation_error_m"] = float(errors[arrived, 0].max())
    settled = (errors[:, 0] < _SETTLED * errors[0, 0]) & (errors[:, 1] < _SETTLED * errors[:, 1].max())
    if settled.any():
        figures["settling_time_s"] = float(times_s[settled.argmax()] - since_s)
        used_m_s = flown.propellant_used_m_s[-1] - flown.propellant_used_m_s[-len(times_s)]
        figures["fuel_time_cost_s"] = figures["settling_time_s"] + _price_s(mission, settings, used_m_s)
    return figures


def _price_s(mission: Mission, settings: KeepingSettings, used_m_s: Vector) -> float:
    """The fuel's part of Robertson's Eqs. 5 and 16: each spacecraft's seconds of full thrust, times its weight."""
    weights = [settings.cost_weights.get(each.id, settings.weight_of(each.id)) for each in mission.crafts]
    return float(weights @ (used_m_s / [each.hardware.max_accel_m_s2 for each in mission.crafts]))


def arm_error_flown(mission: Mission, flown: History) -> float:
    """The worst relative error of any arm's length during the manoeuvres."""
    during = [(flown.t_s >= each.depart_s) & (flown.t_s <= each.arrive_s) for each in mission.formations]
    return max(
        arm_error(flown.states[rows].swapaxes(0, 1), formation.states)
        for rows, formation in zip(during, mission.formations, strict=True)
    )
