"""How far a spacecraft keeps from its neighbours, and how far ahead it looks."""

from typing import NamedTuple

from ...spacecraft import Spacecraft
from ..settings import MpcSettings
from .encounters import ALLOWANCE

_HORIZONS_AHEAD = 6
"""The default lookahead. An early dodge is a cheap one: on `swarm-100`, one horizon costs 7% more fuel."""
_URGENT_STEPS = 3
"""One step to see a conflict, one to see that the other has not moved, and one to dodge."""
_REST_STEPS = 12
"""Screening looks this much further than it must, so that a neighbour that is clear can be left alone as long."""
_NOISE_DEVIATIONS = 4
"""Of the error in a neighbour's position a step ahead, added to the radius: it is exceeded once in 30,000."""
_DOUBT_M_S = 0.02
"""Smaller burns are corrections, which neighbours make all the time without leaving their plans."""
_DOUBT_DEVIATIONS = 8
"""Of the noise in velocity. A surprise is the length of a difference of two readings, so this is about five of its."""


class AvoidancePolicy(NamedTuple):
    """One spacecraft's own. Kernels take it, so each field must have exactly its type."""

    number: int
    """The spacecraft's own, which ranks it."""
    continuous: bool
    """Whether the distance is kept between the steps too."""
    radius_m: float
    """The least distance to plan for: the collision radius and its margin."""
    silent_m: float
    """What is added for a neighbour whose plan is unknown."""
    horizon_steps: int
    """Within so many, it gives way to a silent neighbour of any rank."""
    lookahead_steps: int
    """Within so many, it gives way to those who outrank it or cannot move."""
    urgent_steps: int
    """Within so many, it gives way to anyone."""
    rest_steps: int
    """For how many a neighbour that is well clear need not be screened again."""
    reach_m: float
    """Beyond it neighbours are lost, to be screened anew if they return."""
    accel_m_s2: float
    doubt_m_s: float
    """A neighbour whose velocity is further than this from its plan's has left that plan."""


def policy_of(craft: Spacecraft, settings: MpcSettings) -> AvoidancePolicy:
    hardware, horizon, radius_m = craft.hardware, settings.horizon_steps, craft.collision_radius_m
    noise_m_s = hardware.velocity_noise_m_s + hardware.relative_velocity_noise_m_s
    papers = AvoidancePolicy(
        number=int(craft.number),
        continuous=False,
        radius_m=radius_m * (1 + ALLOWANCE),
        silent_m=0.0,
        horizon_steps=horizon,
        lookahead_steps=horizon,
        urgent_steps=0,
        rest_steps=_REST_STEPS,
        reach_m=float(max(hardware.sensor_range_m, hardware.radio_range_m)),
        accel_m_s2=float(hardware.max_accel_m_s2),
        doubt_m_s=_DOUBT_M_S + _DOUBT_DEVIATIONS * noise_m_s,
    )
    if settings.avoidance == "steps":
        return papers
    noise_m = hardware.position_noise_m + hardware.relative_position_noise_m
    noise_m += noise_m_s * craft.clock.step_s
    return papers._replace(
        continuous=True,
        radius_m=radius_m * (1 + ALLOWANCE + settings.margin) + _NOISE_DEVIATIONS * noise_m,
        silent_m=float(radius_m * settings.silent_margin),
        lookahead_steps=max(settings.lookahead_steps or _HORIZONS_AHEAD * horizon, horizon),
        urgent_steps=min(_URGENT_STEPS, horizon),
    )
