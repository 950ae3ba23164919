"""Flying a scenario inline, where a cheat has the best chance, while logging all that goes in and out."""

import zlib
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ...agents.onboard import Onboard, Software
from ...agents.spacecraft import Spacecraft
from ...agents.worker import Worker
from ...comms.batches import Deliveries, Packets, Positions
from ...comms.channel import Bursts
from ...comms.medium import Medium
from ...comms.records import Inbox, Packet
from ...core.arrays import Indices, Matrix
from ...core.codec import decode, encode
from ...core.records import Command, Observation, RadioStatus
from ..runtime.inline import InlineBackend
from ..scenario.prepare import PreparedScenario

_FLUSH_BYTES = 2**18


class Call(NamedTuple):
    """One call of an onboard loop."""

    method: str
    given: Any
    """The fields of the observation for `sense`, and of the inbox for `hear`."""
    checksum: int
    """Of what it returned."""


def checksum(output: object) -> int:
    return zlib.crc32(encode(output))


def observation_of(given: list[Any]) -> Observation:
    seen = Observation(*given)
    return seen._replace(radio=seen.radio and RadioStatus(*seen.radio))


class Tape:
    """The calls of one spacecraft, in a file."""

    def __init__(self, path: Path) -> None:
        self.path, self._buffer = path, bytearray()

    def append(self, call: bytes) -> None:
        self._buffer += len(call).to_bytes(4) + call
        if len(self._buffer) > _FLUSH_BYTES:
            self.flush()

    def flush(self) -> None:
        with self.path.open("ab") as file:
            file.write(self._buffer)
        self._buffer.clear()

    def __iter__(self) -> Iterator[Call]:
        with self.path.open("rb") as file:
            while length := int.from_bytes(file.read(4)):
                yield Call(*decode(file.read(length)))


@dataclass
class Log:
    """Lists are by tick."""

    positions: list[Matrix] = field(default_factory=list)
    inputs: list[Indices] = field(default_factory=list)
    """For each spacecraft, a checksum of what it sensed and heard."""
    outputs: list[Indices] = field(default_factory=list)
    """The same of what it said and commanded."""
    sent: list[Packets] = field(default_factory=list)
    delivered: list[tuple[int, Deliveries]] = field(default_factory=list)
    bursts: list[tuple[int, Bursts]] = field(default_factory=list)


class _LoggedOnboard(Onboard):
    log: Log
    tape: Tape | None

    def sense(self, seen: Observation) -> None:
        self._note("sense", list(seen._replace(ordered=None)), lambda: super(_LoggedOnboard, self).sense(seen))

    def hear(self, seen: Observation, inbox: Inbox) -> None:
        given = [inbox.senders, inbox.sent_s, inbox.topics, inbox.lengths, inbox.data]
        self._note("hear", given, lambda: super(_LoggedOnboard, self).hear(seen, inbox))

    def talk(self, seen: Observation) -> Sequence[Packet]:
        return self._note("talk", None, lambda: super(_LoggedOnboard, self).talk(seen))

    def act(self, seen: Observation) -> Command:
        return self._note("act", None, lambda: super(_LoggedOnboard, self).act(seen))

    def _note(self, method: str, given: Any, call: Callable[[], Any]) -> Any:
        output, number = call(), self.craft.number
        entry = encode([method, given, checksum(output)])
        sums = (self.log.outputs if given is None else self.log.inputs)[-1]
        if given is not None or output:  # whether it was asked to talk, and said nothing, is no output
            sums[number] = zlib.crc32(entry, int(sums[number]))
        if self.tape:
            self.tape.append(entry)
        return output


class _LoggedMedium(Medium):
    log: Log

    def begin(self, truth: Positions) -> None:
        self._logged_tick = truth.tick
        super().begin(truth)

    def transmit(self, outboxes: Sequence[Packets]) -> None:
        self.log.sent += outboxes
        super().transmit(outboxes)

    def deliver(self, memberships: Sequence[Indices]) -> list[Deliveries]:
        deliveries = super().deliver(memberships)
        self.log.delivered += [(self._logged_tick, each) for each in deliveries if len(each.rows)]
        return deliveries

    def end(self) -> None:
        super().end()
        self.log.bursts += [(self._logged_tick, each) for each in self.bursts()]


class LoggedBackend(InlineBackend):
    def __init__(self, prepared: PreparedScenario, tapes: dict[int, Tape]) -> None:
        """`tapes` are for the spacecraft, by number, whose every call is to be kept."""
        super().__init__(prepared)
        self.log, self._tapes = Log(), tapes
        self.start(None)

    def fly_one(self, tick: int) -> None:
        self.log.positions.append(self._world.positions().positions)
        for sums in (self.log.inputs, self.log.outputs):
            sums.append(np.zeros(len(self._prepared.ids), np.int64))
        self.fly(tick, tick + 1)

    def digest(self) -> str:
        return self._world.tally().digest

    def _make_medium(self) -> Medium:
        medium = _LoggedMedium(self._prepared.medium)
        medium.log = self.log
        return medium

    def _make_worker(self) -> Worker:
        def make_onboard(craft: Spacecraft, software: Software) -> Onboard:
            onboard = _LoggedOnboard(craft, software)
            onboard.log, onboard.tape = self.log, self._tapes.get(craft.number)
            return onboard

        return Worker(self._prepared.mission.crafts, self._prepared.software, self._marker, make_onboard)
