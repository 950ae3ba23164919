"""How far a spacecraft keeps from its neighbours, and how far ahead it looks."""

import math
from typing import NamedTuple

import numpy as np

from ....core.arrays import Flags, Vector, frozen
from ....core.kernels import helper
from ...spacecraft import Spacecraft
from ..schedule import MAX_STEPS_AHEAD
from ..settings import MpcSettings
from .encounters import ALLOWANCE

_HORIZONS_AHEAD = 6
"""The default lookahead. An early dodge is a cheap one: on `swarm-100`, one horizon costs 7% more fuel."""
_DODGES_A_HORIZON, _DODGES_AHEAD = 2, 6
"""With weak thrust the horizon and the lookahead grow to so many times what a dodge takes."""
_URGENT_STEPS = 3
"""One step to see a conflict, one to see that the other has not moved, and one to dodge."""
_REST_STEPS = 28
"""Screening looks this much further than it must, so that a neighbour that is clear can be left alone as long."""
_NOISE_DEVIATIONS = 4
"""Of the error in a neighbour's position a step ahead, added to the radius: it is exceeded once in 30,000."""
_DOUBT_M_S = 0.02
"""Smaller burns are corrections, which neighbours make all the time without leaving their plans."""
_DOUBT_DEVIATIONS = 8
"""Of the noise in velocity. A surprise is the length of a difference of two readings, so this is about five of its."""


class AvoidancePolicy(NamedTuple):
    """One spacecraft's own. Kernels take it unchecked, so make it with `policy_of`."""

    number: int
    """The spacecraft's own, which ranks it."""
    continuous: bool
    """Whether the distance is kept between the steps too."""
    weak: bool
    """Whether its thrust may not suffice for a dodge, so that it has to ask for help."""
    radius_m: float
    """The least distance to plan for: the collision radius and its margin."""
    radius_scale: float
    """What it grows by for each metre that a neighbour's collision radius is larger."""
    silent_share: float
    """Of the collision radius: what is added for a neighbour whose plan is unknown."""
    horizon_steps: int
    """Within so many, it gives way to a silent neighbour of any rank."""
    lookahead_steps: int
    """Within so many, it gives way to those who outrank it or cannot move."""
    urgent_steps: int
    """Within so many, it gives way to anyone."""
    rest_steps: int
    """For how many a neighbour that is well clear need not be screened again."""
    coast_steps: int
    """For how many it is to stay clear if thrust stops. 0 unless the avoidance is passive."""
    memory_steps: int
    """For how many a neighbour is tracked without news."""
    reach_m: float
    """Beyond it neighbours are lost, to be screened anew if they return."""
    accel_m_s2: float
    thrust_error: float
    """Its own, which it takes for its neighbours' too."""
    noise_m: float
    """Of a neighbour's position as sensed, with its bias, and then what each metre of range adds."""
    noise_m_per_m: float
    noise_m_s: float
    noise_m_s_per_m: float
    own_noise_m_s: float
    sensor_range_m: float
    own_radius_m: float
    radii_m: Vector
    """Everyone's collision radius, by number, or none if all are the same."""
    manoeuvring: Flags
    """By number, whose law can thrust, or none if everyone's can."""

    @property
    def span_steps(self) -> int:
        """How far ahead screening ever looks."""
        return self.lookahead_steps + self.rest_steps


@helper
def doubt_m_s(policy: AvoidancePolicy, range_m: float) -> float:
    """A neighbour whose velocity is further than this from its plan's has left that plan."""
    with_range_m_s = policy.noise_m_s_per_m * range_m if policy.noise_m_s_per_m else 0.0
    return _DOUBT_M_S + _DOUBT_DEVIATIONS * (policy.own_noise_m_s + policy.noise_m_s + with_range_m_s)


def dodge_steps(craft: Spacecraft) -> int:
    """How long full thrust takes to move the spacecraft by its collision radius."""
    return math.ceil(math.sqrt(2 * craft.collision_radius_m / craft.hardware.max_accel_m_s2) / craft.clock.step_s)


def is_weak(craft: Spacecraft) -> bool:
    """Whether a dodge takes more than a few steps, and so has to be planned as a long arc of thrust."""
    return dodge_steps(craft) > _URGENT_STEPS


def coast_steps(craft: Spacecraft, settings: MpcSettings) -> int:
    if settings.avoidance != "passive":
        return 0
    horizon_s = craft.passive_horizon_s or 2 * math.pi / craft.reference.orbit.mean_motion_rad_s()
    return math.ceil(horizon_s / craft.clock.step_s) + 1  # the run's last step may be short


def policy_of(craft: Spacecraft, settings: MpcSettings) -> AvoidancePolicy:
    hardware, horizon, radius_m = craft.hardware, min(settings.horizon_steps, MAX_STEPS_AHEAD), craft.collision_radius_m
    papers = AvoidancePolicy(
        number=int(craft.number),
        continuous=False,
        weak=False,
        radius_m=radius_m * (1 + ALLOWANCE),
        radius_scale=1 + ALLOWANCE,
        silent_share=0.0,
        horizon_steps=horizon,
        lookahead_steps=horizon,
        urgent_steps=0,
        rest_steps=_REST_STEPS,
        coast_steps=0,
        memory_steps=horizon,
        reach_m=float(max(hardware.sensor_range_m, hardware.radio_range_m)),
        accel_m_s2=float(hardware.max_accel_m_s2),
        thrust_error=float(hardware.thrust_error),
        noise_m=math.hypot(hardware.relative_position_noise_m, hardware.relative_position_bias_m),
        noise_m_per_m=hardware.relative_position_noise_m_per_km / 1e3,
        noise_m_s=math.hypot(hardware.relative_velocity_noise_m_s, hardware.relative_velocity_bias_m_s),
        noise_m_s_per_m=hardware.relative_velocity_noise_m_s_per_km / 1e3,
        own_noise_m_s=math.hypot(hardware.velocity_noise_m_s, hardware.velocity_bias_m_s),
        sensor_range_m=float(hardware.sensor_range_m),
        own_radius_m=float(radius_m),
        radii_m=_read_only(craft.collision_radii_m, float),
        manoeuvring=_read_only(craft.manoeuvring, bool),
    )
    if settings.avoidance == "steps":
        return papers
    # The last readings that a dodge can use are taken from about twice the radius.
    noise_m = math.hypot(hardware.position_noise_m, hardware.position_bias_m) + papers.noise_m
    noise_m_s = papers.own_noise_m_s + papers.noise_m_s + papers.noise_m_s_per_m * 2 * radius_m
    noise_m += papers.noise_m_per_m * 2 * radius_m + noise_m_s * craft.clock.step_s
    dodge = dodge_steps(craft)
    urgent = min(max(min(_URGENT_STEPS, horizon), dodge + 1), MAX_STEPS_AHEAD)
    lookahead = settings.lookahead_steps or max(_HORIZONS_AHEAD * horizon, _DODGES_AHEAD * dodge)
    horizon = min(max(horizon, _DODGES_A_HORIZON * dodge, urgent), MAX_STEPS_AHEAD)
    lookahead, coast = min(max(lookahead, horizon), MAX_STEPS_AHEAD), coast_steps(craft, settings)
    # One that looks so far ahead must reckon with neighbours that leave its range and come round again.
    far_sighted = coast or is_weak(craft)
    return papers._replace(
        continuous=True,
        weak=is_weak(craft),
        radius_m=radius_m * (1 + ALLOWANCE + settings.margin) + _NOISE_DEVIATIONS * noise_m,
        radius_scale=1 + ALLOWANCE + settings.margin,
        silent_share=float(settings.silent_margin),
        horizon_steps=horizon,
        lookahead_steps=lookahead,
        coast_steps=coast,
        memory_steps=max(lookahead, coast),
        reach_m=math.inf if far_sighted else papers.reach_m,
        urgent_steps=urgent,
    )


def _read_only(by_number: np.ndarray | None, kind: type) -> np.ndarray:
    """As kernels need it within a record. It is no copy, since every spacecraft has one."""
    return frozen(np.ascontiguousarray(() if by_number is None else by_number, kind).view())
