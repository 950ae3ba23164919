"""The law `keeping`: on-off formation keeping, in any of the paper's architectures (Robertson, section 4)."""

import math
from collections.abc import Callable, Iterable

import numpy as np

from ....comms.records import Inbox, Packet
from ....core.arrays import Matrix, Vector
from ....core.clock import SLACK_S
from ....core.records import Command, Observation
from ...gnc.feedback import corridor
from ...gnc.firing import axis_accel_m_s2, expected_firing, mean_accels
from ...gnc.navigation import Navigator
from ...gnc.slots import Course, Slot, feed_forward
from ...ground import Finding, History, Mission
from ...law import Law, Report
from ...spacecraft import Spacecraft, Target
from .. import assessment
from ..architecture import SLOT, Link
from ..coordinator import fuel_state_m_s, scarcity, shifted_weight
from ..partners import Partner, Partners
from ..settings import KeepingSettings
from . import checks
from .controllers import Controller, Member
from .inner_loop import control_periods, pulse_schedule
from .switching import Effort
from .transfer import transfer

_LEAST_EFFICIENCY = 1e-6
_COORDINATIONS = 100
"""In a run, by default."""
_DEADBANDS_OFF = 4.0
"""How far a spacecraft that holds may be from its slot: twice the deadband, on each axis."""
_NO_BURNS = Command().burns


class Keeping(Law):
    Settings = KeepingSettings
    per_axis = True
    settings: KeepingSettings

    def __init__(self, craft: Spacecraft, settings: KeepingSettings) -> None:
        super().__init__(craft, settings)
        self._settling_s = settings.settling_time_s(craft)
        self._controller, self._navigator = Controller(settings, self._settling_s), Navigator(craft)
        self._partners = Partners(craft, settings, self._navigator)
        self._floats = self._partners.architecture.floats
        self.slot_tolerance_m = math.inf if self._floats else 1 + _DEADBANDS_OFF * settings.deadband_m
        self._accel_m_s2 = axis_accel_m_s2(craft.hardware)
        # One engine counts on part of its thrust for each axis, so its least delta-v is a longer pulse of that.
        stretch = craft.hardware.max_accel_m_s2 / self._accel_m_s2 if craft.hardware.on_off else 1.0
        self._min_pulse_s = min(stretch * craft.hardware.min_pulse_s, craft.clock.step_s)
        self._saved_m_s = np.zeros(3)
        self._slot: Slot | None = None
        self._course: Course | None = None
        self._new_target = False
        self._weight = self._next_weight = settings.weight_of(craft.id)
        self._coordinate_every_s = settings.coordinate_every_s or max(
            craft.clock.duration_s / _COORDINATIONS, 2 * self._settling_s
        )
        self._coordination_due_s, self._coordinations = 0.0, 0

    def retarget(self, target: Target | None) -> None:
        self.target, self._slot = target, Slot(target) if target else None
        self._course, self._new_target = None, True
        self._partners.retarget()

    def sense(self, seen: Observation) -> None:
        self._navigator.sense(seen)
        self._partners.sense(seen)
        self._update_course(seen, upset=self._navigator.upset)

    def hear(self, seen: Observation, inbox: Inbox) -> None:
        self._partners.hear(inbox)

    def talk(self, seen: Observation) -> Iterable[Packet]:
        # On a course it is no guide to others, who then hold their own slots.
        if self._course or not (self._slot and self._partners.take_turn(seen)):
            return ()
        # A new weight takes effect as it is announced, so that a pair agrees on who is to act.
        self._weight = self._next_weight
        # Others predict its burns, so they must know if those come to little.
        accel_m_s2 = max(self._navigator.thrusters.efficiency, _LEAST_EFFICIENCY) * self._accel_m_s2
        return self._partners.report(seen, self._slot, (accel_m_s2, self._weight))

    def act(self, seen: Observation) -> Command:
        if self._slot is None:
            return Command()
        self._update_course(seen, upset=False)  # a chooser may have changed the target since `sense`
        reference, course, slot = self.craft.reference, self._course, self._slot
        placed = {} if course else self._partners.placed(seen, slot.target.arrive_s)
        members = self._picture(seen, placed)
        errors = self._partners.errors(seen.t_s, (course.state_at if course else slot.at)(reference, seen.t_s), placed)
        errors[0, 3:] += self._navigator.thrusters.owed_m_s
        edges_s, accels = feed_forward(reference, seen.t_s, seen.step_s, course, slot)
        if self._floats and placed and slot.target.at_rest:
            accels -= self._fall_m_s2(seen, members, [slot, *(each.slot for each in placed.values())])
        command = self._command(seen, self._feedback(seen, members, errors), edges_s, accels)
        if self.settings.coordinator and seen.t_s >= self._coordination_due_s:
            self._coordinate(seen)
        return command

    def report(self) -> Report:
        floating = self._floats and self.craft.number == self._partners.architecture.leader
        counts = self._partners.counts() | ({"coordinations": self._coordinations} if self._coordinations else {})
        return Report(counts, (*self._partners.notes(), *[assessment.FLOATING] * floating))

    def _update_course(self, seen: Observation, *, upset: bool) -> None:
        if (self._new_target or upset) and self._slot and not self._floats:
            self._course = transfer(self.craft, self.settings, self._navigator, self._slot, seen)
            self._navigator.thrusters.owe()
        elif self._course and seen.t_s >= self._course.end_s - SLACK_S:
            self._course = None
        self._new_target = False

    def _fall_m_s2(self, seen: Observation, members: list[Member], slots: list[Slot]) -> Vector:
        """A floating formation of slots at rest falls with those whose delta-v is dearest."""
        prices = [each.effort.price_s2_m for each in members]
        dearest = [slot for slot, price in zip(slots, prices, strict=True) if price == max(prices)]
        return np.mean([each.holding_accel_m_s2(self.craft.reference, seen.t_s, seen.step_s) for each in dearest], 0)

    def _periods(self, seen: Observation) -> int:
        return control_periods(seen.step_s, self.settings.control_rate_hz, self._min_pulse_s)

    def _feedback(self, seen: Observation, members: list[Member], errors: Matrix) -> Matrix:
        periods, n = self._periods(seen), self.craft.reference.mean_motion_rad_s
        rules = self._controller.rules(members, errors, seen.t_s, seen.step_s / periods)
        if not rules or seen.step_s < self._min_pulse_s - SLACK_S:
            return _NO_BURNS
        limits = np.array([each.effort.accel_m_s2 for each in members])
        timing = seen.step_s, periods, self._min_pulse_s, self._settling_s
        return pulse_schedule(np.array(rules, float), errors, limits, self._saved_m_s, n, *timing)

    def _command(self, seen: Observation, pulses: Matrix, edges_s: Vector, accels: Matrix) -> Command:
        """The pulses are for free thrusters on each axis. Where those are busy or one, each period's sum is fired."""
        thrusters, hardware = self._navigator.thrusters, self.craft.hardware
        if not len(pulses):
            return thrusters.follow(edges_s, accels)
        if hardware.per_axis:
            wanted = np.vstack([pulses, thrusters.burns(edges_s, accels)])
            if len(wanted) == len(pulses) or not expected_firing(hardware, wanted, seen.step_s).saturated:
                return thrusters.order(wanted)
        else:
            wanted = np.vstack([pulses, np.column_stack([edges_s[:-1], np.diff(edges_s), accels])])
        periods_s = np.linspace(0, seen.step_s, self._periods(seen) + 1)
        return thrusters.follow(periods_s, mean_accels(wanted, periods_s))

    def _picture(self, seen: Observation, placed: dict[int, Partner]) -> list[Member]:
        """This spacecraft and those that it can place, with the links among them."""
        places = {other: place for place, other in enumerate([self.craft.number, *placed])} | {SLOT: SLOT}

        def member(number: int, effort: Effort, deviations: tuple[float, float]) -> Member:
            links = self._partners.architecture.links(number)
            # What a leader will do for its outside input can be foreseen only from this tick's report, and only
            # by one who sees all that it weighs that input against.
            current = number not in placed or (
                placed[number].sent_s == seen.t_s and all(link.other in places for link in links)
            )
            known = [
                Link(places[other], weight, mutual)
                for other, weight, mutual in links
                if other in places and (mutual or current)
            ]
            return Member(number, effort, known, not all(link.mutual for link in links), deviations)

        own = member(self.craft.number, Effort(self._accel_m_s2, self._weight), self._navigator.filter.deviations())
        total = sum(link.weight for link in own.links)
        links = [link._replace(weight=link.weight / total) for link in own.links]
        if not links and not self._floats:
            links = [Link(SLOT, 1.0)]
        others = (
            member(number, Effort(each.status.accel_m_s2, each.status.fuel_weight), each.deviations)
            for number, each in placed.items()
        )
        return [own._replace(links=links, corridor=corridor(self.craft, self._course, seen.t_s)), *others]

    def _coordinate(self, seen: Observation) -> None:
        """Weigh own fuel against that of the group's members who have been heard lately."""
        heard, links = self._partners.heard_lately(seen), self._partners.links
        if others := [heard[link.other].status.fuel_m_s for link in links if link.mutual and link.other in heard]:
            own_m_s = fuel_state_m_s(self.craft.hardware.propellant_m_s, seen.propellant_used_m_s)
            dearness = float(scarcity(np.array([own_m_s, *others]))[0])
            self._next_weight = shifted_weight(self.settings.weight_of(self.craft.id), dearness)
            self._coordination_due_s = (seen.t_s // self._coordinate_every_s + 1) * self._coordinate_every_s
            self._coordinations += 1

    @classmethod
    def validate(cls, mission: Mission, settings: KeepingSettings) -> None:
        checks.validate(mission, settings)

    @classmethod
    def check(cls, mission: Mission, settings: KeepingSettings) -> list[Finding]:
        return checks.findings(mission, settings)

    @classmethod
    def assess(cls, mission: Mission, settings: KeepingSettings, history: Callable[[], History]) -> dict[str, float]:
        return assessment.of_keeping(mission, settings, history())
