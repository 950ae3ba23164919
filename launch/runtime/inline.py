"""The world, the bus and every spacecraft in this process: the same objects, with calls for sockets."""

import copy

import numpy as np

from ...agents.onboard import Debrief
from ...agents.pod import IDLE, Pod
from ...comms import snapshot
from ...comms.medium import Medium
from ...world.world import World
from ..checkpoint import Checkpoint
from ..flight import Flight
from .crew import Leg, Stopwatch
from .watchdog import Watchdog, watching


class InlineCrew:
    workers = 0

    def __init__(self, flight: Flight) -> None:
        self._flight = flight
        self._everyone = [np.arange(len(flight.ids))]
        self._marker = [IDLE, 0, 0]
        self._watchdog = Watchdog(flight.mission.crafts[0], flight.scenario.run.law_timeout_s)

    def start(self, checkpoint: Checkpoint | None) -> None:
        flight = self._flight
        self._world, self._medium = World(flight.world), self._make_medium()
        with watching(self._watchdog, lambda: self._marker):
            self._pod = self._make_pod()
        if checkpoint:
            snapshot.restore(self._world, checkpoint.world)
            snapshot.restore(self._medium, checkpoint.medium)
            self._pod.restore(checkpoint.spacecraft, flight.loaded.code.packages)

    def fly(self, first_tick: int, end_tick: int) -> Leg:
        world, medium, pod = self._world, self._medium, self._pod
        in_world, on_bus, on_board = Stopwatch(), Stopwatch(), Stopwatch()
        with watching(self._watchdog, lambda: self._marker):
            for _ in range(first_tick, end_tick):
                on_board(pod.begin, in_world(lambda: next(world.observe(self._everyone))))
                deliveries = None
                if medium.setup.rounds:
                    on_bus(medium.begin, world.positions())
                    while not (deliveries := on_bus(medium.deliver, self._everyone)[0]).last:
                        on_bus(medium.transmit, [on_board(pod.exchange, deliveries)])
                    on_bus(medium.end)
                in_world(world.advance, [on_board(pod.finish, deliveries)])
        busy_s = {"world": in_world.total_s, "bus": on_bus.total_s, "onboard": on_board.total_s}
        return Leg(world.take_log(), world.tally(), medium.take_samples(), copy.deepcopy(medium.ledger), busy_s)

    def capture(self, tick: int) -> Checkpoint:
        return Checkpoint(tick, snapshot.capture(self._world), snapshot.capture(self._medium), self._pod.capture())

    def debrief(self) -> list[Debrief]:
        return self._pod.debrief()

    def _make_medium(self) -> Medium:
        return Medium(self._flight.medium)

    def _make_pod(self) -> Pod:
        return Pod(self._flight.mission.crafts, self._flight.software, self._marker)
