"""The world, the bus and every spacecraft in this process: the same objects, with calls for sockets."""

import copy

from ...agents.onboard import Debrief
from ...agents.worker import IDLE, Worker
from ...comms.medium import Medium
from ...core import snapshot
from ...world.world import World
from ..scenario.prepare import PreparedScenario
from .backend import Checkpoint, Segment
from .stepper import Stepper
from .watchdog import Watchdog, watching


class InlineBackend:
    workers = 0

    def __init__(self, prepared: PreparedScenario) -> None:
        self._prepared = prepared
        self._marker = [IDLE, 0, 0]
        self._watchdog = Watchdog(prepared.mission.crafts[0], prepared.scenario.run.law_timeout_s)

    def start(self, checkpoint: Checkpoint | None) -> None:
        prepared = self._prepared
        self._world, self._medium = World(prepared.world), self._make_medium()
        with watching(self._watchdog, lambda: self._marker):
            self._worker = self._make_worker()
        if checkpoint:
            snapshot.restore(self._world, checkpoint.world)
            snapshot.restore(self._medium, checkpoint.medium)
            self._worker.restore(checkpoint.spacecraft, prepared.loaded.code.packages)

    def fly(self, first_tick: int, end_tick: int) -> Segment:
        stepper = Stepper(self._world, self._medium, self._worker)
        with watching(self._watchdog, lambda: self._marker):
            for _ in range(first_tick, end_tick):
                stepper.tick()
        world, medium = self._world, self._medium
        ledger = copy.deepcopy(medium.ledger)
        return Segment(
            world.take_log(),
            world.tally(),
            medium.take_samples(),
            ledger,
            stepper.busy_s(),
            [self._worker.take_telemetry()],
        )

    def capture(self, tick: int) -> Checkpoint:
        return Checkpoint(tick, snapshot.capture(self._world), snapshot.capture(self._medium), self._worker.capture())

    def debrief(self) -> list[Debrief]:
        return self._worker.debrief()

    def _make_medium(self) -> Medium:
        return Medium(self._prepared.medium)

    def _make_worker(self) -> Worker:
        return Worker(self._prepared.mission.crafts, self._prepared.software, self._marker)
