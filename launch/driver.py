"""The driver: flies a crew to the end of a run, records it, checkpoints it, and restarts it after a death."""

import importlib.metadata
import time
from collections import Counter
from pathlib import Path
from typing import Any

from ..agents.law import Report
from ..agents.onboard import Debrief
from ..astro.errors import RunError
from ..comms import snapshot
from ..comms.link_log import Ledger
from ..comms.medium import Medium
from ..comms.snapshot import SnapshotError
from ..results.folder import CHECKPOINT, FORMAT_VERSION
from ..results.recorder import Recorder
from ..results.run import Run
from ..results.summary import summarise, write_summary
from ..world.world import World
from .checkpoint import read_checkpoint, write_checkpoint
from .flight import Flight
from .observer import Observer
from .runtime.crew import Crew, CrewLostError

_LEG_S = 0.5
"""The wall time to aim for between two words with the actors."""
_RESTARTS_IN_ONE_PLACE = 3
_CHECKPOINT_SHARE = 0.02
"""Of the run's time, at most, unless the scenario asks for more checkpoints than usual."""


class Driver:
    def __init__(self, flight: Flight, folder: Path, inputs: str, observer: Observer, began_s: float) -> None:
        """`inputs` is their fingerprint, and `began_s` the monotonic time from which `wall_s` counts."""
        self._flight, self._folder, self._inputs = flight, folder, inputs
        self._observer, self._began_s = observer, began_s
        self._recorder = Recorder(folder, flight.ids)
        self._saved_tick, self._checkpoint_due_s = 0, 0.0
        self._start = World(flight.world)
        self._tally, self._ledger = self._start.tally(), Ledger()
        self._debriefs = [Debrief(None, Report())] * len(flight.ids)
        self._notes = list(flight.notes)
        self._busy_s: Counter[str] = Counter()
        self._workers = self._restarts = 0

    def open(self) -> int:
        """Make the folder a readable run that stands at its checkpoint, or else at its start. Returns the tick."""
        if checkpoint := read_checkpoint(self._folder, self._inputs):
            medium = Medium(self._flight.medium)
            snapshot.restore(self._start, checkpoint.world)
            snapshot.restore(medium, checkpoint.medium)
            self._tally, self._ledger = self._start.tally(), medium.ledger
            return checkpoint.tick
        self._recorder.rewind(0)
        self._recorder.begin(self._start.sample(), self._flight.mission.formations, self._flight.world.strikes)
        self._summarise("interrupted")
        return 0

    def fly(self, crew: Crew) -> None:
        self._workers, in_this_place, place = crew.workers, 0, None
        while True:
            try:
                return self._fly_from_checkpoint(crew)
            except CrewLostError as loss:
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
        flight = self._flight
        self._recorder.flush()
        history = Run(self._folder).history
        self._summarise("complete", metrics=flight.loaded.law.assess(flight.mission, flight.scenario.guidance, history))
        (self._folder / CHECKPOINT).unlink(missing_ok=True)

    def abandon(self, status: str, reason: str) -> None:
        """Keep what has been flown, as far as the disk allows."""
        for keep in (self._recorder.flush, lambda: self._summarise(status, error=reason)):
            try:
                keep()
            except RunError as error:
                if str(error) != reason:
                    self._observer.tell(f"{error}.")

    def _fly_from_checkpoint(self, crew: Crew) -> None:
        ticks = self._flight.world.clock.ticks
        tick, stride = self._start_crew(crew), 1
        self._checkpoint_due_s = time.monotonic() + self._flight.scenario.run.checkpoint_every_s
        while tick < ticks:
            self._observer.advance(tick, ticks)
            began_s, end = time.monotonic(), min(tick + stride, ticks)
            leg = crew.fly(tick, end)
            took_s = time.monotonic() - began_s
            self._recorder.add(end, leg.log, leg.links)
            self._tally, self._ledger = leg.tally, leg.ledger
            self._busy_s.update({"flying": took_s, **leg.busy_s})
            tick, stride = end, max(1, min(4 * stride, int(stride * _LEG_S / max(took_s, 1e-6))))
            if tick < ticks and time.monotonic() >= self._checkpoint_due_s:
                self._save(crew, tick)
        self._debriefs = crew.debrief()
        self._observer.advance(ticks, ticks)

    def _start_crew(self, crew: Crew) -> int:
        """The checkpoint is read anew each time, because that of a large swarm is too large to keep."""
        checkpoint = read_checkpoint(self._folder, self._inputs)
        self._saved_tick = checkpoint.tick if checkpoint else 0
        self._recorder.rewind(self._saved_tick)
        crew.start(checkpoint)
        return self._saved_tick

    def _save(self, crew: Crew, tick: int) -> None:
        began_s, every_s = time.monotonic(), self._flight.scenario.run.checkpoint_every_s
        # The tables go first, so that a checkpoint never stands ahead of them.
        self._recorder.flush()
        self._debriefs = crew.debrief()
        self._summarise("interrupted")
        try:
            checkpoint = crew.capture(tick)
        except SnapshotError as error:
            note = f"Checkpoints are off, so a restart flies from further back: {error}."
            self._notes.append(note)
            self._observer.tell(note)
            self._checkpoint_due_s = float("inf")
            return
        write_checkpoint(self._folder, checkpoint, self._inputs)
        self._saved_tick, now_s = tick, time.monotonic()
        affordable_s = (now_s - began_s) / _CHECKPOINT_SHARE
        self._checkpoint_due_s = now_s + max(every_s, min(affordable_s, 10 * every_s))

    def _summarise(self, status: str, error: str | None = None, metrics: Any = None) -> None:
        flight = self._flight
        summary = {
            "format_version": FORMAT_VERSION,
            "orbswarm_version": importlib.metadata.version("orbswarm"),
            "status": status,
            "error": error,
            "name": flight.loaded.name,
            "law": flight.loaded.code.name,
            "duration_s": flight.scenario.duration_s,
            "wall_s": time.monotonic() - self._began_s,
            "busy_s": dict(self._busy_s),
            "workers": self._workers,
            "restarts": self._restarts,
            "notes": self._notes,
            "metrics": metrics or {},
        }
        write_summary(self._folder, summary | summarise(flight.mission, self._tally, self._ledger, self._debriefs))
