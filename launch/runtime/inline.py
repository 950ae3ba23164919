"""The world, the bus and every spacecraft in this process: the same objects, with calls for sockets."""

import copy

import numpy as np

from ...agents.onboard import Debrief
from ...agents.worker import IDLE, Worker
from ...comms.medium import Medium
from ...core import snapshot
from ...world.world import World
from ..scenario.prepare import PreparedScenario
from .backend import Checkpoint, Segment, Stopwatch
from .watchdog import Watchdog, watching


class InlineBackend:
    workers = 0

    def __init__(self, prepared: PreparedScenario) -> None:
        self._prepared = prepared
        self._everyone = [np.arange(len(prepared.ids))]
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
        world, medium, worker = self._world, self._medium, self._worker
        in_world, on_bus, on_board = Stopwatch(), Stopwatch(), Stopwatch()
        with watching(self._watchdog, lambda: self._marker):
            for _ in range(first_tick, end_tick):
                on_board(worker.begin, in_world(lambda: next(world.observe(self._everyone))))
                deliveries = None
                if medium.setup.rounds:
                    on_bus(medium.begin, world.positions())
                    while not (deliveries := on_bus(medium.deliver, self._everyone)[0]).last:
                        on_bus(medium.transmit, [on_board(worker.exchange, deliveries)])
                    on_bus(medium.end)
                in_world(world.advance, [on_board(worker.finish, deliveries)])
        busy_s = {"world": in_world.total_s, "bus": on_bus.total_s, "onboard": on_board.total_s}
        return Segment(world.take_log(), world.tally(), medium.take_samples(), copy.deepcopy(medium.ledger), busy_s)

    def capture(self, tick: int) -> Checkpoint:
        return Checkpoint(tick, snapshot.capture(self._world), snapshot.capture(self._medium), self._worker.capture())

    def debrief(self) -> list[Debrief]:
        return self._worker.debrief()

    def _make_medium(self) -> Medium:
        return Medium(self._prepared.medium)

    def _make_worker(self) -> Worker:
        return Worker(self._prepared.mission.crafts, self._prepared.software, self._marker)
