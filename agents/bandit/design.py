"""From a vehicle and the errors wanted to gains, bounds and limits (Neubauer, "Parameter Selection")."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ...astro.rigid_body import RigidBody
from ...core.arrays import Indices
from ...core.clock import SLACK_S
from ...core.errors import InputError
from ...core.section import Section
from ..spacecraft import Hardware
from .authority import FEWEST_JETS, authority, explain_gap
from .settings import BanditSettings, Goal, Size

_MOST_FOR_NEIGHBOURS = 0.3
"""Of the velocity error allowed. A swarm that needs more is better served by a lower k_I than by more pulses."""
_MOST_FOR_TURNING = 0.6
"""Of the rate error allowed, what one pulse may use up. The paper's vehicle uses 0.54."""
_UNDER_THE_LIMIT = 0.95
"""Of the turn rate that Eq. 31 allows."""


class Alphas(Section):
    """Figures from elsewhere, such as a paper's, to stand in for the layout's own."""

    alpha: Size | None = None
    alpha_v: Size | None = None
    alpha_w: Size | None = None


class Pulse(NamedTuple):
    """The most that one pulse of any jet changes."""

    dv_m_s: float
    dw_rad_s: float

    @classmethod
    def of(cls, body: RigidBody, pulse_s: float) -> "Pulse":
        sizes = np.linalg.norm(body.jet_accelerations().reshape(-1, 2, 3), axis=2).max(axis=0)
        return cls(*(sizes * pulse_s).tolist())

    def threshold(self, attitude_gain: float, pulse_cost: float) -> float:
        """What an error must outweigh for a jet to fire: the numerator of Eqs. 10-12, 32 and 33."""
        return self.dv_m_s**2 + attitude_gain * self.dw_rad_s**2 + pulse_cost


@dataclass(frozen=True)
class Bounds:
    """The largest errors that can go uncorrected. `inf` means that there is no bound."""

    velocity_error_m_s: float
    rate_error_rad_s: float
    range_error_m: float
    pointing_error_deg: float


@dataclass(frozen=True)
class Design:
    """`joint` bounds take alpha, and `separate` ones alpha_v and alpha_w. What cannot be had is None."""

    jets: int
    complete_authority: bool
    dv_m_s: float
    dw_rad_s: float
    alpha: float
    alpha_v: float
    alpha_w: float
    max_host_speed_m_s: float
    max_turn_rate_rad_s: float
    best_joint: Bounds | None = None
    """Each error at the gains that favour it most."""
    best_separate: Bounds | None = None
    attitude_gain: float | None = None
    pulse_cost: float | None = None
    joint: Bounds | None = None
    """At these gains."""
    separate: Bounds | None = None
    problems: tuple[str, ...] = ()
    """Why the goal is out of reach, each with its cure. Empty if it is met."""


def design(body: RigidBody, goal: Goal, given: Alphas | None = None) -> Design:
    with np.errstate(all="ignore"):
        kicks, pulse = body.jet_accelerations() * goal.pulse_s, Pulse.of(body, goal.pulse_s)
    if not (1e-30 < pulse.dv_m_s < 1e30 and pulse.dw_rad_s < 1e30):
        raise InputError(
            f"one pulse would give {pulse.dv_m_s:.3g} m/s and {pulse.dw_rad_s:.3g} rad/s. Check the units of "
            "mass_kg, inertia_kg_m2 and jet_thrust_n"
        )
    found = [authority(part).alpha for part in (kicks, kicks[:, :3], kicks[:, 3:])]
    given = given or Alphas()
    alpha, alpha_v, alpha_w = given.alpha or found[0], given.alpha_v or found[1], given.alpha_w or found[2]
    vehicle = (len(kicks), all(found), *pulse, alpha, alpha_v, alpha_w, *speed_limits(pulse, goal.pulse_s))
    if not all(found):
        return Design(*vehicle, problems=(explain_gap(kicks),))

    def both(on_speed: float, on_rate: float) -> tuple[Bounds, Bounds]:
        return (
            error_bounds(on_speed / alpha, on_rate / alpha, goal),
            error_bounds(on_speed / alpha_v, on_rate / alpha_w, goal),
        )

    best, too_fast = both(pulse.dv_m_s**2, pulse.dw_rad_s**2), _too_fast(pulse, goal)
    gain, cost = goal.attitude_gain, goal.pulse_cost
    if gain is None or cost is None:
        gain, cost = solve_gains(pulse, alpha_v, alpha_w, goal)
        if cost < 0:
            return Design(*vehicle, *best, problems=(_out_of_reach(best[1], goal), *too_fast))
    threshold = pulse.threshold(gain, cost)
    return Design(*vehicle, *best, gain, cost, *both(threshold, threshold / gain), too_fast)


def design_for_swarm(body: RigidBody, settings: BanditSettings, count: int) -> Design:
    """Eq. 33 leaves the neighbours out, so gains are solved for what their push leaves of the range error."""
    allowed_m_s = _allowed(settings)[0]
    left_m_s = allowed_m_s - min(outward_push_m_s(settings, count), _MOST_FOR_NEIGHBOURS * allowed_m_s)
    range_error_m = error_bounds(left_m_s, 0.0, settings).range_error_m
    tightened = design(body, settings.model_copy(update={"range_error_m": range_error_m}))
    return tightened if tightened.separate else design(body, settings)


def design_for_jets(body: RigidBody, working: Indices, settings: BanditSettings, count: int) -> Design:
    """For the working jets alone where they can meet the goal, and otherwise for the whole vehicle."""
    if FEWEST_JETS <= len(working) < len(body.jet_positions_m):
        left = replace(body, jet_positions_m=body.jet_positions_m[working], jet_directions=body.jet_directions[working])
        found = design_for_swarm(left, settings, count)
        if found.separate and math.isfinite(found.separate.range_error_m):
            return found
    return design_for_swarm(body, settings, count)


def fitted(settings: BanditSettings, hardware: Hardware) -> BanditSettings:
    """The settings as they are flown. Where the valves need a longer pulse, the pulse is theirs.

    A longer pulse turns the body harder, so solved gains then get the turn rate that the pointing error needs.
    """
    if hardware.body is None or settings.pulse_s >= hardware.min_pulse_s - SLACK_S:
        return settings
    pulse_s, turn_rate_rad_s = hardware.min_pulse_s, settings.turn_rate_rad_s
    pulse, alpha_w = (
        Pulse.of(hardware.body, pulse_s),
        authority(hardware.body.jet_accelerations()[:, 3:] * pulse_s).alpha,
    )
    if settings.attitude_gain is None and alpha_w:
        needed_rad_s = turn_rate_rad_s * pulse.dw_rad_s**2 / alpha_w / (_MOST_FOR_TURNING * _allowed(settings)[1])
        turn_rate_rad_s = max(turn_rate_rad_s, min(needed_rad_s, _UNDER_THE_LIMIT * speed_limits(pulse, pulse_s)[1]))
    return settings.model_copy(update={"pulse_s": pulse_s, "turn_rate_rad_s": turn_rate_rad_s})


def outward_push_m_s(settings: BanditSettings, count: int) -> float:
    """Wherever on the sphere a neighbour rests, Eq. 28 pushes outwards by k_I mu_I / (2 r_d)."""
    if settings.potential != "distance":
        return 0.0
    return (count - 1) * settings.distance_gain_m * settings.separation_speed_m_s / (2 * settings.range_m)


def speed_limits(pulse: Pulse, pulse_s: float) -> tuple[float, float]:
    """The mu_H and mu_w above which the jets cannot follow the desired velocities (Eqs. 30 and 31)."""
    return math.sqrt(pulse.dv_m_s / pulse_s), math.sqrt(2 * pulse.dw_rad_s / pulse_s)


def error_bounds(velocity_m_s: float, rate_rad_s: float, goal: Goal) -> Bounds:
    """The steady errors (Eqs. 32 and 33) that go with these velocity errors (Eqs. 11 and 12)."""
    spare_m_s, versine = goal.host_speed_m_s - velocity_m_s, (rate_rad_s / goal.turn_rate_rad_s) ** 2
    range_m = velocity_m_s / spare_m_s if spare_m_s > 0 else math.inf
    pointing_deg = math.degrees(math.acos(1 - versine)) if versine <= 2 else math.inf
    return Bounds(velocity_m_s, rate_rad_s, range_m, pointing_deg)


def solve_gains(pulse: Pulse, alpha_v: float, alpha_w: float, goal: Goal) -> tuple[float, float]:
    """k_w and sigma from Eqs. 32 and 33, in closed form. A negative sigma means that there are none."""
    velocity_m_s, rate_rad_s = _allowed(goal)
    threshold = alpha_v * velocity_m_s
    gain = threshold / (alpha_w * rate_rad_s)
    return gain, threshold - pulse.threshold(gain, 0.0)


def _allowed(goal: Goal) -> tuple[float, float]:
    """The velocity errors that go with the goal's steady errors: the inverse of `error_bounds`."""
    return (
        goal.host_speed_m_s * goal.range_error_m / (1 + goal.range_error_m),
        goal.turn_rate_rad_s * math.sqrt(2) * math.sin(math.radians(goal.pointing_error_deg) / 2),
    )


def _out_of_reach(best: Bounds, goal: Goal) -> str:
    _, rate_rad_s = _allowed(goal)
    wanted = f"{goal.range_error_m:g} m and {goal.pointing_error_deg:g} degrees are out of reach"
    # Sigma is zero where the shares that the two errors take of their allowances add up to one.
    share = 1 - best.rate_error_rad_s / rate_rad_s
    if share <= 0:
        reach = f"one pulse turns the body too hard to point within {min(best.pointing_error_deg, 180):.3g}"
        return f"{wanted}: {reach} degrees. Allow more, raise turn_rate_rad_s, or shorten pulse_s"
    least_m = error_bounds(best.velocity_error_m_s / share, 0.0, goal).range_error_m
    reach = f"is at least {least_m:.3g} m" if math.isfinite(least_m) else "has no bound"
    return f"{wanted}: at that pointing the range error {reach}. Allow more, raise host_speed_m_s, or shorten pulse_s"


def _too_fast(pulse: Pulse, goal: Goal) -> tuple[str, ...]:
    speeds = {"host_speed_m_s": goal.host_speed_m_s, "turn_rate_rad_s": goal.turn_rate_rad_s}
    return tuple(
        f"{key} = {speed:g} asks for more acceleration than a jet gives. Keep it under {limit:.3g}"
        for (key, speed), limit in zip(speeds.items(), speed_limits(pulse, goal.pulse_s), strict=True)
        if speed >= limit
    )
