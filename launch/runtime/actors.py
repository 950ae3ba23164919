"""The Ray actors: thin shells that carry records between sockets and a world, a medium or a worker.

Ray calls `fly` on all of them for a stretch of ticks. Within it they speak only over ZeroMQ. Each imports
its own part when it opens, so that no process loads what it does not run.
"""

import copy
import time
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from ...comms.batches import Deliveries, Orders, Packets, Positions, Readings
from ...comms.sockets import Hub, Keys, Lookout, Spoke
from ...core import snapshot
from ...core.arrays import Indices
from .ray_marker import Marker
from .tuning import tune_memory

if TYPE_CHECKING:
    from ...agents.onboard import Debrief
    from ...agents.spacecraft import Spacecraft
    from ...agents.telemetry import Telemetry
    from ...comms.link_log import Ledger, LinkSample
    from ...comms.medium import MediumSetup
    from ...world.setup import WorldSetup
    from ...world.world import Tally, WorldLog
    from ..scenario.payload import Payload

_WORLD = "world"


@dataclass(frozen=True)
class Wiring:
    """How one start of a run is laid out."""

    count: int
    workers: int
    start: int
    """How many starts came before."""
    keys: Keys
    radio: bool

    def members(self, worker: int) -> Indices:
        """Dealt in turn, because work varies with a spacecraft's number: the low ones give way."""
        return np.arange(worker, self.count, self.workers)

    def names(self) -> list[str]:
        return [f"worker-{worker}/{self.start}" for worker in range(self.workers)]

    def hub(self, lookout: Lookout) -> Hub:
        """Only encrypted sockets are ever reachable from other nodes."""
        import ray

        return Hub(ray.util.get_node_ip_address() if self.keys.encrypted else "127.0.0.1", self.keys, lookout=lookout)


class Actor:
    def __init__(self) -> None:
        self._marker = Marker()
        self._lookout = Lookout(self._marker.traffic)

    def locate(self) -> str:
        """The file on this actor's node that shows what it is doing."""
        return self._marker.path


class WorldActor(Actor):
    def open(self, wiring: Wiring, setup: "WorldSetup", saved: bytes | None) -> str:
        from ...world.world import World

        self._wiring, self._world, self._hub = wiring, World(setup), wiring.hub(self._lookout)
        if saved:
            snapshot.restore(self._world, saved)
        return self._hub.address

    def connect(self, bus: str) -> None:
        tune_memory()
        self._bus = Spoke(bus, _WORLD, self._wiring.keys, self._lookout)
        self._hub.greet(self._wiring.names())

    def fly(self, ticks: int) -> tuple["WorldLog", "Tally", float]:
        world, wiring, began_s = self._world, self._wiring, time.process_time()
        names, memberships = wiring.names(), [wiring.members(worker) for worker in range(wiring.workers)]
        for _ in range(ticks):
            if wiring.radio:
                self._bus.send(world.positions())
            for name, readings in zip(names, world.observe(memberships), strict=True):
                self._hub.send(name, readings)
            world.keep_accounts()
            world.move(self._hub.gather(names, Orders))
        world.keep_accounts()
        return world.take_log(), world.tally(), time.process_time() - began_s

    def capture(self) -> bytes:
        return snapshot.capture(self._world)


class BusActor(Actor):
    def open(self, wiring: Wiring, setup: "MediumSetup", saved: bytes | None) -> str:
        from ...comms.medium import Medium

        self._wiring, self._medium, self._hub = wiring, Medium(setup), wiring.hub(self._lookout)
        if saved:
            snapshot.restore(self._medium, saved)
        return self._hub.address

    def connect(self) -> None:
        tune_memory()
        self._hub.greet([_WORLD, *self._wiring.names()])

    def fly(self, ticks: int) -> tuple[list["LinkSample"], "Ledger", float]:
        medium, wiring, began_s = self._medium, self._wiring, time.process_time()
        names, memberships = wiring.names(), [wiring.members(worker) for worker in range(wiring.workers)]
        for _ in range(ticks if wiring.radio else 0):
            medium.begin(*self._hub.gather([_WORLD], Positions))
            while True:
                deliveries = medium.deliver(memberships)
                for name, share in zip(names, deliveries, strict=True):
                    self._hub.send(name, share)
                if deliveries[0].last:
                    break
                medium.transmit(self._hub.gather(names, Packets))
            medium.end()
        return medium.take_samples(), copy.deepcopy(medium.ledger), time.process_time() - began_s

    def capture(self) -> bytes:
        return snapshot.capture(self._medium)


class SpacecraftActor(Actor):
    def open(self, crafts: list["Spacecraft"], payload: "Payload", saved: list[bytes] | None) -> None:
        from ...agents.worker import Worker

        self._worker = Worker(crafts, payload.load(), self._marker.work)
        if saved:
            self._worker.restore(saved, payload.code.packages)

    def connect(self, wiring: Wiring, worker: int, world: str, bus: str) -> None:
        tune_memory()
        name, self._radio = wiring.names()[worker], wiring.radio
        self._world, self._bus = (Spoke(hub, name, wiring.keys, self._lookout) for hub in (world, bus))

    def fly(self, ticks: int) -> tuple["Telemetry", float]:
        worker, began_s = self._worker, time.process_time()
        for _ in range(ticks):
            worker.begin(self._world.receive(Readings))
            deliveries = None
            while self._radio and not (deliveries := self._bus.receive(Deliveries)).last:
                self._bus.send(worker.exchange(deliveries))
            self._world.send(worker.finish(deliveries))
        return worker.take_telemetry(), time.process_time() - began_s

    def capture(self, rows: slice) -> list[bytes]:
        return self._worker.capture(rows)

    def debrief(self) -> list["Debrief"]:
        return self._worker.debrief()


def warm_up(payload: "Payload") -> None:
    """A Ray task, run once on each node of a cluster, so that its actors do not all compile the same."""
    from .warm_up import compile_kernels

    payload.load()
    compile_kernels(payload.chooser)
