"""Switching curves found numerically, for any number of vehicles (Robertson, section 4.2 and Eq. 16).

First a family of optimal trajectories is found with no knowledge of their form, and curves are fitted
through their switching points. They all turn out bang-off-bang, so the curves are then refined by
optimising the switching times alone. That second step is quick enough to run on board.

Each vehicle steers by an error that shrinks steadily from start to finish: from a vehicle that stays where
it is or, if all move, from the farthest on the other side of the meeting point.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ....astro.orbit import Orbit
from ....astro.reference import Reference
from ....core.arrays import Matrix, Vector
from ....core.clock import Clock
from ....core.errors import InputError
from ....core.kernels import helper, kernel
from ..planning.planner import Plan, PlanningProblem, Vehicle, solve
from .switching import Curves, Effort

_BISECTIONS = 52
_LEAST_WEIGHT = 1e-4
_IDLE = 1e-5
"""The share of the time below which a burn is no burn."""
_SCALES = (1.0, 0.75, 0.5, 0.25, 0.125)
"""Of the offsets. From -2 m, these span the family of the paper's Fig. 4."""
_STEPS = 300


class Steering(NamedTuple):
    partner: int
    curves: Curves


class Meeting(NamedTuple):
    """The best way for vehicles at rest to come together at rest."""

    duration_s: float
    cost_s: float
    steering: tuple[Steering | None, ...]
    """None for a vehicle that stays where it is."""


class Trajectory(NamedTuple):
    """One optimal manoeuvre (Robertson, Figs. 4, 6 and 7). Each array has a column for each vehicle."""

    t_s: Vector
    positions_m: Matrix
    velocities_m_s: Matrix
    controls: Matrix
    """Thrust from -1 to 1, held from each time to the next."""


@dataclass(frozen=True)
class SwitchingCurves:
    """For each vehicle, None if it never fires. Curves are the G of v^2 = G |x|, relative to its partner."""

    partners: tuple[int | None, ...]
    fitted: tuple[Curves | None, ...]
    refined: tuple[Curves | None, ...]
    duration_s: float
    cost_s: float
    trajectories: tuple[Trajectory, ...] = field(default=(), compare=False, repr=False)
    """Those that the curves were fitted to: from the offsets, and from 3/4, 1/2, 1/4 and 1/8 of them."""


def switching_curves(
    accels_m_s2: Sequence[float], fuel_weights: Sequence[float], offsets_m: Sequence[float]
) -> SwitchingCurves:
    """The fuel-time optimal curves for vehicles that start at rest at these offsets and must come together.

    They hold for any multiple of the offsets. A single vehicle goes to zero, and has no partner.
    """
    count = len(offsets_m)
    if not count or len(accels_m_s2) != count or len(fuel_weights) != count:
        raise InputError("give one acceleration, one fuel weight and one offset for each vehicle")
    if not np.isfinite([accels_m_s2, fuel_weights, offsets_m]).all() or min(*accels_m_s2, *fuel_weights) <= 0:
        raise InputError("accelerations and fuel weights must be positive, and everything finite")
    efforts, offsets = list(map(Effort, accels_m_s2, fuel_weights)), np.array(offsets_m, float)
    if count == 1:
        efforts, offsets = [*efforts, immovable(efforts[0])], np.append(offsets, 0.0)
    if not np.ptp(offsets):
        raise InputError("the vehicles are already together. Give them different offsets")
    meeting = best_meeting(efforts, offsets)
    family = [_optimal_trajectory(efforts, scale * offsets, meeting.duration_s) for scale in _SCALES]
    steering = meeting.steering[:count]
    return SwitchingCurves(
        partners=tuple(each.partner if each and count > 1 else None for each in steering),
        fitted=tuple(each and _fit(family, i, each.partner, efforts[i]) for i, each in enumerate(steering)),
        refined=tuple(each and each.curves for each in steering),
        duration_s=meeting.duration_s,
        cost_s=meeting.cost_s,
        trajectories=tuple(_trajectory(plan, accels_m_s2) for plan in family),
    )


def immovable(own: Effort) -> Effort:
    """A partner whose fuel is too dear to use: a slot, or a leader that does not answer."""
    return Effort(own.accel_m_s2, own.weight + 2)


def best_meeting(efforts: Sequence[Effort], offsets_m: Vector) -> Meeting:
    accels, weights = np.array(efforts, float).T.copy()
    found = _switching_times(accels, np.maximum(weights, _LEAST_WEIGHT), offsets_m - offsets_m.min())
    (duration_s, point_m), burns_s = found[:2].tolist(), found[2:]
    moving = burns_s > _IDLE * duration_s

    def progress(vehicle: int, t_s: float) -> Vector:
        """Its speed and the distance that it has covered, early in the manoeuvre."""
        thrusting_s = min(t_s, burns_s[vehicle])
        return accels[vehicle] * thrusting_s * np.array([1.0, t_s - thrusting_s / 2])

    def steering(vehicle: int) -> Steering:
        ahead = offsets_m[vehicle] - offsets_m.min() > point_m
        farthest = offsets_m.argmin() if ahead else offsets_m.argmax()
        partner = int(farthest if moving.all() else burns_s.argmin())
        # Braking is the mirror image of accelerating, so one instant gives a point on each curve.
        speed, covered = (progress(vehicle, burns_s[vehicle]) + progress(partner, burns_s[vehicle])).tolist()
        gap_m = abs(float(offsets_m[vehicle] - offsets_m[partner]))
        return Steering(partner, Curves(speed**2 / (gap_m - covered), speed**2 / covered))

    steerings = (steering(i) if moves else None for i, moves in enumerate(moving))
    return Meeting(duration_s, duration_s + 2 * float(weights @ burns_s), tuple(steerings))


@helper
def _coast_s(accel_m_s2: float, distance_m: float, duration_s: float) -> float:
    """The off of a bang-off-bang from rest to rest. Next to nothing where it cannot be done."""
    return math.sqrt(max(duration_s**2 - 4 * abs(distance_m) / accel_m_s2, 1e-30 * duration_s**2))


@helper
def _cheapest_point_m(accels: Vector, weights: Vector, offsets_m: Vector, duration_s: float) -> float:
    """The fuel is convex in the meeting point, so its slope is bisected."""
    low, high = 0.0, offsets_m.max()
    for _ in range(_BISECTIONS):
        point_m, slope = (low + high) / 2, 0.0
        for i in range(len(accels)):
            away_m = point_m - offsets_m[i]
            slope += math.copysign(weights[i] / accels[i] / _coast_s(accels[i], away_m, duration_s), away_m)
        low, high = (low, point_m) if slope > 0 else (point_m, high)
    return (low + high) / 2


@kernel
def _switching_times(accels: Vector, weights: Vector, offsets_m: Vector) -> Vector:
    """The duration and meeting point of least cost, then how long each vehicle accelerates. Offsets start at 0."""
    low, high = 0.0, 4 * math.sqrt(offsets_m.max() * ((1 + weights.sum()) / accels.min()))
    for _ in range(_BISECTIONS):
        duration_s, slope = (low + high) / 2, 1.0
        point_m = _cheapest_point_m(accels, weights, offsets_m, duration_s)
        for i in range(len(accels)):
            slope += weights[i] * (1 - duration_s / _coast_s(accels[i], point_m - offsets_m[i], duration_s))
        low, high = (low, duration_s) if slope > 0 else (duration_s, high)
    found = np.empty(2 + len(accels))
    found[0], found[1] = high, _cheapest_point_m(accels, weights, offsets_m, high)
    for i in range(len(accels)):
        found[2 + i] = (high - _coast_s(accels[i], found[1] - offsets_m[i], high)) / 2
    return found


def _optimal_trajectory(efforts: Sequence[Effort], offsets_m: Vector, typical_s: float) -> Plan:
    """Thrust is free at every step of a grid, and the duration is searched for. `typical_s` sizes the grid."""
    from scipy.optimize import minimize_scalar

    space, prices = Reference(Orbit(), "free", 0.0), np.array([each.price_s2_m for each in efforts])
    vehicles = tuple(
        Vehicle(str(i), offset_m * np.eye(6)[0], np.zeros(6), each.accel_m_s2, weight=price / prices.max())
        for i, (each, offset_m, price) in enumerate(zip(efforts, offsets_m, prices, strict=True))
    )

    def planned(duration_s: float) -> Plan | None:
        return solve(PlanningProblem(space, Clock(typical_s / _STEPS, duration_s).times_s(), vehicles, anchor=0))

    def cost_s(duration_s: float) -> float:
        plan = planned(duration_s)
        # Where there is no plan, a steep slope leads the search towards more time.
        return duration_s + prices @ plan.dv_m_s if plan else 1e9 * typical_s**2 / duration_s

    options = {"xatol": typical_s / _STEPS / 4}
    best = planned(minimize_scalar(cost_s, bounds=(typical_s / 4, 1.5 * typical_s), options=options).x)
    assert best is not None
    return best


def _trajectory(plan: Plan, accels_m_s2: Sequence[float]) -> Trajectory:
    """Without the immovable partner of a single vehicle."""
    states, accels = plan.states[: len(accels_m_s2)], plan.accels_m_s2[: len(accels_m_s2)]
    return Trajectory(plan.times_s, states[:, :, 0].T, states[:, :, 3].T, accels[:, :, 0].T / accels_m_s2)


def _fit(family: Sequence[Plan], vehicle: int, partner: int, effort: Effort) -> Curves | None:
    """Least squares through the points at which the vehicle's first burn ends and its last begins."""
    points = np.array([_switching_points(plan, vehicle, partner, effort) for plan in family])
    distances_m, speeds2 = np.abs(points[:, :, 0]), points[:, :, 1] ** 2
    if not speeds2.all():  # its burns are too short for the grid to show
        return None
    return Curves(*((distances_m * speeds2).sum(axis=0) / (distances_m**2).sum(axis=0)).tolist())


def _switching_points(plan: Plan, vehicle: int, partner: int, effort: Effort) -> Matrix:
    """The relative position and velocity at each of its two switches."""
    thrust_s = np.abs(plan.steps_dv_m_s[vehicle, :, 0]) / effort.accel_m_s2
    half = len(thrust_s) // 2
    switches_s = [thrust_s[:half].sum(), plan.times_s[-1] - thrust_s[half:].sum()]
    relative = plan.states[vehicle] - plan.states[partner]
    return np.column_stack([np.interp(switches_s, plan.times_s, relative[:, axis]) for axis in (0, 3)])
