"""The formation planner: least weighted fuel as a linear program (Robertson, Eqs. 22-26), on HiGHS."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ....astro.reference import Reference
from ....core.arrays import Indices, Matrix, Stack, Vector
from ...gnc.slots import Course
from .response import Response, fly

_TRUST = (math.inf, math.inf, 0.1, 0.03, 0.01, 0.003, 0.001, 0.0003)
"""How far any delta-v may move after each linearisation, as a share of the largest. Plans of almost equal
cost can lie kilometres apart, and under J2 the solution would otherwise swing between them for ever."""
_LINEAR_ENOUGH_M = 1e-3
_MISS_PRICE = 1e3
"""Of missing a condition, against the fuel that would meet it at the best moment."""


class Vehicle(NamedTuple):
    id: str
    start: Vector
    target: Vector
    max_accel_m_s2: float
    propellant_m_s: float = math.inf
    weight: float = 1.0


class Bounds(NamedTuple):
    """low <= outputs . state <= high for one vehicle, with a row of each for each of the nodes."""

    vehicle: int
    relative_to: int | None
    """A vehicle whose state is subtracted first."""
    nodes: Indices
    outputs: Matrix
    low: Vector
    high: Vector


@dataclass(frozen=True)
class PlanningProblem:
    reference: Reference
    times_s: Vector
    """The nodes. Thrust is constant from each to the next."""
    vehicles: tuple[Vehicle, ...]
    anchor: int | None = None
    """A vehicle that may end anywhere, with every other target taken relative to its own."""
    tolerance: tuple[float, float] = (0.0, 0.0)
    """On each terminal position in m, and each terminal velocity in m/s."""
    constraints: tuple[Bounds, ...] = ()

    def terminal_conditions(self) -> list[Bounds]:
        """|y_des - y(n)| <= epsilon (Robertson, Eq. 22)."""
        last, slack = np.full(6, len(self.times_s) - 1), np.repeat(self.tolerance, 3)
        origin = 0.0 if self.anchor is None else self.vehicles[self.anchor].target
        return [
            Bounds(i, self.anchor, last, np.eye(6), each.target - origin - slack, each.target - origin + slack)
            for i, each in enumerate(self.vehicles)
            if i != self.anchor
        ]

    def flown(self, dv_m_s: Stack) -> "Plan":
        """Where each vehicle's delta-v of each step takes it."""
        accels = dv_m_s / np.diff(self.times_s)[:, None]
        paths = [
            fly(self.reference, self.times_s, vehicle.start, own)
            for vehicle, own in zip(self.vehicles, accels, strict=True)
        ]
        return Plan(tuple(each.id for each in self.vehicles), self.times_s, accels, np.array(paths))


@dataclass(frozen=True)
class Plan:
    ids: tuple[str, ...]
    times_s: Vector
    accels_m_s2: Stack
    """spacecraft x steps x 3, each held from one of the times to the next."""
    states: Stack
    """spacecraft x times x 6."""

    @property
    def steps_dv_m_s(self) -> Stack:
        return self.accels_m_s2 * np.diff(self.times_s)[:, None]

    @property
    def dv_m_s(self) -> Vector:
        """Each spacecraft's fuel: the 1-norm, since each axis has its own thrusters."""
        return np.abs(self.steps_dv_m_s).sum(axis=(1, 2))

    @property
    def total_dv_m_s(self) -> float:
        return float(self.dv_m_s.sum())

    def course(self, vehicle: int) -> Course:
        """One spacecraft's part. Steps of equal thrust are merged, which leaves little to transmit."""
        accels, path = self.accels_m_s2[vehicle], self.states[vehicle]
        changes = np.flatnonzero(np.append(True, np.diff(accels, axis=0).any(axis=1)))
        extent_m = float(np.linalg.norm(np.ptp(path[:, :3], axis=0)))
        return Course(np.append(self.times_s[changes], self.times_s[-1]), accels[changes], path[0], extent_m)


def solve(problem: PlanningProblem, *, closest: bool = False) -> Plan | None:
    """The cheapest plan, or None if there is none. With `closest`, one that misses as little as it can."""
    plan = problem.flown(np.zeros((len(problem.vehicles), len(problem.times_s) - 1, 3)))
    bounds = [*problem.terminal_conditions(), *problem.constraints]
    for trust in _TRUST:
        responses = [
            Response(problem.reference, problem.times_s, vehicle.start, own)
            for vehicle, own in zip(problem.vehicles, plan.steps_dv_m_s, strict=True)
        ]
        dv_m_s, before = None, plan.steps_dv_m_s.ravel()
        if trust < math.inf:
            reach_m_s, parts = trust * np.abs(before).max(), np.append(before, -before)
            dv_m_s = _least_fuel(problem, responses, bounds, closest, (parts - reach_m_s, parts + reach_m_s))
        if dv_m_s is None:
            dv_m_s = _least_fuel(problem, responses, bounds, closest, (-math.inf, math.inf))
        if dv_m_s is None:
            return None
        plan = problem.flown(dv_m_s)
        expected = np.array([response.path(own) for response, own in zip(responses, dv_m_s, strict=True)])
        if np.abs(plan.states - expected).max() < _LINEAR_ENOUGH_M:
            break
    return plan


def _least_fuel(
    problem: PlanningProblem,
    responses: Sequence[Response],
    bounds: Sequence[Bounds],
    closest: bool,
    within: tuple[Any, Any],
) -> Stack | None:
    """Robertson, Eq. 26. The unknowns are the positive parts of every delta-v, and then the negative."""
    from scipy import optimize, sparse

    vehicles, steps_s = problem.vehicles, np.repeat(np.diff(problem.times_s), 3)
    shape = (len(vehicles), len(steps_s) // 3, 3)
    if not bounds:
        return np.zeros(shape)
    response, low, high = _conditions(responses, bounds, len(steps_s))
    # The solver's tolerances are absolute, so the largest delta-v that any row asks for is made the unit.
    unit_m_s = max(low.max(), -high.min(), 1e-9)
    matrix = sparse.hstack([response, -response], format="csr")  # Eq. 25, misprint mended
    prices = np.tile(np.repeat([each.weight for each in vehicles], len(steps_s)), 2)
    limits = np.tile(np.outer([each.max_accel_m_s2 for each in vehicles], steps_s).ravel(), 2)
    floors, limits = (np.clip(each, 0, limits) for each in within)
    tanks = sparse.kron(np.ones((1, 2)), sparse.kron(sparse.eye(len(vehicles)), np.ones((1, len(steps_s)))))
    if closest:
        misses = sparse.hstack([sparse.eye(len(low)), -sparse.eye(len(low))])
        matrix = sparse.hstack([matrix, misses])
        tanks = sparse.hstack([tanks, sparse.csr_array((len(vehicles), 2 * len(low)))])
        prices = np.append(prices, np.full(2 * len(low), _MISS_PRICE * prices.max()))
        floors, limits = np.append(floors, np.zeros(2 * len(low))), np.append(limits, np.full(2 * len(low), np.inf))
    rows = [optimize.LinearConstraint(matrix, low / unit_m_s, high / unit_m_s)]
    if np.isfinite(propellant := np.array([each.propellant_m_s for each in vehicles])).any():
        rows.append(optimize.LinearConstraint(tanks, -np.inf, propellant / unit_m_s))
    # Without integer unknowns this is HiGHS's simplex method. Unlike linprog, it takes two-sided rows.
    found = optimize.milp(
        prices,
        constraints=rows,
        bounds=optimize.Bounds(floors / unit_m_s, limits / unit_m_s),
        options={"presolve": False},
    )
    if not found.success:
        return None
    positive, negative = found.x[: 2 * math.prod(shape)].reshape(2, *shape)
    return np.where(np.abs(positive - negative) > 1e-9, positive - negative, 0.0) * unit_m_s


def _conditions(responses: Sequence[Response], bounds: Sequence[Bounds], width: int) -> tuple[Any, Vector, Vector]:
    """The sparse matrix on all delta-vs and its bounds, with each row scaled to be in m/s."""
    from scipy import sparse

    blocks, lows, highs = [], [], []
    for each in bounds:
        signs = {each.vehicle: 1.0} | ({} if each.relative_to is None else {each.relative_to: -1.0})
        block, coasting = np.zeros((len(each.nodes), len(responses), width)), np.zeros(len(each.nodes))
        for vehicle, sign in signs.items():
            block[:, vehicle] = sign * responses[vehicle].impulse_response(each.nodes, each.outputs)
            coasting += sign * (responses[vehicle].coasting[each.nodes] * each.outputs).sum(axis=1)
        sizes = np.abs(block).max(axis=(1, 2))
        blocks.append(sparse.csr_array(block.reshape(len(sizes), -1) / sizes[:, None]))
        lows.append((each.low - coasting) / sizes)
        highs.append((each.high - coasting) / sizes)
    return sparse.vstack(blocks), np.concatenate(lows), np.concatenate(highs)
