"""The law `keeping`: on-off formation keeping, in any of the paper's architectures (Robertson, section 4)."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable

import numpy as np

from ...astro.arrays import Matrix
from ...astro.clock import SLACK_S
from ...comms.records import Command, Inbox, Observation, Packet
from ..ground import Finding, History, Mission
from ..law import Law, Report
from ..spacecraft import Spacecraft, Target
from . import assessment, keeping_checks
from .architecture import Architecture, Link
from .controllers import Controller, Member
from .coordinator import fuel_state_m_s, scarcity, shifted_weight
from .inner_loop import SLOT, pulse_schedule
from .navigation import Navigator, Slot, unrolled
from .partners import STATUS, STATUS_BITS, Partner, Status
from .settings import KeepingSettings
from .switching import Effort
from .thrust_map import ThrustMap

_MOST_PERIODS = 120
"""Of the inner loop in one tick. A long tick is controlled less finely."""
_AIRTIME = 0.5
"""The share of the radio's rate that reports may take."""
_MISSED_REPORTS = 3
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
        self.target, self._slot = target, target and Slot.of(target)
        self._report_due_s = 0.0

    def sense(self, seen: Observation) -> None:
        self._navigator.sense(seen.t_s, seen.state)

    def hear(self, seen: Observation, inbox: Inbox) -> None:
        wanted = {link.other for link in self._links}
        for sender, sent_s, _, body in inbox.on(STATUS):
            if sender in self._partners and sent_s >= self._partners[sender].sent_s:
                self._partners[sender].hear(Status.unpacked(body), sent_s)
            elif sender in wanted and sender not in self._partners:
                self._partners[sender] = Partner(self.craft, sender, Status.unpacked(body), sent_s)

    def talk(self, seen: Observation) -> Iterable[Packet]:
        if not (self._audience and self.target and self._slot) or seen.t_s < self._report_due_s - SLACK_S:
            return ()
        # A new weight takes effect as it is announced, so that a pair agrees on who is to act.
        self._report_due_s, self._weight = seen.t_s + self._report_every_s, self._next_weight
        own = self._navigator
        status = Status(
            arrive_s=self.target.arrive_s,
            effort=self._effort(),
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
        if self.target and self._slot:
            holding = self._slot.holding_accel_m_s2(self.craft.reference, seen.t_s, seen.step_s)
            burns = self._feedback(seen, self.target, self._slot)
            if holding.any():
                burns = np.vstack([burns, self._holder.burns(np.array([0.0, seen.step_s]), holding[None])])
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

    def _feedback(self, seen: Observation, target: Target, slot: Slot) -> Matrix:
        craft, reference, own = self.craft, self.craft.reference, self._navigator.filter.state
        placed = {
            number: partner
            for number, partner in sorted(self._partners.items())
            if partner.status.arrive_s == target.arrive_s and partner.locate(seen, self._navigator, self._patience_s)
        }
        if any(link.other != SLOT and link.other not in placed for link in self._links):
            self._counts["partner_lost_s"] += seen.step_s
        states = [own, *(own + partner.filter.state for partner in placed.values())]
        slots = [each.at(reference, seen.t_s) for each in (slot, *(p.slot for p in placed.values()))]
        both = unrolled(reference, seen.t_s, np.array(states + slots))
        errors = both[: len(states)] - both[len(states) :]
        errors[0, 3:] += self._holder.owed_m_s

        members, min_pulse_s = self._picture(placed), craft.hardware.min_pulse_s
        shortest_s = max(1 / self.settings.control_rate_hz, min_pulse_s)
        periods = min(max(math.floor(seen.step_s / shortest_s + 0.01), 1), _MOST_PERIODS)
        periods -= periods > 1 and seen.step_s / periods < min_pulse_s - SLACK_S
        rules = self._controller.rules(members, errors, seen.t_s, seen.step_s / periods)
        if not rules or seen.step_s < min_pulse_s - SLACK_S:
            return Command().burns
        limits, n = np.array([each.effort.accel_m_s2 for each in members]), reference.mean_motion_rad_s
        timing = seen.step_s, periods, min_pulse_s, self._settling_s
        return pulse_schedule(np.array(rules, float), errors, limits, self._owed_m_s, n, *timing)

    def _picture(self, placed: dict[int, Partner]) -> list[Member]:
        """This spacecraft and those that it can place, with the links among them."""
        number = self.craft.number
        places = {other: place for place, other in enumerate([number, *placed])} | {SLOT: SLOT}

        def known(links: list[Link]) -> list[Link]:
            return [Link(places[other], weight, mutual) for other, weight, mutual in links if other in places]

        links = known(self._links)
        total = sum(link.weight for link in links)
        links = [link._replace(weight=link.weight / total) for link in links]
        if not links and not self._architecture.floats:
            links = [Link(SLOT, 1.0)]
        return [
            Member(number, self._effort(), links, self._navigator.filter.deviations()),
            *(
                Member(other, each.status.effort, known(self._architecture.links(other)), each.filter.deviations())
                for other, each in placed.items()
            ),
        ]

    def _coordinate(self, seen: Observation) -> None:
        """Weigh own fuel against that of the group's members who have been heard lately."""
        heard = [self._partners.get(link.other) for link in self._links if link.mutual]
        others = [each.status.fuel_m_s for each in heard if each and seen.t_s - each.sent_s <= self._patience_s]
        if others:
            dearness = float(scarcity(np.array([self._fuel_m_s(seen), *others]))[0])
            self._next_weight = shifted_weight(self.settings.weight_of(self.craft.id), dearness)
            self._coordination_due_s = (seen.t_s // self._coordinate_every_s + 1) * self._coordinate_every_s
            self._counts["coordinations"] += 1

    def _effort(self) -> Effort:
        return Effort(self.craft.hardware.max_accel_m_s2, self._weight)

    def _fuel_m_s(self, seen: Observation) -> float:
        return fuel_state_m_s(self.craft.hardware.propellant_m_s, seen.propellant_used_m_s)

    @classmethod
    def validate(cls, mission: Mission, settings: KeepingSettings) -> None:
        keeping_checks.validate(mission, settings)

    @classmethod
    def check(cls, mission: Mission, settings: KeepingSettings) -> list[Finding]:
        return keeping_checks.findings(mission, settings)

    @classmethod
    def assess(cls, mission: Mission, settings: KeepingSettings, history: Callable[[], History]) -> dict[str, float]:
        return assessment.of_keeping(mission, history(), relative=settings.architecture != "absolute")
