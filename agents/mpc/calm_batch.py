"""The calm ticks of many spacecraft, without an observation, an inbox and a packet for each.

It is a part of `Mpc`, and does to each law what its `sense`, `hear`, `talk` and `act` would.
"""

from collections.abc import Mapping
from typing import TYPE_CHECKING

from ...comms.batches import Deliveries
from ...core.arrays import offsets_of
from ...core.records import Command, RadioStatus
from ..batch import Batch, Frames
from .avoidance.beacons import TOPIC
from .avoidance.neighbours import NO_FRAME, NO_INBOX

if TYPE_CHECKING:
    from .law import Mpc


class CalmBatch(Batch):
    topic = TOPIC
    laws: Mapping[int, "Mpc"]

    def sense(self, frames: Frames, rows: list[int]) -> list[int]:
        self._states, gauges_m_s = frames.states.tolist(), frames.propellant_used_m_s.tolist()
        radios, served = frames.radio.tolist(), []
        for row in rows:
            law = self.laws[row]
            in_order = law._avoiding and law._modelled is law._window and not law._outdated
            if in_order and law._calm.lasts(self._states[row], gauges_m_s[row]):
                law._announcer.sense(frames.tick, RadioStatus(*radios[row]) if radios else None)
                served.append(row)
        self._unvisited = set(served)
        return served

    def hear(self, frames: Frames, rows: list[int], deliveries: Deliveries) -> list[int]:
        if not (len(deliveries.rows) or (deliveries.last and self._unvisited)):
            return rows
        packets, heard, sensed, served = deliveries.packets, deliveries.offsets.tolist(), frames.offsets.tolist(), []
        columns = (
            packets.senders,
            packets.sent_s,
            packets.topics,
            packets.lengths,
            packets.data,
            offsets_of(packets.lengths),
        )
        for row in rows:
            has_mail, frame = heard[row + 1] > heard[row], NO_FRAME
            if row in self._unvisited and (has_mail or deliveries.last):
                self._unvisited.remove(row)
                own = slice(sensed[row], sensed[row + 1])
                frame = frames.states[row], frames.neighbours[own], frames.relative[own]
            if has_mail or frame is not NO_FRAME:
                law = self.laws[row]
                inbox = (*columns, deliveries.rows[heard[row] : heard[row + 1]]) if has_mail else NO_INBOX
                step = frames.tick - law._window.first
                if law._neighbours.any_alarm_in(step, law._planner.plan, frame, inbox):
                    law._step, law._state, law._said_state = step, frames.states[row], self._states[row]
                    law._is_calm = law._outdated = True
                    continue
            served.append(row)
        return served

    def talk(self, frames: Frames, rows: list[int]) -> Mapping[int, bytes]:
        laws, tick = self.laws, frames.tick
        return {row: laws[row]._beacon(tick, self._states[row]) for row in rows if laws[row]._announcer.wants_to_speak}

    def act(self, frames: Frames, rows: list[int]) -> Mapping[int, Command]:
        return {}
