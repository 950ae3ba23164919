"""Where the sensors can miss a neighbour, each filter broadcasts its own state, which fills the gaps."""

import math

import numpy as np

from ....comms.records import RAW, Inbox, Packet
from ....core.arrays import Flags, Indices, Matrix
from ....core.records import Observation
from ...spacecraft import Hardware

TOPIC = 250
_STATE = np.dtype("<f8")
_BYTES = 6 * _STATE.itemsize


def has_gaps(sheet: Hardware) -> bool:
    return sheet.missed_detection > 0 or sheet.field_of_view_deg < 360


def radio_loss(sheets: tuple[Hardware, ...]) -> float | None:
    """The chance that a beacon does not come within its tick. None if these radios cannot promise any."""
    range_m = min(each.sensor_range_m for each in sheets)
    prompt = all(
        (each.radio.channel, each.radio.link, each.radio.latency_s) == ("ideal", None, 0)
        and each.radio.rounds != 0
        and math.isinf(each.radio_rate_bps)
        and each.radio_range_m >= range_m
        for each in sheets
    )
    return max(each.radio.loss for each in sheets) if prompt else None


class Beacons:
    """Those of this tick."""

    def __init__(self) -> None:
        self._sent_tick = -1
        self._senders, self._states = np.empty(0, np.int64), np.empty((0, 6))

    def talk(self, seen: Observation) -> list[Packet]:
        if self._sent_tick == seen.tick:
            return []
        self._sent_tick = seen.tick
        return [Packet(seen.state.astype(_STATE).tobytes(), topic=TOPIC)]

    def hear(self, seen: Observation, inbox: Inbox) -> Inbox:
        """Returns the other packets."""
        ours = (inbox.topics == TOPIC + RAW) & (inbox.lengths == _BYTES)
        fresh = ours & (inbox.sent_s == seen.t_s)
        states = inbox.data[np.repeat(fresh, inbox.lengths)].view(_STATE).reshape(-1, 6)
        self._senders, self._states = np.append(self._senders, inbox.senders[fresh]), np.vstack([self._states, states])
        rest, data = ~ours, inbox.data[np.repeat(~ours, inbox.lengths)]
        return Inbox(inbox.senders[rest], inbox.sent_s[rest], inbox.topics[rest], inbox.lengths[rest], data)

    def take(self, seen: Observation) -> tuple[Indices, Matrix, Flags]:
        """The sensors' frame, with rows added for those that were only heard, and which rows those are."""
        numbers, rows = np.unique(np.append(seen.neighbours, self._senders), return_index=True)
        relative = np.vstack([seen.relative, self._states - seen.state])[rows]
        self._senders, self._states = self._senders[:0], self._states[:0]
        return numbers, relative, rows >= len(seen.neighbours)
