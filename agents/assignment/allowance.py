"""How much of its radio a chooser may use. The rest is left to the law."""

import math

from ...core.records import RadioStatus
from ..spacecraft import Spacecraft

_IDEAL_SHARE = 0.4
"""Of a receiver's rate."""
_SHARED_SHARE = 0.6
"""Of what a shared channel carries well."""
_SLOWEST_PACE = 0.25
"""A law that never talks less must not silence the chooser. The pace also recovers by this much a tick."""
_SHORT_PACKET_BYTES = 256
"""Where one overlap or one wrong bit loses a whole packet, longer ones lose more than they save in headers."""


class Allowance:
    """A bucket of bytes, filled each tick. On a shared channel it fills more slowly while the radio finds that busy."""

    def __init__(self, craft: Spacecraft) -> None:
        self._craft = craft
        self._pace = 1.0
        self.bytes = 0.0

    @property
    def is_shared(self) -> bool:
        return self._craft.hardware.radio.channel == "shared"

    @property
    def longest_packet_bytes(self) -> float:
        return _SHORT_PACKET_BYTES if self.is_shared or self._craft.hardware.radio.link else math.inf

    def earn(self, status: RadioStatus | None, talkers: int, smallest_bytes: int, ticks: int = 1) -> float:
        """A tick's bytes, with so many others talking. Only enough for the smallest packet is saved up.

        `ticks` have passed since the last call: a chooser with nothing to say need not call.
        """
        if status:
            recovered = min(self._pace + ticks * _SLOWEST_PACE, 1)
            self._pace = max(self._pace / 2, _SLOWEST_PACE) if status.congested else recovered
        earned = self._pace * self._bytes_a_tick(max(talkers, 1))
        self.bytes = min(self.bytes + ticks * earned, earned + smallest_bytes)
        return earned

    def _bytes_a_tick(self, talkers: int) -> float:
        hardware = self._craft.hardware
        if hardware.radio_rate_bps == math.inf:
            return math.inf
        capacity = hardware.radio_rate_bps / 8 * self._craft.clock.step_s
        if not self.is_shared:
            return _IDEAL_SHARE * min(capacity, hardware.radio_queue_bytes) / talkers
        sharers = len(self._craft.roster) if hardware.radio.access == "tdma" else talkers + 1
        return _SHARED_SHARE * min(hardware.radio.good_busy_share * capacity / sharers, hardware.radio_queue_bytes)
