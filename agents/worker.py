"""Spacecraft packed into one process. They share nothing: the worker only unpacks and packs their traffic."""

import contextlib
import itertools
import traceback
from collections.abc import Callable, Iterator, MutableSequence, Sequence
from pathlib import Path

import numpy as np

from ..comms.batches import Deliveries, Orders, Packets, Readings
from ..comms.records import RAW, Packet
from ..core.arrays import Matrix, frozen
from ..core.codec import encode
from ..core.errors import InputError, RunError
from ..core.records import Command, Observation
from ..core.snapshot import SnapshotError
from .onboard import Debrief, Onboard, Software
from .spacecraft import Spacecraft

MAX_PACKET_BYTES = 2**20
IDLE = -1
_COAST = Command()
_PACKAGE = Path(__file__).parent


class LawError(RunError):
    """A law raised, hung, or returned something that cannot be flown."""


class Worker:
    """Each tick: `begin`, `exchange` for each radio round, `finish`.

    `marker` always holds the number of the spacecraft at work (or IDLE), the tick and a count of phases,
    so that a watchdog can name a law that hangs.
    """

    def __init__(
        self,
        crafts: Sequence[Spacecraft],
        software: Software,
        marker: MutableSequence[int],
        make_onboard: Callable[[Spacecraft, Software], Onboard] = Onboard,
    ) -> None:
        self._roster, self._clock, body = crafts[0].roster, crafts[0].clock, crafts[0].hardware.body
        self._jets = len(body.jet_positions_m) if body else 0
        self.marker = marker
        self._numbers = [craft.number for craft in crafts]
        self._seen: list[Observation] = []
        self._alive: list[bool] = []
        self._unsensed = True
        self._onboards = []
        with self._at_work():
            for craft in crafts:
                self.marker[0] = craft.number
                _lock_arrays(craft)
                self._onboards.append(make_onboard(craft, software))

    def begin(self, readings: Readings) -> None:
        self.marker[1] = tick = readings.tick
        self._seen = readings.observations(self._clock.time_s(tick), self._clock.length_s(tick))
        self._alive = readings.alive.tolist()
        self._unsensed = True

    def exchange(self, deliveries: Deliveries) -> Packets:
        """One radio round: everyone hears what has arrived, and may talk."""
        headers: list[tuple[int, int, int, int]] = []
        bodies: list[bytes] = []
        with self._at_work():
            for number, onboard, seen, has_news in self._informed(deliveries):
                for packet in onboard.talk(seen) if has_news else ():
                    to, topic, body = self._encoded(packet)
                    headers.append((number, to, topic, len(body)))
                    bodies.append(body)
        senders, recipients, topics, lengths = np.array(headers, np.int64).reshape(-1, 4).T.copy()
        sent_s = np.full(len(bodies), self._clock.time_s(self.marker[1]))
        return Packets(senders, recipients, sent_s, topics, lengths, np.frombuffer(b"".join(bodies), np.uint8))

    def finish(self, deliveries: Deliveries | None) -> Orders:
        """Everyone hears the tick's last packets, if there is a radio, and acts."""
        burns, pulses = [np.empty((0, 6))], [np.empty((0, 4))]
        with self._at_work():
            for _, onboard, seen, _ in self._informed(deliveries):
                command = onboard.act(seen)
                if not isinstance(command, Command):
                    raise LawError(f"act returned {type(command).__name__}, not a Command (Command() coasts)")
                if command.burns is not _COAST.burns:
                    burns.append(self._numbered(command.burns, "burns", 5))
                if command.pulses is not _COAST.pulses:
                    pulses.append(self._numbered(command.pulses, "pulses", 3))
                    jets = pulses[-1][:, 3]
                    if ((jets < 0) | (jets >= self._jets) | (jets % 1 != 0)).any():
                        raise LawError(f"it fired a jet that does not exist: [body] has {self._jets}")
        return Orders(np.concatenate(burns), np.concatenate(pulses))

    def debrief(self) -> list[Debrief]:
        with self._at_work():
            return [onboard.debrief() for onboard in self._each()]

    def capture(self) -> list[bytes]:
        """Raises SnapshotError if a law keeps something that cannot be saved."""
        return [onboard.capture() for onboard in self._onboards]

    def restore(self, states: Sequence[bytes], modules: tuple[str, ...]) -> None:
        for onboard, state in zip(self._onboards, states, strict=True):
            onboard.restore(state, modules)

    def _informed(self, deliveries: Deliveries | None) -> Iterator[tuple[int, Onboard, Observation, bool]]:
        """Each living spacecraft, just after it has sensed and heard, and whether it did either.

        Doing all of one spacecraft's work at a stretch keeps its state in the processor's cache.
        """
        inboxes = deliveries.inboxes() if deliveries else [None] * len(self._onboards)
        everyone = zip(self._numbers, self._onboards, self._seen, inboxes, strict=True)
        marker, sensing, self._unsensed = self.marker, self._unsensed, False
        for number, onboard, seen, inbox in itertools.compress(everyone, self._alive):
            marker[0] = number
            if sensing:
                onboard.sense(seen)
            if inbox is not None:
                onboard.hear(seen, inbox)
            yield number, onboard, seen, sensing or inbox is not None

    def _each(self) -> Iterator[Onboard]:
        for onboard in self._onboards:
            self.marker[0] = onboard.craft.number
            yield onboard

    def _encoded(self, packet: Packet) -> tuple[int, int, bytes]:
        if not isinstance(packet, Packet):
            raise LawError(f"talk gave a {type(packet).__name__}: it must give a list of Packets")
        body, to, topic = packet
        if to is not None and not (0 <= to < len(self._roster) and to != self.marker[0]):
            raise LawError(f"it addressed a packet to {to}, which is not another spacecraft's number")
        if not 0 <= topic < RAW:
            raise LawError(f"it used the topic {topic}: topics run from 0 to {RAW - 1}")
        body, topic = (body, topic + RAW) if isinstance(body, bytes) else (encode(body), topic)
        if len(body) > MAX_PACKET_BYTES:
            raise LawError(f"it sent a packet of {len(body):,} bytes: the limit is {MAX_PACKET_BYTES:,}")
        return -1 if to is None else to, topic, body

    def _numbered(self, rows: Matrix, name: str, width: int) -> Matrix:
        rows = np.asarray(rows, float)
        if rows.size and (rows.ndim != 2 or rows.shape[1] != width):
            raise LawError(f"its {name} have the shape {rows.shape}, not rows of {width} numbers")
        table = np.empty((rows.size // width, width + 1))
        table[:, 0], table[:, 1:] = self.marker[0], rows.reshape(-1, width)
        if not np.isfinite(table).all():
            raise LawError(f"its {name} hold NaN or infinity")
        if table[:, 1:3].min(initial=0) < 0:
            raise LawError(f"its {name} have a negative start or duration")
        return table

    @contextlib.contextmanager
    def _at_work(self) -> Iterator[None]:
        """Blame whatever goes wrong on the spacecraft that the marker names."""
        self.marker[2] += 1
        try:
            yield
        except (Exception, SystemExit) as error:
            number, tick = self.marker[0], self.marker[1]
            cause = str(error) if isinstance(error, LawError | InputError | SnapshotError) else explained(error)
            raise LawError(blame(self._roster[number], tick, self._clock.time_s(tick), cause)) from error
        finally:
            self.marker[0] = IDLE


def blame(craft_id: str, tick: int, t_s: float, cause: str) -> str:
    return f"the law of spacecraft {craft_id} failed at tick {tick} (t = {t_s:g} s): {cause}"


def explained(error: BaseException) -> str:
    """The error, and the last line of the law's own file that led to it."""
    frames = traceback.extract_tb(error.__traceback__)
    calls = [i for i, frame in enumerate(frames) if frame.filename == str(_PACKAGE / "onboard.py")]
    law = frames[calls[-1] + 1 :] if calls else []
    own = [frame for frame in law if frame.filename == law[0].filename]
    place = f" ({own[-1].filename}, line {own[-1].lineno})" if own else ""
    return f"{type(error).__name__}: {error}{place}"


def _lock_arrays(craft: Spacecraft) -> None:
    """Packed spacecraft hold the same configuration objects, which must not become a channel."""
    for part in (*craft.formations, craft.hardware.body):
        for value in vars(part).values() if part else ():
            if isinstance(value, np.ndarray):
                frozen(value)
