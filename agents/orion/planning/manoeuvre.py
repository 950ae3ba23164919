"""One change of formation, as the `lp` settings describe it: its plan, its shortest time, its trade-off."""

import dataclasses
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ....astro.reference import Reference
from ....core.arrays import Vector
from ....core.clock import SLACK_S, Clock
from ...gnc.firing import axis_accel_m_s2
from ...gnc.thrusters import plannable_share
from ...spacecraft import Spacecraft
from ..coordinator import scarcity
from ..settings import LpSettings
from . import rigid
from .planner import Bounds, Plan, PlanningProblem, Vehicle, solve

_FEWEST_STEPS = 4
_MOST_STEPS = 1000
_MOST_STEPS_CONSTRAINED = 200
_MOST_STEPS_RIGID = 80
_MOST_STEPS_OF_A_FLEET = 20_000
_LONGEST_S = 30 * 86_400.0
"""The search for a feasible time ends here, or at a thousand times the time allowed."""


class TradeOff(NamedTuple):
    duration_s: float
    total_dv_m_s: float | None
    """None where there is no plan."""


@dataclass(frozen=True)
class Manoeuvre:
    reference: Reference
    settings: LpSettings
    tick_s: float
    depart_s: float
    duration_s: float
    vehicles: tuple[Vehicle, ...]
    leader: int = 0

    def plan(self, *, closest: bool = False) -> Plan | None:
        """With `closest`, a plan that misses as little as it can, and gives up rigidity."""
        settings = self.settings
        if closest or settings.rigid == "off" or len(self.vehicles) == 1:
            plans = [solve(part._problem(), closest=closest) for part in self.parts()]
            if not (found := [each for each in plans if each]) or len(found) < len(plans):
                return None
            accels, states = zip(*((each.accels_m_s2, each.states) for each in found), strict=True)
            ids = tuple(each.id for each in self.vehicles)
            return Plan(ids, found[0].times_s, np.concatenate(accels), np.concatenate(states))
        problem = self._problem()
        plan = rigid.leader_optimal(problem, self.leader, settings.arm_tolerance)
        if plan and settings.rigid == "fleet-optimal":
            return rigid.fleet_optimal(problem, plan, settings.arm_tolerance)
        return plan

    def parts(self) -> list["Manoeuvre"]:
        """What can be planned separately."""
        if self.settings.coupled:
            return [self]
        return [dataclasses.replace(self, vehicles=(each,), leader=0) for each in self.vehicles]

    def is_feasible(self) -> bool:
        # Refinement starts from the leader-optimal plan, so it exists whenever that does.
        quick = {"rigid": "leader-optimal"} if self.settings.rigid == "fleet-optimal" else {}
        return dataclasses.replace(self, settings=self.settings.model_copy(update=quick)).plan() is not None

    def lasting(self, duration_s: float) -> "Manoeuvre":
        """Between the same states, in another time."""
        reference = self.reference
        if self.depart_s + duration_s > reference.span_s:
            reference = dataclasses.replace(reference, span_s=self.depart_s + duration_s)
        return dataclasses.replace(self, reference=reference, duration_s=duration_s)

    def shortest_time_s(self) -> float | None:
        """The least duration that has a plan, to three figures. None if more time is no cure."""
        parts, shortest_s = self.parts(), 0.0
        # Feasibility need not last as the time grows, so the search goes on until all parts agree.
        while late := next((p for p in parts if not (shortest_s and p.lasting(shortest_s).is_feasible())), None):
            found_s = late._first_feasible_s(shortest_s or self.duration_s / 1024, self.duration_s * 1000)
            if found_s is None:
                return None
            shortest_s = found_s
        return shortest_s

    def trade_off(self, points: int) -> list[TradeOff]:
        """Fuel against time (Robertson, Fig. 12), from the shortest feasible time to the time allowed."""
        durations_s = np.geomspace(self.shortest_time_s() or self.duration_s, self.duration_s, points)
        plans = {each: self.lasting(each).plan() for each in durations_s.tolist()}
        return [TradeOff(each, plan.total_dv_m_s if plan else None) for each, plan in plans.items()]

    def _first_feasible_s(self, early_s: float, latest_s: float) -> float | None:
        late_s = _rounded_up(1.5 * early_s)
        while not self.lasting(late_s).is_feasible():
            if late_s > min(latest_s, _LONGEST_S):
                return None
            early_s, late_s = late_s, _rounded_up(1.5 * late_s)
        while (middle_s := _rounded_up((early_s + late_s) / 2)) < late_s:
            feasible = self.lasting(middle_s).is_feasible()
            early_s, late_s = (early_s, middle_s) if feasible else (middle_s, late_s)
        return late_s

    def _problem(self) -> PlanningProblem:
        settings, times_s = self.settings, self._times_s()
        anchor = self.leader if settings.targets == "relative" else None
        tolerance = settings.tolerance_m, settings.tolerance_m_s
        return PlanningProblem(self.reference, times_s, self.vehicles, anchor, tolerance, self._constraints(times_s))

    def _times_s(self) -> Vector:
        """Steps of one tick, or of as few whole ticks as keep the program small."""
        settings = self.settings
        most = _MOST_STEPS_CONSTRAINED if settings.constraints else _MOST_STEPS
        most = _MOST_STEPS_RIGID if settings.rigid != "off" else most
        most = min(most, max(_MOST_STEPS_OF_A_FLEET // len(self.vehicles), 10 * _FEWEST_STEPS))
        unit_s, most = (settings.plan_step_s, 5 * most) if settings.plan_step_s else (self.tick_s, most)
        step_s = unit_s * max(math.ceil(self.duration_s / unit_s / most - 1e-9), 1)
        return self.depart_s + Clock(min(step_s, self.duration_s / _FEWEST_STEPS), self.duration_s).times_s()

    def _constraints(self, times_s: Vector) -> tuple[Bounds, ...]:
        """f(x, u) <= 0 (Robertson, Eq. 22), at every node after the first, for the vehicles that are here."""
        numbers, bounds = {each.id: i for i, each in enumerate(self.vehicles)}, []
        for each in self.settings.constraints:
            within = (times_s >= each.start_s - SLACK_S) & (times_s <= (each.end_s or math.inf) + SLACK_S)
            nodes = np.flatnonzero(within[1:]) + 1
            if not len(nodes) or (each.relative_to is not None and each.relative_to not in numbers):
                continue
            other = None if each.relative_to is None else numbers[each.relative_to]
            low = np.full(len(nodes), -np.inf if each.at_least is None else each.at_least)
            high = np.full(len(nodes), np.inf if each.at_most is None else each.at_most)
            bounds += [
                Bounds(number, other, nodes, np.tile(each.state, (len(nodes), 1)), low, high)
                for name, number in numbers.items()
                if number != other and (each.agents is None or name in each.agents)
            ]
        return tuple(bounds)


def vehicle_of(
    craft: Spacecraft, settings: LpSettings, start: Vector, target: Vector, used_m_s: float, efficiency: float = 1.0
) -> Vehicle:
    """Dead thrusters are planned for as if sound: only a burn can show that they have recovered."""
    hardware, weight = craft.hardware, settings.fuel_weights.get(craft.id, 1.0)
    left_m_s = max(hardware.propellant_m_s - used_m_s, 0.0)
    return Vehicle(craft.id, start, target, (efficiency or 1) * axis_accel_m_s2(hardware), left_m_s, weight)


def manoeuvre_of(
    craft: Spacecraft,
    settings: LpSettings,
    vehicles: Sequence[Vehicle],
    fuel_m_s: Vector,
    window_s: tuple[float, float],
) -> Manoeuvre:
    """As `craft` would pose it. The coordinator, if there is one, weighs the vehicles by their fuel states."""
    if settings.coordinator:
        dearness = scarcity(fuel_m_s).tolist()
        vehicles = [each._replace(weight=each.weight * by) for each, by in zip(vehicles, dearness, strict=True)]
    ids, leader = [each.id for each in vehicles], craft.roster[settings.leader_number(craft)]
    (depart_s, arrive_s), place = window_s, ids.index(leader) if leader in ids else 0
    return Manoeuvre(
        craft.reference, settings, craft.clock.step_s, depart_s, arrive_s - depart_s, tuple(vehicles), place
    )


def with_reserve(manoeuvre: Manoeuvre, craft: Spacecraft) -> Plan | None:
    """A plan that leaves feedback some thrust to make up for the thrusters' errors, if time allows."""
    if (share := plannable_share(craft)) < 1:
        weaker = [v._replace(max_accel_m_s2=share * v.max_accel_m_s2) for v in manoeuvre.vehicles]
        if plan := dataclasses.replace(manoeuvre, vehicles=tuple(weaker)).plan():
            return plan
    return manoeuvre.plan()


def cheapest(curve: list[TradeOff], time_weight_m_s2: float) -> TradeOff:
    """The point of least J = fuel + weight * time (Robertson, Eq. 27, with lambda_1 = 1)."""
    return min(
        curve,
        key=lambda each: (
            math.inf if each.total_dv_m_s is None else each.total_dv_m_s + time_weight_m_s2 * each.duration_s
        ),
    )


def _rounded_up(value: float) -> float:
    """To three figures."""
    unit = 10.0 ** (math.floor(math.log10(value)) - 2)
    return float(f"{math.ceil(value / unit - 1e-9) * unit:.3g}")
