"""The law `lp`: a fuel-optimal plan as feed-forward, with feedback and replanning (Robertson, Fig. 10)."""

import math
from collections import Counter
from collections.abc import Callable, Iterable

import numpy as np

from ....comms.records import Inbox, Packet
from ....core.arrays import Matrix, Vector
from ....core.clock import SLACK_S
from ....core.records import Command, Observation
from ...ground import Finding, History, Mission
from ...law import Law, Report
from ...spacecraft import Spacecraft, Target
from .. import assessment
from ..navigation import Navigator, Slot
from ..settings import LpSettings
from ..thrust_map import ThrustMap
from . import ground_plan
from .course import Course, Tracker
from .fleet_link import FleetLink, Order
from .manoeuvre import manoeuvre_of, vehicle_of, with_reserve

_DEADBAND_SIGMAS = 1.5
_ASTRAY_SIGMAS = 6.0
_ASTRAY_SHARE = 0.02
"""Of the planned path's extent."""
_ASTRAY_DEADBANDS = 100
_PLANS_A_COURSE = 40
_RECOVERY = 8
"""The settling times allowed for regaining a slot after the time to arrive."""


class LpLaw(Law):
    Settings = LpSettings
    rounds = 2
    per_axis = True
    derived = ("_tracker",)
    settings: LpSettings

    def __init__(self, craft: Spacecraft, settings: LpSettings) -> None:
        super().__init__(craft, settings)
        self._settling_s = settings.settling_time_s(craft)
        self._tracker = Tracker(craft.reference.mean_motion_rad_s, craft.clock.step_s, self._settling_s)
        self._navigator, self._thrusters = Navigator(craft), ThrustMap(craft.hardware)
        self._counts: Counter[str] = Counter()
        self._notes: dict[str, str] = {}
        self.retarget(None)

    def retarget(self, target: Target | None) -> None:
        self.target = target
        self._slot = Slot.of(target) if target else None
        fleet = target and self.settings.coupled and target.arrive_s > target.depart_s
        self._link = FleetLink(self.craft, self.settings, target) if target and fleet else None
        self._order: Order | None = None
        self._course: Course | None = None
        self._offset, self._offset_s = np.zeros(6), target.arrive_s if target else 0.0
        self._next_plan_s = -math.inf

    def sense(self, seen: Observation) -> None:
        self._navigator.sense(seen)

    def hear(self, seen: Observation, inbox: Inbox) -> None:
        if self._link:
            self._link.hear(seen, inbox)

    def talk(self, seen: Observation) -> Iterable[Packet]:
        if not (self._link and self.target):
            return ()
        state, used_m_s = self._navigator.filter.state, seen.propellant_used_m_s
        return self._link.talk(seen, vehicle_of(self.craft, self.settings, state, self.target.state, used_m_s))

    def act(self, seen: Observation) -> Command:
        waiting = self._link is not None and self._link.is_waiting(seen.t_s)
        burns = Command().burns if self.target is None or waiting else self._fly(seen, self.target)
        self._navigator.fired(burns, seen.step_s)
        return Command(burns)

    def report(self) -> Report:
        floating = self.settings.targets == "relative" and self.craft.number == 0
        return Report(dict(self._counts), (*self._notes.values(), *[assessment.FLOATING] * floating))

    def _fly(self, seen: Observation, target: Target) -> Matrix:
        under_way = seen.t_s < target.arrive_s - SLACK_S
        if self._link and under_way:
            self._take_order(self._link)
        if self._course and seen.t_s >= self._course.times_s[-1] - SLACK_S:
            self._course = None
        if under_way and self._course is None:
            self._plan_alone(seen, target.arrive_s)
        elif seen.t_s >= self._next_plan_s and self._is_astray(self._error(seen.t_s)):
            if not under_way:
                self._recover(seen, target)
            elif not (self.settings.shares_path and self._order and self._order.course):
                self._plan_alone(seen, target.arrive_s)
        edges_s, accels, left_s = self._feed_forward(seen)
        return self._thrusters.burns(edges_s - seen.t_s, accels + self._feedback(seen.t_s, left_s))

    def _recover(self, seen: Observation, target: Target) -> None:
        """A plan would fall away from a slot at rest to save fuel, so feedback is preferred while it copes."""
        coping = np.abs(self._feedback(seen.t_s, math.inf)).max() < self.craft.hardware.max_accel_m_s2 / 2
        if not (target.at_rest and coping):
            self._plan_alone(seen, min(seen.t_s + _RECOVERY * self._settling_s, self.craft.clock.duration_s))

    def _take_order(self, link: FleetLink) -> None:
        if link.order is None:
            self._notes["order"] = "The leader's plan did not come in time, so it made for its own slot alone."
        elif self._order is None:
            self._order, self._offset = link.order, link.order.offset
            self._course = link.order.course or self._course
            self._counts["fleet_plans_taken"] += link.order.course is not None
            if link.order.course is None:
                self._notes["order"] = "The leader had no plan for it, so it made for its own slot alone."
            if link.fell_short:
                self._notes["short"] = "In the time left no fleet plan met every condition, so it sent the closest."
            if link.left_out:
                self._notes["left out"] = f"It planned without {link.left_out} spacecraft that it never heard."

    def _plan_alone(self, seen: Observation, arrive_s: float) -> None:
        assert self.target is not None
        craft, span_s = self.craft, arrive_s - seen.t_s
        self._next_plan_s = seen.t_s + max(span_s / _PLANS_A_COURSE, self._settling_s / 4)
        alone = self.settings.model_copy(update={"targets": "absolute", "rigid": "off"})
        slot, offset = self._slot_and_offset(arrive_s, advance=False)
        own = vehicle_of(craft, alone, self._navigator.filter.state, slot + offset, seen.propellant_used_m_s)
        manoeuvre = manoeuvre_of(craft, alone, [own], np.zeros(1), (seen.t_s, arrive_s))
        plan = with_reserve(manoeuvre, craft.hardware)
        if plan is None and arrive_s == self.target.arrive_s and "late" not in self._notes:
            self._notes["late"] = f"At t = {seen.t_s:g} s, {ground_plan.why_infeasible(manoeuvre)}."
        if plan := plan or manoeuvre.plan(closest=True):
            self._course = Course.of(plan, 0)
            self._thrusters.owed_m_s = np.zeros(3)
        self._counts["plans"] += 1

    def _slot_and_offset(self, t_s: float, *, advance: bool) -> tuple[Vector, Vector]:
        """The slot at a time from arrival on, and how far from its slots the formation has coasted by then."""
        assert self._slot is not None
        reference, now = self.craft.reference, self._slot
        slot = now if advance else Slot(now.state, now.t_s, now.at_rest)
        offset = self._offset
        if offset.any():
            shifted, plain = reference.coast([now.state + offset, now.state], self._offset_s, t_s)
            offset = shifted - plain
        if advance:
            self._offset, self._offset_s = offset, t_s
        return slot.at(reference, t_s), offset

    def _error(self, t_s: float) -> Vector:
        if self._course:
            wanted = self._course.state_at(self.craft.reference, t_s)
        else:
            wanted = np.add(*self._slot_and_offset(t_s, advance=True))
        # Delta-v that waits for a long enough pulse is as good as fired.
        return self._navigator.filter.state - wanted + np.append(np.zeros(3), self._thrusters.owed_m_s)

    def _is_astray(self, error: Vector) -> bool:
        settling_s, least_m_s = self._settling_s, self._thrusters.least_m_s
        position_m, velocity_m_s = self._navigator.filter.deviations()
        limit_m = self.settings.replan_error_m or max(
            _ASTRAY_SHARE * (self._course.extent_m if self._course else 0.0),
            _ASTRAY_DEADBANDS * self.settings.deadband_m,
            _ASTRAY_SIGMAS * (position_m + settling_s * velocity_m_s) + settling_s * least_m_s,
        )
        return math.hypot(*error[:3], *settling_s * error[3:]) > limit_m

    def _feed_forward(self, seen: Observation) -> tuple[Vector, Matrix, float]:
        """The tick's edges and accelerations, and the time left in which to be exact."""
        assert self._slot is not None
        end_s = seen.t_s + seen.step_s
        edges_s, accels, last_s = np.array([seen.t_s, end_s]), np.zeros((1, 3)), -math.inf
        if self._course:
            (edges_s, accels), last_s = self._course.thrust(seen.t_s, end_s), self._course.times_s[-1]
        if end_s > last_s + SLACK_S:
            accels[-1] = self._slot.holding_accel_m_s2(self.craft.reference, edges_s[-2], end_s - edges_s[-2])
        return edges_s, accels, last_s - seen.t_s if self._course else math.inf

    def _feedback(self, t_s: float, left_s: float) -> Vector:
        error, deadband_m = self._error(t_s), self.settings.deadband_m
        # Chasing errors finer than the shortest pulse would only set off a limit cycle.
        coarseness = self._thrusters.least_m_s / 2 * np.array([min(left_s, self._settling_s) / 2, 1.0])
        deadbands = np.maximum([deadband_m, deadband_m / self._settling_s], coarseness)
        deadbands = np.repeat(deadbands + _DEADBAND_SIGMAS * np.array(self._navigator.filter.deviations()), 3)
        return self._tracker.accel_m_s2(error - np.clip(error, -deadbands, deadbands), left_s)

    @classmethod
    def validate(cls, mission: Mission, settings: LpSettings) -> None:
        ground_plan.validate(mission, settings)

    @classmethod
    def check(cls, mission: Mission, settings: LpSettings) -> list[Finding]:
        return ground_plan.findings(mission, settings)

    @classmethod
    def assess(cls, mission: Mission, settings: LpSettings, history: Callable[[], History]) -> dict[str, float]:
        if not settings.coupled:
            return {}
        flown = history()
        figures = {"formation_error_m": float(assessment.formation_errors(mission, flown, relative=True)[-1, 0])}
        if settings.rigid != "off":
            figures["max_arm_error_percent"] = 100 * assessment.arm_error_flown(mission, flown)
        return figures
