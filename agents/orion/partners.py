"""What a spacecraft knows of those that it flies relative to: their reports, and what the sensor sees."""

import math
import struct
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ...comms.records import HEADER_BYTES, Inbox, Packet
from ...core.arrays import Matrix, Vector
from ...core.records import Observation
from ..gnc.navigation import Navigator, RelativeNavigator
from ..gnc.pacing import Pacing
from ..gnc.slots import Slot
from ..spacecraft import Spacecraft
from .architecture import SLOT, Architecture
from .coordinator import fuel_state_m_s
from .curvilinear import unrolled
from .settings import OrionSettings

STATUS = 162
_LAYOUT = struct.Struct("<17d6fB")
_STATUS_BITS = 8 * (_LAYOUT.size + HEADER_BYTES)
_AIRTIME = 0.5
"""The share of the radio's rate that reports may take."""
_MISSED_REPORTS = 3
_MISSED_FRAMES = 3
"""A sensor that misses frames by chance is trusted across so many."""
_COASTS, _AT_REST, _ON_COURSE = range(3)


class Status(NamedTuple):
    arrive_s: float
    """Names the formation that the slot belongs to."""
    accel_m_s2: float
    """What its thrusters deliver on each axis."""
    fuel_weight: float
    fuel_m_s: float
    doubt_m_s: float
    state: Vector
    slot: Vector
    """Where it should be."""
    kick: Vector
    """What the last tick's thrust added to the state."""
    motion: int
    """Of the slot."""

    def packed(self) -> bytes:
        return _LAYOUT.pack(*self[:5], *self.state, *self.slot, *self.kick, self.motion)

    @classmethod
    def unpacked(cls, body: bytes) -> "Status":
        arrive_s, accel_m_s2, weight, fuel_m_s, doubt_m_s, *vectors, motion = _LAYOUT.unpack(body)
        state, slot, kick = np.reshape(vectors, (3, 6))
        return cls(arrive_s, accel_m_s2, weight, fuel_m_s, doubt_m_s, state, slot, kick, motion)


class Partner:
    def __init__(self, craft: Spacecraft, number: int, status: Status, sent_s: float) -> None:
        self._craft, self._tracker = craft, RelativeNavigator(craft, number)
        self.relative, self.deviations = np.zeros(6), (0.0, 0.0)
        """Its state minus ours, and how well that is known."""
        self.hear(status, sent_s)

    def hear(self, status: Status, sent_s: float) -> None:
        self.status, self.sent_s = status, sent_s
        self.slot = Slot.through(status.slot, sent_s, at_rest=status.motion == _AT_REST)

    def locate(self, seen: Observation, own: Navigator, patience_s: float) -> bool:
        """Bring `relative` up to date: by sensor if it can, else by radio. False if neither will do."""
        status, current, craft = self.status, self.sent_s == seen.t_s, self._craft
        if current:
            self._tracker.sense(seen, own, status.kick, status.doubt_m_s)
        else:  # it may or may not have fired as much again
            self._tracker.sense(seen, own, doubt_m_s=math.hypot(*status.kick[3:]))
        trusted_s = _MISSED_FRAMES * craft.clock.step_s if craft.hardware.missed_detection else 0.0
        # Old news of a course says how far off it the partner was, but not where the course has gone since.
        if seen.t_s - self._tracker.sighted_s <= trusted_s and (current or status.motion != _ON_COURSE):
            self.relative, self.deviations = self._tracker.state, self._tracker.filter.deviations()
            return True
        if seen.t_s - self.sent_s > patience_s:
            return False
        # Two independent estimates, each about as good as our own.
        self.relative = craft.reference.coast(status.state, self.sent_s, seen.t_s) - own.state
        position_m, velocity_m_s = own.filter.deviations()
        self.deviations = math.sqrt(2) * position_m, math.sqrt(2) * velocity_m_s
        return True


class Partners:
    """One spacecraft's place in an architecture: whom it reports to, and whom it follows."""

    derived = ("architecture",)

    def __init__(self, craft: Spacecraft, settings: OrionSettings, navigator: Navigator) -> None:
        self._craft, self._navigator, self._settling_s = craft, navigator, settings.settling_time_s(craft)
        self.architecture = architecture = Architecture(settings, craft)
        self.links, self._audience = architecture.links(craft.number), architecture.audience(craft.number)
        talkers = sum(map(len, architecture.groups)) or 1
        airtime_s = talkers * _STATUS_BITS / craft.hardware.radio_rate_bps / _AIRTIME
        self._pacing = Pacing(craft, settings.report_every_s or airtime_s)
        self._known: dict[int, Partner] = {}
        self._first_sought_s: float | None = None
        self.lost_s = 0.0
        """For how long it could not place one of those that it follows."""

    @property
    def _patience_s(self) -> float:
        return max(_MISSED_REPORTS * self._pacing.every_s, self._settling_s / 2)

    def retarget(self) -> None:
        self._pacing.hurry()
        self._first_sought_s = None

    def sense(self, seen: Observation) -> None:
        self._pacing.sense(seen)

    def hear(self, inbox: Inbox) -> None:
        wanted = {link.other for link in self.links}
        for sender, sent_s, _, body in inbox.on(STATUS):
            if sender in self._known and sent_s >= self._known[sender].sent_s:
                self._known[sender].hear(Status.unpacked(body), sent_s)
            elif sender in wanted and sender not in self._known:
                self._known[sender] = Partner(self._craft, sender, Status.unpacked(body), sent_s)

    def take_turn(self, seen: Observation) -> bool:
        """Whether to `report` now."""
        return bool(self._audience) and self._pacing.take_turn(seen)

    def report(
        self, seen: Observation, slot: Slot, effort: tuple[float, float] = (0.0, 0.0), planned: Vector | None = None
    ) -> list[Packet]:
        """`effort` is its thrust and its fuel's weight. `planned` is where it should be, if not in the slot."""
        own, craft = self._navigator, self._craft
        fuel_m_s = fuel_state_m_s(craft.hardware.propellant_m_s, seen.propellant_used_m_s)
        motion = _ON_COURSE if planned is not None else _AT_REST if slot.target.at_rest else _COASTS
        wanted = slot.at(craft.reference, seen.t_s) if planned is None else planned
        status = Status(slot.target.arrive_s, *effort, fuel_m_s, own.doubt_m_s, own.state, wanted, own.kick, motion)
        return [Packet(status.packed(), to, STATUS) for to in self._audience]

    def heard_lately(self, seen: Observation) -> dict[int, Partner]:
        return {n: each for n, each in self._known.items() if seen.t_s - each.sent_s <= self._patience_s}

    def placed(self, seen: Observation, arrive_s: float) -> dict[int, Partner]:
        """Those whose state and slot in this formation are known well enough to fly by. Ask once a tick."""
        # One that is silent while others are heard is taken for dead. If all are silent, it may be the radio.
        placed = {
            number: partner
            for number, partner in sorted((self.heard_lately(seen) or self._known).items())
            if partner.status.arrive_s == arrive_s and partner.locate(seen, self._navigator, self._patience_s)
        }
        if self._first_sought_s is None:
            self._first_sought_s = seen.t_s
        overdue = seen.t_s > self._first_sought_s + self._patience_s
        if overdue and any(link.other != SLOT and link.other not in placed for link in self.links):
            self.lost_s += seen.step_s
        return placed

    def errors(self, t_s: float, wanted: Vector, placed: Mapping[int, Partner]) -> Matrix:
        """How far this spacecraft is from `wanted`, and then each of those placed from where it should be."""
        reference, own = self._craft.reference, self._navigator.state
        if (leader := placed.get(self.architecture.leader)) and leader.sent_s == t_s:
            # Only differences matter to a follower, and the leader will act on its own estimate, not ours.
            own = leader.status.state - leader.relative
        states = [own, *(own + each.relative for each in placed.values())]
        slots = [wanted, *(each.slot.at(reference, t_s) for each in placed.values())]
        both = unrolled(reference, t_s, np.array(states + slots))
        return both[: len(states)] - both[len(states) :]

    def counts(self) -> dict[str, float]:
        return {"partner_lost_s": self.lost_s} if self.lost_s else {}

    def notes(self) -> list[str]:
        return [f"For {self.lost_s:g} s it could not place a spacecraft that it flies relative to."] * bool(self.lost_s)
