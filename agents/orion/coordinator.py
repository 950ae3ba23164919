"""Fuel balancing (Robertson, section 4.4): the burden should fall on those with the most fuel left."""

import math

import numpy as np

from ...core.arrays import Vector
from ...core.errors import InputError
from ..ground import Mission


def fuel_state_m_s(tank_m_s: float, used_m_s: float) -> float:
    """What is left. With bottomless tanks only differences count, so minus what is used serves as well."""
    return (0.0 if math.isinf(tank_m_s) else tank_m_s) - used_m_s


def scarcity(fuel_m_s: Vector) -> Vector:
    """How dear each spacecraft's fuel is: 1 for the fullest tank, up to their number for the emptiest."""
    spread_m_s = np.ptp(fuel_m_s)
    if spread_m_s == 0:
        return np.ones(len(fuel_m_s))
    return 1 + (len(fuel_m_s) - 1) * (fuel_m_s.max() - fuel_m_s) / spread_m_s


def shifted_weight(weight: float, dearness: float) -> float:
    """The lambda of Robertson's Eq. 5. Between equal vehicles, a lead of 1 passes the whole burden over."""
    return (1 + weight) * dearness - 1


def require_comparable_tanks(mission: Mission) -> None:
    if len({math.isinf(craft.hardware.propellant_m_s) for craft in mission.crafts}) > 1:
        raise InputError(
            "guidance.coordinator: some tanks are finite and some are not, so they cannot be balanced. "
            "Set thruster.propellant_m_s"
        )
