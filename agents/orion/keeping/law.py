"""The law `keeping`: on-off formation keeping, in any of the paper's architectures (Robertson, section 4)."""

from collections import defaultdict
from collections.abc import Callable, Iterable

import numpy as np

from ....comms.records import Inbox, Packet
from ....core.arrays import Matrix, Vector
from ....core.clock import SLACK_S
from ....core.records import Command, Observation
from ...gnc.kalman import Kalman
from ...ground import Finding, History, Mission
from ...law import Law, Report
from ...spacecraft import Spacecraft, Target
from .. import assessment
from ..coordinator import fuel_state_m_s, scarcity, shifted_weight
from ..navigation import Navigator, Slot, unrolled
from ..planning.course import Course
from ..settings import KeepingSettings
from ..thrust_map import ThrustMap
from . import checks
from .architecture import Architecture, Link
from .controllers import Controller, Member
from .inner_loop import SLOT, control_periods, pulse_schedule
from .partners import STATUS, STATUS_BITS, Partner, Status
from .switching import Effort
from .transfer import transfer

_AIRTIME = 0.5
"""The share of the radio's rate that reports may take."""
_MISSED_REPORTS = 3
_LEAST_EFFICIENCY = 1e-6
_COORDINATIONS = 100
"""In a run, by default."""


class Keeping(Law):
    Settings = KeepingSettings
    per_axis = True
    derived = ("_architecture",)
    settings: KeepingSettings

    def __init__(self, craft: Spacecraft, settings: KeepingSettings) -> None:
        super().__init__(craft, settings)
        self._architecture = architecture = Architecture(settings, craft.roster)
        self._links, self._audience = architecture.links(craft.number), architecture.audience(craft.number)
        self._settling_s = settings.settling_time_s(craft)
        self._controller = Controller(settings, self._settling_s)
        self._navigator, self._holder = Navigator(craft), ThrustMap(craft.hardware)
        self._owed_m_s = np.zeros(3)
        self._slot: Slot | None = None
        self._course: Course | None = None
        self._new_target = False
        self._partners: dict[int, Partner] = {}
        self._weight = self._next_weight = settings.weight_of(craft.id)
        talkers = sum(map(len, architecture.groups)) or 1
        airtime_s = talkers * STATUS_BITS / craft.hardware.radio_rate_bps / _AIRTIME
        self._report_every_s = max(settings.report_every_s or airtime_s, craft.clock.step_s)
        self._patience_s = max(_MISSED_REPORTS * self._report_every_s, self._settling_s / 2)
        self._coordinate_every_s = settings.coordinate_every_s or max(
            craft.clock.duration_s / _COORDINATIONS, 2 * self._settling_s
        )
        self._report_due_s = self._coordination_due_s = 0.0
        self._counts: dict[str, float] = defaultdict(float)

    def retarget(self, target: Target | None) -> None:
        self.target, self._slot = target, Slot.of(target) if target else None
        self._course, self._new_target, self._report_due_s = None, True, 0.0

    def sense(self, seen: Observation) -> None:
        self._navigator.sense(seen)
        self._update_course(seen)

    def hear(self, seen: Observation, inbox: Inbox) -> None:
        wanted = {link.other for link in self._links}
        for sender, sent_s, _, body in inbox.on(STATUS):
            if sender in self._partners and sent_s >= self._partners[sender].sent_s:
                self._partners[sender].hear(Status.unpacked(body), sent_s)
            elif sender in wanted and sender not in self._partners:
                self._partners[sender] = Partner(self.craft, sender, Status.unpacked(body), sent_s)

    def talk(self, seen: Observation) -> Iterable[Packet]:
        # On a course it is no guide to others, who then hold their own slots.
        due = self._audience and not self._course and seen.t_s >= self._report_due_s - SLACK_S
        if not (due and self.target and self._slot):
            return ()
        # A new weight takes effect as it is announced, so that a pair agrees on who is to act.
        self._report_due_s, self._weight = seen.t_s + self._report_every_s, self._next_weight
        own = self._navigator
        status = Status(
            arrive_s=self.target.arrive_s,
            # Others predict its burns, so they must know if those come to little.
            effort=Effort(max(own.efficiency, _LEAST_EFFICIENCY) * self.craft.hardware.max_accel_m_s2, self._weight),
            fuel_m_s=self._fuel_m_s(seen),
            doubt_m_s=own.doubt_m_s,
            state=own.filter.state,
            slot=self._slot.at(self.craft.reference, seen.t_s),
            kick=own.kick,
            at_rest=self._slot.at_rest,
        )
        return [Packet(status.packed(), to, STATUS) for to in self._audience]

    def act(self, seen: Observation) -> Command:
        burns = Command().burns
        self._update_course(seen)  # a chooser may have changed the target since `sense`
        if self._course:
            burns = self._follow(seen, self._course)
        elif self.target and self._slot:
            placed = self._placed(seen, self.target)
            members, slots = self._picture(seen, placed), [self._slot, *(each.slot for each in placed.values())]
            burns = self._feedback(seen, members, self._errors(seen.t_s, placed, slots))
            if self._slot.at_rest and self.craft.reference.mean_motion_rad_s:
                burns = np.vstack([burns, self._feed_forward(seen, members, slots)])
        if self.settings.coordinator and seen.t_s >= self._coordination_due_s:
            self._coordinate(seen)
        self._navigator.fired(burns, seen.step_s)
        return Command(burns)

    def report(self) -> Report:
        notes = []
        if lost_s := self._counts.get("partner_lost_s"):
            notes.append(f"For {lost_s:g} s it could not place a spacecraft that it flies relative to.")
        if self._architecture.floats and self.craft.number == 0:
            notes.append(assessment.FLOATING)
        return Report(dict(self._counts), tuple(notes))

    def _update_course(self, seen: Observation) -> None:
        if self._new_target and self.target and self._slot and not self._architecture.floats:
            estimated = seen._replace(state=self._navigator.filter.state)
            error = estimated.state - self._slot.at(self.craft.reference, seen.t_s)
            self._course = transfer(self.craft, self.settings, self.target, estimated, error)
        elif self._course and seen.t_s >= self._course.times_s[-1] - SLACK_S:
            self._course = None
        self._new_target = False

    def _follow(self, seen: Observation, course: Course) -> Matrix:
        planned = Slot(course.state_at(self.craft.reference, seen.t_s), seen.t_s, False)
        edges_s, accels = course.thrust(seen.t_s, seen.t_s + seen.step_s)
        corrections = self._feedback(seen, self._picture(seen, {}), self._errors(seen.t_s, {}, [planned]))
        return np.vstack([corrections, self._holder.burns(edges_s - seen.t_s, accels)])

    def _placed(self, seen: Observation, target: Target) -> dict[int, Partner]:
        """The partners whose state and slot are known well enough to fly by."""
        # One that is silent while others are heard is taken for dead. If all are silent, it may be the radio.
        placed = {
            number: partner
            for number, partner in sorted((self._heard_lately(seen) or self._partners).items())
            if partner.status.arrive_s == target.arrive_s and partner.locate(seen, self._navigator, self._patience_s)
        }
        if any(link.other != SLOT and link.other not in placed for link in self._links):
            self._counts["partner_lost_s"] += seen.step_s
        return placed

    def _heard_lately(self, seen: Observation) -> dict[int, Partner]:
        return {n: each for n, each in self._partners.items() if seen.t_s - each.sent_s <= self._patience_s}

    def _errors(self, t_s: float, placed: dict[int, Partner], slots: list[Slot]) -> Matrix:
        reference, own = self.craft.reference, self._navigator.filter.state
        if (leader := placed.get(self._architecture.leader)) and leader.sent_s == t_s:
            # Only differences matter to a follower, and the leader will act on its own estimate, not ours.
            own = leader.status.state - leader.filter.state
        states = [own, *(own + each.filter.state for each in placed.values())]
        both = unrolled(reference, t_s, np.array(states + [each.at(reference, t_s) for each in slots]))
        errors = both[: len(states)] - both[len(states) :]
        errors[0, 3:] += self._holder.owed_m_s
        return errors

    def _feed_forward(self, seen: Observation, members: list[Member], slots: list[Slot]) -> Matrix:
        """Holds a slot that is at rest. A floating formation falls with those whose delta-v is dearest."""

        def holding(slot: Slot) -> Vector:
            return slot.holding_accel_m_s2(self.craft.reference, seen.t_s, seen.step_s)

        accel_m_s2 = holding(slots[0])
        if self._architecture.floats and len(members) > 1:
            prices = [each.effort.price_s2_m for each in members]
            dearest = [slot for slot, price in zip(slots, prices, strict=True) if price == max(prices)]
            accel_m_s2 = accel_m_s2 - sum(map(holding, dearest)) / len(dearest)
        return self._holder.burns(np.array([0.0, seen.step_s]), accel_m_s2[None])

    def _feedback(self, seen: Observation, members: list[Member], errors: Matrix) -> Matrix:
        reference, min_pulse_s = self.craft.reference, self.craft.hardware.min_pulse_s
        periods = control_periods(seen.step_s, self.settings.control_rate_hz, min_pulse_s)
        rules = self._controller.rules(members, errors, seen.t_s, seen.step_s / periods)
        if not rules or seen.step_s < min_pulse_s - SLACK_S:
            return Command().burns
        limits, n = np.array([each.effort.accel_m_s2 for each in members]), reference.mean_motion_rad_s
        timing = seen.step_s, periods, min_pulse_s, self._settling_s
        return pulse_schedule(np.array(rules, float), errors, limits, self._owed_m_s, n, *timing)

    def _picture(self, seen: Observation, placed: dict[int, Partner]) -> list[Member]:
        """This spacecraft and those that it can place, with the links among them."""
        places = {other: place for place, other in enumerate([self.craft.number, *placed])} | {SLOT: SLOT}

        def member(number: int, effort: Effort, estimate: Kalman) -> Member:
            links = self._architecture.links(number)
            # What a leader will do for its outside input can be foreseen only from this tick's report.
            current = number not in placed or placed[number].sent_s == seen.t_s
            known = [
                Link(places[other], weight, mutual)
                for other, weight, mutual in links
                if other in places and (mutual or current)
            ]
            return Member(number, effort, known, not all(link.mutual for link in links), estimate.deviations())

        effort = Effort(self.craft.hardware.max_accel_m_s2, self._weight)
        own = member(self.craft.number, effort, self._navigator.filter)
        total = sum(link.weight for link in own.links)
        links = [link._replace(weight=link.weight / total) for link in own.links]
        if not links and not self._architecture.floats:
            links = [Link(SLOT, 1.0)]
        others = (member(number, each.status.effort, each.filter) for number, each in placed.items())
        return [own._replace(links=links), *others]

    def _coordinate(self, seen: Observation) -> None:
        """Weigh own fuel against that of the group's members who have been heard lately."""
        heard = self._heard_lately(seen)
        others = [heard[link.other].status.fuel_m_s for link in self._links if link.mutual and link.other in heard]
        if others:
            dearness = float(scarcity(np.array([self._fuel_m_s(seen), *others]))[0])
            self._next_weight = shifted_weight(self.settings.weight_of(self.craft.id), dearness)
            self._coordination_due_s = (seen.t_s // self._coordinate_every_s + 1) * self._coordinate_every_s
            self._counts["coordinations"] += 1

    def _fuel_m_s(self, seen: Observation) -> float:
        return fuel_state_m_s(self.craft.hardware.propellant_m_s, seen.propellant_used_m_s)

    @classmethod
    def validate(cls, mission: Mission, settings: KeepingSettings) -> None:
        checks.validate(mission, settings)

    @classmethod
    def check(cls, mission: Mission, settings: KeepingSettings) -> list[Finding]:
        return checks.findings(mission, settings)

    @classmethod
    def assess(cls, mission: Mission, settings: KeepingSettings, history: Callable[[], History]) -> dict[str, float]:
        return assessment.of_keeping(mission, history(), relative=settings.architecture != "absolute")
