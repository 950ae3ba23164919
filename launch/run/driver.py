"""The driver: flies a backend to the end of a run, records it, checkpoints it, and restarts it after a death."""

import importlib.metadata
import math
import time
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from ...agents import registry
from ...agents.law import Law, Report
from ...agents.onboard import Debrief
from ...agents.own_files import note_on
from ...comms.assessment import notes_after
from ...comms.link_log import Ledger
from ...comms.medium import Medium
from ...core import snapshot
from ...core.errors import ActorLostError, RunError
from ...core.snapshot import SnapshotError
from ...results.folder import CHECKPOINT, FORMAT_VERSION, TRACEBACK
from ...results.recorder import Recorder
from ...results.run import Run
from ...results.summary import summarise, summarise_coasts, write_summary
from ...world.notes import flight_notes, reference_error_m
from ...world.world import World
from ..runtime.backend import Backend
from ..scenario.prepare import PreparedScenario
from .checkpoint import read_checkpoint, write_checkpoint
from .effort import effort_by_tick
from .observer import Observer
from .passive_safety import coast_after, coasts_throughout

_SEGMENT_S = 0.5
"""The wall time to aim for between two words with the actors."""
_RESTARTS_IN_ONE_PLACE = 3
_CHECKPOINT_SHARE, _USUAL_EVERY_S, _LONGEST_WAIT_S = 0.02, 10.0, 300.0
"""Of the run's time, at most, unless the scenario asks for more checkpoints than usual."""


class Driver:
    def __init__(
        self, prepared: PreparedScenario, folder: Path, inputs: str, observer: Observer, began_s: float
    ) -> None:
        """`inputs` is their fingerprint, and `began_s` the monotonic time from which `wall_s` counts."""
        self._prepared, self._folder, self._inputs = prepared, folder, inputs
        self._observer, self._began_s = observer, began_s
        self._recorder = Recorder(folder, prepared.ids, prepared.world.clock)
        self._saved_tick, self._checkpoint_due_s = 0, 0.0
        self._start = World(prepared.world)
        self._tally, self._ledger = self._start.tally(), Ledger()
        self._debriefs = [Debrief(None, Report())] * len(prepared.ids)
        self._notes = list(prepared.notes)
        self._busy_s: Counter[str] = Counter()
        self._workers = self._restarts = 0

    def open(self) -> int:
        """Make the folder a readable run that stands at its checkpoint, or else at its start. Returns the tick."""
        if checkpoint := read_checkpoint(self._folder, self._inputs):
            medium = Medium(self._prepared.medium)
            snapshot.restore(self._start, checkpoint.world)
            snapshot.restore(medium, checkpoint.medium)
            self._tally, self._ledger = self._start.tally(), medium.ledger
            return checkpoint.tick
        self._recorder.rewind(0)
        self._recorder.begin(
            self._start.sample(), self._prepared.mission.formations, self._prepared.world.active_faults
        )
        self._summarise("interrupted")
        return 0

    def fly(self, backend: Backend) -> None:
        self._workers, in_this_place, place = backend.workers, 0, None
        while True:
            try:
                return self._fly_from_checkpoint(backend)
            except ActorLostError as loss:
                tick = self._saved_tick
                in_this_place, place = (in_this_place + 1 if tick == place else 1), tick
                if in_this_place > _RESTARTS_IN_ONE_PLACE:
                    raise RunError(
                        f"{loss}, and {_RESTARTS_IN_ONE_PLACE} restarts from tick {tick} ended the same way. "
                        "Try --backend inline to see the cause"
                    ) from None
                self._restarts += 1
                self._observer.tell(f"Going back to tick {tick}: {loss}.")

    def complete(self) -> None:
        prepared = self._prepared
        self._recorder.flush()
        run = Run(self._folder)
        metrics = {name: value for group in prepared.groups[::-1] for name, value in group.assess(run.history).items()}
        after, throughout = (
            coast_after(prepared, self._tally),
            coasts_throughout(prepared, run, self._tally, self._observer),
        )
        self._recorder.add_passive(throughout or ())
        end_s = prepared.scenario.duration_s
        self._notes += [
            *flight_notes(prepared.world, prepared.ids, end_s, self._tally.reentries),
            *notes_after(self._ledger),
        ]
        self._summarise(
            "complete",
            reference_error_m=reference_error_m(prepared.world, end_s),
            metrics=metrics,
            after=after and summarise_coasts([after], prepared.ids),
            passive=throughout and summarise_coasts(throughout, prepared.ids),
        )
        for name in (CHECKPOINT, TRACEBACK):
            (self._folder / name).unlink(missing_ok=True)

    def abandon(self, status: str, reason: str) -> None:
        """Keep what has been flown, as far as the disk allows."""
        for keep in (self._recorder.flush, lambda: self._summarise(status, error=reason)):
            try:
                keep()
            except RunError as error:
                if str(error) != reason:
                    self._observer.tell(f"{error}.")

    def _fly_from_checkpoint(self, backend: Backend) -> None:
        ticks, effort = self._prepared.world.clock.ticks, effort_by_tick(self._prepared)
        total = effort[-1]
        tick, stride = self._start_backend(backend), 1
        every_s = math.inf if self._prepared.loaded.code.pickled else self._prepared.scenario.run.checkpoint_every_s
        first, started_s = tick, time.monotonic()
        self._checkpoint_due_s = started_s + every_s
        while tick < ticks:
            self._observer.advance(effort[tick], total)
            began_s, end = time.monotonic(), min(tick + stride, ticks)
            segment = backend.fly(tick, end)
            took_s = time.monotonic() - began_s
            self._recorder.add(end, segment.log, segment.links, segment.telemetry)
            self._tally, self._ledger = segment.tally, segment.ledger
            self._busy_s.update({"flying": took_s, **segment.busy_s})
            tick, stride = end, max(1, min(4 * stride, int(stride * _SEGMENT_S / max(took_s, 1e-6))))
            all_but_done = (time.monotonic() - started_s) * (ticks - tick) / (tick - first) < every_s / 2
            if tick < ticks and time.monotonic() >= self._checkpoint_due_s and not all_but_done:
                self._save(backend, tick)
        self._debriefs = backend.debrief()
        self._observer.advance(total, total)

    def _start_backend(self, backend: Backend) -> int:
        """The checkpoint is read anew each time, because that of a large swarm is too large to keep."""
        checkpoint = read_checkpoint(self._folder, self._inputs)
        self._saved_tick = checkpoint.tick if checkpoint else 0
        self._recorder.rewind(self._saved_tick)
        if checkpoint:
            self._notes += _notes_on_derived(self._prepared, checkpoint.tick)
        backend.start(checkpoint)
        return self._saved_tick

    def _save(self, backend: Backend, tick: int) -> None:
        began_s, every_s = time.monotonic(), self._prepared.scenario.run.checkpoint_every_s
        # The tables go first, so that a checkpoint never stands ahead of them.
        self._recorder.flush()
        self._debriefs = backend.debrief()
        self._summarise("interrupted")
        try:
            checkpoint = backend.capture(tick)
        except SnapshotError as error:
            note = f"Checkpoints are off, so a restart flies from further back: {error}."
            self._notes.append(note)
            self._observer.tell(note)
            self._checkpoint_due_s = float("inf")
            return
        write_checkpoint(self._folder, checkpoint, self._inputs)
        self._saved_tick, now_s = tick, time.monotonic()
        affordable_s = (now_s - began_s) / _CHECKPOINT_SHARE
        longest_s = 10 * every_s if every_s < _USUAL_EVERY_S else _LONGEST_WAIT_S
        self._checkpoint_due_s = now_s + max(every_s, min(affordable_s, longest_s))

    def _summarise(self, status: str, **outcome: Any) -> None:
        prepared, fleet = self._prepared, self._prepared.fleet
        files_read = {path for each in self._debriefs for path in each.files_read}
        overlays = [each for group in prepared.groups for each in group.law.overlays(group.settings[0])]
        summary = {
            "format_version": FORMAT_VERSION,
            "orbswarm_version": importlib.metadata.version("orbswarm"),
            "status": status,
            "error": None,
            "name": prepared.loaded.name,
            "law": prepared.scenario.guidance.law,
            "duration_s": prepared.scenario.duration_s,
            "wall_s": time.monotonic() - self._began_s,
            "busy_s": dict(self._busy_s),
            "workers": self._workers,
            "restarts": self._restarts,
            "notes": list(dict.fromkeys([*self._notes, *note_on(files_read)])),
            "metrics": {},
            "overlays": [each._asdict() for each in overlays],
            "reference_error_m": None,
            "after": None,
            "passive": None,
        }
        laws = [fleet.types[each].guidance.law for each in fleet.type_numbers.tolist()]
        flight = summarise(prepared.mission, prepared.cooperative, laws, self._tally, self._ledger, self._debriefs)
        write_summary(self._folder, summary | outcome | flight)


def _notes_on_derived(prepared: PreparedScenario, tick: int) -> Iterator[str]:
    """A checkpoint takes a user's law at its word on what it may leave out."""
    for law in prepared.loaded.laws.values():
        built_in = next(each for each in law.__mro__ if each is Law or registry.name_of(each))
        if names := [name for name in law.derived if name not in built_in.derived]:  # type: ignore[attr-defined]
            yield (
                f"The run went on from its checkpoint at tick {tick}, where {law.__name__} built {' and '.join(names)} "
                "anew. If that changes in flight, the result may differ from an unbroken run's. "
                "orbswarm audit tests this."
            )
