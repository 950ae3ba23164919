"""The law `lp`: a fuel-optimal plan as feed-forward, with feedback and replanning (Robertson, Fig. 10)."""

import math
from collections import Counter
from collections.abc import Callable, Iterable

import numpy as np

from ....comms.records import Inbox, Packet
from ....core.arrays import Matrix, Vector
from ....core.clock import SLACK_S
from ....core.records import Command, Observation
from ...gnc.feedback import Feedback, corridor
from ...gnc.lqr import arrival_gain
from ...gnc.navigation import Navigator
from ...gnc.slots import Course, Slot, feed_forward
from ...ground import Finding, History, Mission
from ...law import Law, Report
from ...spacecraft import Spacecraft, Target
from .. import assessment
from ..architecture import SLOT
from ..partners import Partner, Partners
from ..settings import LpSettings
from . import ground_plan
from .fleet_link import FleetLink, Order
from .manoeuvre import manoeuvre_of, vehicle_of, with_reserve

_ASTRAY_SIGMAS = 6.0
_ASTRAY_SHARE = 0.02
"""Of the planned path's extent."""
_ASTRAY_DEADBANDS = 100
_PLANS_A_COURSE = 40
_RECOVERY = 8
"""The settling times allowed for regaining a slot after the time to arrive."""


class Lp(Law):
    Settings = LpSettings
    rounds = 2
    per_axis = True
    settings: LpSettings

    def __init__(self, craft: Spacecraft, settings: LpSettings) -> None:
        super().__init__(craft, settings)
        self._settling_s, self._navigator = settings.settling_time_s(craft), Navigator(craft)
        self._feedback = Feedback(craft, self._navigator)
        self._partners = Partners(craft, settings, self._navigator)
        self._deadbands = settings.deadband_m, settings.deadband_m / self._settling_s
        floats = settings.targets == "relative" or self._partners.architecture.floats
        self.slot_tolerance_m = math.inf if floats else 1 + math.sqrt(3) * (settings.tolerance_m + settings.deadband_m)
        keeps_to_path = settings.constraints or settings.shares_path or settings.architecture != "absolute"
        is_ideal = self._navigator.filter.is_exact and not self._navigator.thrusters.least_m_s
        self._unhurried = settings.settling_s is None and not (keeps_to_path or is_ideal)
        self._counts: Counter[str] = Counter()
        self._notes: dict[str, str] = {}
        self.retarget(None)

    def retarget(self, target: Target | None) -> None:
        self.target = target
        self._slot = Slot(target) if target else None
        self._partners.retarget()
        fleet = target and self.settings.coupled and target.arrive_s > target.depart_s
        self._link = FleetLink(self.craft, self.settings, target) if target and fleet else None
        self._order: Order | None = None
        self._course: Course | None = None
        self._offset, self._offset_s = np.zeros(6), target.arrive_s if target else 0.0
        self._next_plan_s = -math.inf

    def sense(self, seen: Observation) -> None:
        self._navigator.sense(seen)
        self._partners.sense(seen)
        if self._navigator.upset:
            self._next_plan_s = -math.inf
        if self._course and seen.t_s >= self._course.end_s - SLACK_S:
            self._course = None

    def hear(self, seen: Observation, inbox: Inbox) -> None:
        self._partners.hear(inbox)
        if self._link:
            self._link.hear(seen, inbox)

    def talk(self, seen: Observation) -> Iterable[Packet]:
        if self._slot is None:
            return ()
        packets, target = [], self._slot.target
        if self._link:
            own = vehicle_of(self.craft, self.settings, self._navigator.state, target.state, seen.propellant_used_m_s)
            packets += self._link.talk(seen, own)
        # Until it has a course it is no guide to others, who then keep to their own.
        if (self._course or seen.t_s >= target.arrive_s - SLACK_S) and self._partners.take_turn(seen):
            planned = self._wanted(seen.t_s) if self._course or self._offset.any() else None
            packets += self._partners.report(seen, self._slot, planned=planned)
        return packets

    def act(self, seen: Observation) -> Command:
        if self._slot is None or (self._link and self._link.is_waiting(seen.t_s)):
            return Command()
        target = self._slot.target
        if self._link and seen.t_s < target.arrive_s - SLACK_S:
            self._take_order(self._link)
        placed = self._partners.placed(seen, target.arrive_s)
        self._review(seen, target, placed)
        course = self._course
        planned = feed_forward(self.craft.reference, seen.t_s, seen.step_s, course, self._slot)
        if self.settings.rigid != "off":
            self.record(planned_m=self._wanted(seen.t_s)[:3], planned_m_s=np.diff(planned[0]) @ np.abs(planned[1]))
        error, deviations = self._error(seen.t_s, placed)
        gain = self._gain(course.end_s - seen.t_s if course else math.inf)
        free_m, free_m_s = corridor(self.craft, course if self._unhurried else None, seen.t_s)
        deadbands = max(self._deadbands[0], free_m), max(self._deadbands[1], free_m_s)
        return self._feedback.command(planned, error, gain, deadbands, deviations)

    def report(self) -> Report:
        floats, leader = math.isinf(self.slot_tolerance_m), self._partners.architecture.leader
        notes = [*self._notes.values(), *self._partners.notes()]
        notes += [assessment.FLOATING] * (floats and self.craft.number == leader)
        return Report({**self._counts, **self._partners.counts()}, tuple(notes))

    def _review(self, seen: Observation, target: Target, placed: dict[int, Partner]) -> None:
        """Plan if it has no course, or has strayed from it."""
        under_way = seen.t_s < target.arrive_s - SLACK_S
        if under_way and self._course is None:
            self._plan_alone(seen, target.arrive_s)
        elif seen.t_s >= self._next_plan_s and self._is_astray(*(error := self._error(seen.t_s, placed))):
            if not under_way:
                self._recover(seen, target, *error)
            elif not (self.settings.shares_path and self._order and self._order.course):
                self._plan_alone(seen, target.arrive_s)

    def _recover(self, seen: Observation, target: Target, error: Vector, deviations: tuple[float, float]) -> None:
        """A plan would fall away from a slot at rest to save fuel, so feedback is preferred while it copes."""
        accel_m_s2 = self._feedback.accel_m_s2(error, self._gain(math.inf), self._deadbands, deviations)
        if not (target.at_rest and np.abs(accel_m_s2).max() < self.craft.hardware.max_accel_m_s2 / 2):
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
        state, thrusters = self._navigator.state, self._navigator.thrusters
        own = vehicle_of(craft, alone, state, slot + offset, seen.propellant_used_m_s, thrusters.efficiency)
        manoeuvre = manoeuvre_of(craft, alone, [own], np.zeros(1), (seen.t_s, arrive_s))
        plan = with_reserve(manoeuvre, craft)
        if plan is None and arrive_s == self.target.arrive_s and "late" not in self._notes:
            self._notes["late"] = f"At t = {seen.t_s:g} s, {ground_plan.why_infeasible(manoeuvre)}."
        if plan := plan or manoeuvre.plan(closest=True):
            self._course = plan.course(0)
            thrusters.owe()
        self._counts["plans"] += 1

    def _slot_and_offset(self, t_s: float, *, advance: bool) -> tuple[Vector, Vector]:
        """The slot at a time from arrival on, and how far from its slots the formation has coasted by then."""
        assert self._slot is not None
        reference, slot, offset = self.craft.reference, self._slot, self._offset
        if offset.any():
            before = slot.peek(reference, self._offset_s)
            shifted, plain = reference.coast([before + offset, before], self._offset_s, t_s)
            offset = shifted - plain
        if advance:
            self._offset, self._offset_s = offset, t_s
        return (slot.at if advance else slot.peek)(reference, t_s), offset

    def _wanted(self, t_s: float) -> Vector:
        if self._course:
            return self._course.state_at(self.craft.reference, t_s)
        return np.add(*self._slot_and_offset(t_s, advance=True))

    def _error(self, t_s: float, placed: dict[int, Partner]) -> tuple[Vector, tuple[float, float]]:
        """What feedback acts on, and its deviations: the own error, less those of the partners that it follows.

        Both of a pair within a group act on their difference, so each takes half of it.
        """
        own = self._navigator
        if not placed:
            return own.state - self._wanted(t_s), own.filter.deviations()
        mine, *theirs = self._partners.errors(t_s, self._wanted(t_s), placed)
        errors = dict(zip(placed, theirs, strict=True)) | {SLOT: np.zeros(6)}
        links = [link for link in self._partners.links if link.other in errors]
        weights = np.array([link.weight / (1 + link.mutual) for link in links]) / sum(link.weight for link in links)
        deviations = [
            own.filter.deviations() if link.other == SLOT else placed[link.other].deviations for link in links
        ]
        return weights @ [mine - errors[link.other] for link in links], tuple((weights @ deviations).tolist())

    def _is_astray(self, error: Vector, deviations: tuple[float, float]) -> bool:
        settling_s, thrusters = self._settling_s, self._navigator.thrusters
        limit_m = self.settings.replan_error_m or max(
            _ASTRAY_SHARE * (self._course.extent_m if self._course else 0.0),
            _ASTRAY_DEADBANDS * self.settings.deadband_m,
            _ASTRAY_SIGMAS * (deviations[0] + settling_s * deviations[1]) + settling_s * thrusters.least_m_s,
        )
        return math.hypot(*error[:3], *settling_s * (error[3:] + thrusters.owed_m_s)) > limit_m

    def _gain(self, left_s: float) -> Matrix:
        """Where only the end of a course matters, its errors are mended over all the time that is left."""
        craft = self.craft
        settling_s = craft.clock.duration_s if self._unhurried and left_s < math.inf else self._settling_s
        return arrival_gain(craft.reference.mean_motion_rad_s, craft.clock.step_s, settling_s, left_s)

    @classmethod
    def validate(cls, mission: Mission, settings: LpSettings) -> None:
        ground_plan.validate(mission, settings)

    @classmethod
    def check(cls, mission: Mission, settings: LpSettings) -> list[Finding]:
        return ground_plan.findings(mission, settings)

    @classmethod
    def assess(cls, mission: Mission, settings: LpSettings, history: Callable[[], History]) -> dict[str, float]:
        if not settings.coupled and (settings.architecture == "absolute" or mission.crafts[0].assignment != "none"):
            return {}
        flown = history()
        figures = {"formation_error_m": float(assessment.formation_errors(mission, flown, relative=True)[-1, 0])}
        if settings.rigid != "off":
            figures["max_arm_error_percent"] = 100 * assessment.arm_error_flown(mission, flown)
        return figures
