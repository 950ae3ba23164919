"""What a spacecraft knows of another that it flies relative to: its reports, and what the sensor sees."""

import struct
from typing import NamedTuple

import numpy as np

from ....comms.records import HEADER_BYTES
from ....core.arrays import Vector
from ....core.records import Observation
from ...gnc.kalman import Kalman
from ...spacecraft import Spacecraft
from ..navigation import Navigator, Slot
from .switching import Effort

STATUS = 162
_LAYOUT = struct.Struct("<17d6f?")
STATUS_BITS = 8 * (_LAYOUT.size + HEADER_BYTES)


class Status(NamedTuple):
    arrive_s: float
    """Names the formation that the slot belongs to."""
    effort: Effort
    fuel_m_s: float
    doubt_m_s: float
    state: Vector
    slot: Vector
    kick: Vector
    """What the last tick's thrust added to the state."""
    at_rest: bool

    def packed(self) -> bytes:
        arrive_s, effort, fuel_m_s, doubt_m_s, state, slot, kick, at_rest = self
        return _LAYOUT.pack(arrive_s, *effort, fuel_m_s, doubt_m_s, *state, *slot, *kick, at_rest)

    @classmethod
    def unpacked(cls, body: bytes) -> "Status":
        arrive_s, accel, weight, fuel_m_s, doubt_m_s, *vectors, at_rest = _LAYOUT.unpack(body)
        state, slot, kick = np.reshape(vectors, (3, 6))
        return cls(arrive_s, Effort(accel, weight), fuel_m_s, doubt_m_s, state, slot, kick, at_rest)


class Partner:
    def __init__(self, craft: Spacecraft, number: int, status: Status, sent_s: float) -> None:
        self._craft, self._number = craft, number
        noises = craft.hardware.relative_position_noise_m, craft.hardware.relative_velocity_noise_m_s
        self.filter = Kalman(craft.reference.mean_motion_rad_s, *noises)
        """On its state minus ours."""
        self._sighted_tick, self._sighted_s = -2, 0.0
        self._own = np.zeros(6)
        self.hear(status, sent_s)

    def hear(self, status: Status, sent_s: float) -> None:
        self.status, self.sent_s = status, sent_s
        self.slot = Slot(status.slot, sent_s, status.at_rest)

    def locate(self, seen: Observation, own: Navigator, patience_s: float) -> bool:
        """Bring the filter up to date: by sensor if it can, else by radio. False if neither will do."""
        row = np.searchsorted(seen.neighbours, self._number)
        if row < len(seen.neighbours) and seen.neighbours[row] == self._number:
            if self._sighted_tick != seen.tick - 1:
                self.filter.forget()
            elif self.filter.is_running:
                self._predict(seen.t_s, own)
            self.filter.correct(seen.relative[row])
            self._sighted_tick, self._sighted_s, self._own = seen.tick, seen.t_s, own.filter.state
            return True
        if seen.t_s - self.sent_s > patience_s:
            return False
        # Two independent estimates, each about as good as our own.
        reported = self._craft.reference.coast(self.status.state, self.sent_s, seen.t_s)
        self.filter.restart(reported - own.filter.state, 2 * own.filter.covariance)
        return True

    def _predict(self, t_s: float, own: Navigator) -> None:
        pair = [self._own + self.filter.state, self._own]
        theirs, ours = self._craft.reference.coast(pair, self._sighted_s, t_s)
        kick, doubt_m_s = self.status.kick, self.status.doubt_m_s
        if self.sent_s < t_s:
            # The news is old, and it may or may not have fired as much again.
            kick, doubt_m_s = np.zeros(6), float(np.linalg.norm(kick[3:]))
        predicted = theirs + kick - ours - own.kick
        self.filter.predict(predicted, t_s - self._sighted_s, float(np.hypot(doubt_m_s, own.doubt_m_s)))
