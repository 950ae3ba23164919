"""Spacecraft packed into one process. They share nothing: the worker only unpacks and packs their traffic."""

import contextlib
import itertools
import traceback
from collections.abc import Callable, Collection, Iterator, MutableSequence, Sequence

import numpy as np

from ..comms.batches import NO_STATUS, Deliveries, Orders, Packets, Readings
from ..core.arrays import Matrix, frozen
from ..core.errors import InputError
from ..core.records import COAST, Observation
from ..core.snapshot import SnapshotError
from .batch import Batch, Frames
from .checks import LawError
from .law import Law
from .onboard import Debrief, Onboard, Software
from .outbox import Outbox
from .own_files import is_library_file, noticing_reads
from .spacecraft import Spacecraft
from .telemetry import Telemetry, TelemetryLog, unrecorded

IDLE = -1
_NOTHING = contextlib.nullcontext()
_Informed = tuple[int, Onboard, Observation, bool]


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
        make_onboard: Callable[[Spacecraft, Software], Onboard] | None = None,
    ) -> None:
        """Whoever makes the onboard loops sees every call: no batch stands in for them."""
        self._roster, self._clock = crafts[0].roster, crafts[0].clock
        self.marker = marker
        self._numbers = [craft.number for craft in crafts]
        self._seen: dict[int, Observation] = {}
        """By row, of those whose own laws are at work in this tick."""
        self._served: list[tuple[Batch, list[int]]] = []
        self._unsensed = True
        self._listened: list[_Informed] | None = None
        self._telemetry = TelemetryLog(marker)
        self._watches_files = software.has_users_law
        self._data_files = {str(path.resolve()) for path in software.data_files}
        self._files_read: dict[int, set[str]] = {}
        self._onboards = []
        with self._at_work():
            for craft in crafts:
                self.marker[0] = craft.number
                _lock_arrays(craft)
                self._onboards.append((make_onboard or Onboard)(craft, software))
            self._batches = [] if make_onboard else _batches([each.law for each in self._onboards])

    def begin(self, readings: Readings) -> None:
        self.marker[1], self._readings, self._unsensed = readings.tick, readings, True

    def listen(self, deliveries: Deliveries | None) -> None:
        """Let everyone sense and hear now, ahead of the `exchange` or `finish` that takes these deliveries."""
        with self._at_work():
            self._listened = list(self._informed(deliveries))

    def exchange(self, deliveries: Deliveries) -> Packets:
        """One radio round: everyone hears what has arrived, and may talk."""
        outbox = Outbox(len(self._roster), self._clock.time_s(self.marker[1]), self._clock.step_s)
        with self._at_work():
            is_first = self._unsensed or self._listened is not None
            for number, onboard, seen, has_news in self._informed(deliveries):
                if has_news:
                    for packet in onboard.talk(seen):
                        outbox.add(number, packet)
            for batch, rows in self._each_batch() if is_first else ():
                said = unrecorded(batch.talk, self._frames, rows)
                outbox.broadcast([self._numbers[row] for row in _among(said, rows)], said.values(), batch.topic)
        return outbox.packets()

    def finish(self, deliveries: Deliveries | None) -> Orders:
        """Everyone hears the tick's last packets, if there is a radio, and acts."""
        with self._at_work():
            commands = [(number, onboard.act(seen)) for number, onboard, seen, _ in self._informed(deliveries)]
            for batch, rows in self._each_batch():
                wanted = unrecorded(batch.act, self._frames, rows)
                busy = sorted({*_among(wanted, rows), *(row for row in rows if not self._onboards[row].coasted)})
                for row, seen in self._observations(busy):
                    self.marker[0] = number = self._numbers[row]
                    commands.append((number, self._onboards[row].order(seen, wanted.get(row, COAST))))
        commands = [each for each in commands if each[1] is not COAST]
        burns = _numbered([(number, each.burns) for number, each in commands if len(each.burns)], 5)
        return Orders(burns, _numbered([(number, each.pulses) for number, each in commands if len(each.pulses)], 3))

    def take_telemetry(self) -> Telemetry:
        return self._telemetry.take()

    def debrief(self) -> list[Debrief]:
        """What is recorded meanwhile is not kept: a debrief comes at any time, and belongs to no tick."""
        with self._at_work(), TelemetryLog(self.marker).listening():
            return [
                each.debrief()._replace(files_read=tuple(self._files_read.get(each.craft.number, ())))
                for each in self._each()
            ]

    def capture(self, rows: slice = slice(None)) -> list[bytes]:
        """Raises SnapshotError if a law keeps something that cannot be saved."""
        return [onboard.capture() for onboard in self._onboards[rows]]

    def restore(self, states: Sequence[bytes], modules: tuple[str, ...]) -> None:
        for onboard, state in zip(self._onboards, states, strict=True):
            onboard.restore(state, modules)
        self._telemetry.take()  # what the constructors recorded is in the run folder already

    def _informed(self, deliveries: Deliveries | None) -> Iterator[_Informed]:
        """Each living spacecraft, just after it has sensed and heard, and whether it did either.

        Doing all of one spacecraft's work at a stretch keeps its state in the processor's cache.
        """
        if (listened := self._listened) is not None:
            self._listened = None
            for informed in listened:
                self.marker[0] = informed[0]
                yield informed
            return
        if sensing := self._unsensed:
            self._share_out(deliveries.status if deliveries else NO_STATUS)
        inboxes = deliveries.inboxes(list(self._seen)) if deliveries else itertools.repeat(None)
        marker, numbers, onboards = self.marker, self._numbers, self._onboards
        for (row, seen), inbox in zip(self._seen.items(), inboxes, strict=False):
            marker[0], onboard = numbers[row], onboards[row]
            if sensing:
                onboard.sense(seen)
            if inbox is not None:
                onboard.hear(seen, inbox)
            yield numbers[row], onboard, seen, sensing or inbox is not None
        for batch, rows in self._each_batch():
            kept = unrecorded(batch.hear, self._frames, rows, deliveries or Deliveries.none(len(onboards)))
            handed_back, rows[:] = sorted(set(rows).difference(_among(kept, rows))), kept
            for row, seen in self._observations(handed_back):
                marker[0], self._seen[row] = numbers[row], seen
                yield numbers[row], onboards[row], seen, True

    def _share_out(self, status: Matrix) -> None:
        """Let the batches choose whom they serve in this tick. The rest of the living get their observations."""
        readings, onboards, self._unsensed, self._served = self._readings, self._onboards, False, []
        t_s, step_s = self._clock.time_s(readings.tick), self._clock.length_s(readings.tick)
        sensed = readings.states, readings.offsets, readings.neighbours, readings.relative
        self._frames = Frames(readings.tick, t_s, step_s, *sensed, readings.propellant_used_m_s, status)
        unserved = readings.alive.tolist()
        for batch in self._batches:
            if offered := [row for row in batch.laws if unserved[row] and onboards[row].law_alone_until_s > t_s]:
                self.marker[0] = self._numbers[offered[0]]
                rows = list(_among(unrecorded(batch.sense, self._frames, offered), offered))
                self._served.append((batch, rows))
                for row in rows:
                    unserved[row] = False
        self._seen = dict(self._observations(list(itertools.compress(itertools.count(), unserved))))

    def _observations(self, rows: list[int]) -> list[tuple[int, Observation]]:
        frames = self._frames
        sensed = self._readings.observations(frames.t_s, frames.step_s, rows, frames.radio) if rows else ()
        return [(row, self._onboards[row].observation(each)) for row, each in zip(rows, sensed, strict=True)]

    def _each_batch(self) -> Iterator[tuple[Batch, list[int]]]:
        """With the rows that it serves. What goes wrong is blamed on the first of them."""
        for batch, rows in self._served:
            if rows:
                self.marker[0] = self._numbers[rows[0]]
                yield batch, rows

    def _each(self) -> Iterator[Onboard]:
        for onboard in self._onboards:
            self.marker[0] = onboard.craft.number
            yield onboard

    @contextlib.contextmanager
    def _at_work(self) -> Iterator[None]:
        """Blame whatever goes wrong on the spacecraft that the marker names."""
        self.marker[2] += 1
        try:
            with self._telemetry.listening(), noticing_reads(self._note_read) if self._watches_files else _NOTHING:
                yield
        except (Exception, SystemExit) as error:
            number, tick = self.marker[0], self.marker[1]
            failure = LawError(blame(self._roster[number], tick, self._clock.time_s(tick), explained(error)))
            failure.trace = "".join(traceback.format_exception(error))
            raise failure from error
        finally:
            self.marker[0] = IDLE

    def _note_read(self, path: str) -> None:
        if path not in self._data_files:
            self._files_read.setdefault(self.marker[0], set()).add(path)


def blame(craft_id: str, tick: int, t_s: float, cause: str) -> str:
    return f"the law of spacecraft {craft_id} failed at tick {tick} (t = {t_s:g} s): {cause}"


def explained(error: BaseException) -> str:
    """The error, and the innermost line of the user's own files that led to it."""
    frames = traceback.extract_tb(error.__traceback__)
    own = [frame for frame in frames if not is_library_file(frame.filename) and frame.line]
    plain = isinstance(error, LawError | InputError | SnapshotError)
    place = f" ({own[-1].filename}, line {own[-1].lineno})" if own else ""
    if own and own[-1].filename.startswith("<"):  # a class from Python, in a module that the user has never seen
        place = f" (in {own[-1].name}: {own[-1].line})"
    return f"{error}{place}" if plain else f"{type(error).__name__}: {error}{place}"


def _batches(laws: Sequence[Law]) -> list[Batch]:
    """One for each class of law that has a batched form."""
    forms = {kind: kind.batched() for kind in dict.fromkeys(type(law) for law in laws)}
    return [
        form({row: law for row, law in enumerate(laws) if type(law) is kind}) for kind, form in forms.items() if form
    ]


def _among(answered: Collection[int], rows: list[int]) -> Collection[int]:
    if answered is not rows and (strangers := set(answered).difference(rows)):
        raise LawError(f"its batch answered for the row {strangers.pop()!r}, which it was not given")
    return answered


def _numbered(schedules: list[tuple[int, Matrix]], width: int) -> Matrix:
    """All the rows, each with its spacecraft's number in front."""
    if not schedules:
        return np.empty((0, width + 1))
    numbers, tables = zip(*schedules, strict=True)
    return np.column_stack([np.repeat(numbers, list(map(len, tables))), np.concatenate(tables)])


def _lock_arrays(craft: Spacecraft) -> None:
    """Packed spacecraft hold the same configuration objects, which must not become a channel."""
    for part in (craft, *craft.formations, craft.hardware.body):
        for value in vars(part).values() if part else ():
            if isinstance(value, np.ndarray):
                frozen(value)
