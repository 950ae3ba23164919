"""How often to send a routine packet, on a channel that others share."""

import math

from ...core import draws
from ...core.clock import SLACK_S
from ...core.records import Observation
from ..spacecraft import Spacecraft

_AIM = 0.5
"""Of the load that the channel carries well. Nearer to all of it, hidden terminals lose many broadcasts."""
_QUICKEN, _SLOW = 0.9, 2.0
"""The most that one tick may change the interval by."""
_SLOWEST = 64.0
"""Times the interval that was asked for. Others' traffic alone must not silence a spacecraft for good."""


class Pacing:
    """Every `every_s`, and at most once a tick, or less often while the spacecraft's own radio finds congestion."""

    def __init__(self, craft: Spacecraft, every_s: float = 0.0) -> None:
        self._craft = craft
        self.every_s = self._asked_s = max(every_s, craft.clock.step_s)
        self._sent_s, self._spread = -math.inf, 1.0

    def sense(self, seen: Observation) -> None:
        """Call it at the start of every tick."""
        if (radio := seen.radio) is not None:
            factor = _SLOW if radio.dropped else min(max(radio.load / _AIM, _QUICKEN), _SLOW)
            self.every_s = min(max(factor * self.every_s, self._asked_s), _SLOWEST * self._asked_s)

    def hurry(self) -> None:
        """There is news, so the next turn comes at once."""
        self._sent_s = -math.inf

    def take_turn(self, seen: Observation) -> bool:
        """Whether to send now. Not while an earlier packet waits in the transmitter: both would go stale."""
        slowed_s = (self.every_s - self._asked_s) * self._spread
        if seen.t_s < self._sent_s + self._asked_s + slowed_s - SLACK_S or (seen.radio and seen.radio.queued_bytes):
            return False
        self._sent_s = seen.t_s
        if seen.radio is not None:  # those who slow down together must not then all speak together
            self._spread = 2 * draws.uniform(self._craft.seed, "pacing", seen.tick, self._craft.number).item()
        return True
