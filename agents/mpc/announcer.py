"""When to send a beacon, and what it says."""

from ...core.records import RadioStatus
from ..spacecraft import Spacecraft
from .avoidance.beacons import announced_burns, pack_header
from .avoidance.policy import AvoidancePolicy
from .model import Plan

_REPEATS = 3
"""Of a new plan on a shared channel, where no broadcast is sure to arrive."""
_QUICKEST_BEAT = 2
"""In ticks, between the beacons of an unchanged plan on a shared channel."""
_CROWDED_LOAD, _EASY_LOAD = 0.7, 0.3
"""Above the first the beat's period doubles, and below the second it shortens by a tick."""


class Announcer:
    """On the ideal channel it speaks every tick. On a shared one it repeats news, and otherwise keeps a heartbeat."""

    def __init__(self, craft: Spacecraft, policy: AvoidancePolicy, span_steps: int, most_burns: int) -> None:
        self._number, self._step_s = craft.number, craft.clock.step_s
        self._span_steps, self._most_burns = span_steps, most_burns
        # A newcomer without sensors is known by its heartbeat alone, which so must come within a horizon.
        self._slowest_beat = max(min(policy.horizon_steps, policy.rest_steps), _QUICKEST_BEAT)
        self._beat, self._repeats, self._queued = 0, 0, False
        self._burns, self._serial = b"", 0
        self.wants_to_speak = False

    def sense(self, tick: int, radio: RadioStatus | None) -> None:
        if radio is None:
            self.wants_to_speak = True
            return
        if radio.congested or radio.load > _CROWDED_LOAD:
            self._beat = min(2 * self._beat, self._slowest_beat)
        elif radio.load < _EASY_LOAD and tick % self._slowest_beat == 0:
            self._beat -= 1
        self._beat, self._queued = max(self._beat, _QUICKEST_BEAT), radio.queued_bytes > 0
        self._repeats = min(self._repeats, 1) if radio.congested else self._repeats
        # Behind a packet that is still waiting, another would only go stale.
        self.wants_to_speak = not self._queued and (self._repeats > 0 or (tick + self._number) % self._beat == 0)

    def plan_changed(self) -> None:
        self._repeats, self.wants_to_speak = _REPEATS, not self._queued

    def rehearse(self, first_tick: int, step: int, plan: Plan) -> None:
        """Word the plan for the beacons of the coming ticks. `first_tick` is that of its step 0."""
        burns = announced_burns.unchecked(
            plan.burns, plan.push_m_s2, self._step_s, first_tick, step, self._span_steps, self._most_burns
        ).tobytes()
        if burns != self._burns:
            self._burns, self._serial = burns, (self._serial + 1) % 2**16

    def speak(self, state: list[float], stuck: bool) -> bytes:
        self.wants_to_speak = False
        if self._repeats:
            self._repeats -= 1
        return pack_header(stuck, self._beat, self._serial, *state) + self._burns
