"""The Ray actors: thin shells that carry records between sockets and a world, a medium or a worker.

Ray calls `fly` on all of them for a stretch of ticks. Within it they speak only over ZeroMQ. Each imports
its own part when it opens, so that no process loads what it does not run.
"""

import copy
import mmap
import os
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from ...comms.batches import Deliveries, Orders, Packets, Positions, Readings
from ...comms.sockets import Hub, Keys, Spoke
from ...core import snapshot
from ...core.arrays import Indices
from .tuning import tune_memory

if TYPE_CHECKING:
    from ...agents.onboard import Debrief
    from ...agents.spacecraft import Spacecraft
    from ...comms.link_log import Ledger, LinkSample
    from ...comms.medium import MediumSetup
    from ...world.setup import WorldSetup
    from ...world.world import Tally, WorldLog
    from ..scenario.payload import Payload

_WORLD = "world"
_IDLE_MARKER = [-1, 0, 0]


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

    def hub(self) -> Hub:
        """Only encrypted sockets are ever reachable from other nodes."""
        import ray

        return Hub(ray.util.get_node_ip_address() if self.keys.encrypted else "127.0.0.1", self.keys)


class WorldActor:
    def open(self, wiring: Wiring, setup: "WorldSetup", saved: bytes | None) -> str:
        from ...world.world import World

        self._wiring, self._world, self._hub = wiring, World(setup), wiring.hub()
        if saved:
            snapshot.restore(self._world, saved)
        return self._hub.address

    def connect(self, bus: str) -> None:
        tune_memory()
        self._bus = Spoke(bus, _WORLD, self._wiring.keys)
        self._hub.greet(self._wiring.names())

    def fly(self, ticks: int) -> tuple["WorldLog", "Tally", float]:
        world, wiring, began_s = self._world, self._wiring, time.process_time()
        names, memberships = wiring.names(), [wiring.members(worker) for worker in range(wiring.workers)]
        for _ in range(ticks):
            if wiring.radio:
                self._bus.send(world.positions())
            for name, readings in zip(names, world.observe(memberships), strict=True):
                self._hub.send(name, readings)
            world.advance(self._hub.gather(names, Orders))
        return world.take_log(), world.tally(), time.process_time() - began_s

    def capture(self) -> bytes:
        return snapshot.capture(self._world)


class BusActor:
    def open(self, wiring: Wiring, setup: "MediumSetup", saved: bytes | None) -> str:
        from ...comms.medium import Medium

        self._wiring, self._medium, self._hub = wiring, Medium(setup), wiring.hub()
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


class SpacecraftActor:
    def locate(self) -> tuple[str, str]:
        """This actor's node, and the file there that mirrors its worker's marker.

        A file, because a law that hangs in compiled code stops every Python thread in this process.
        """
        import ray

        context = ray.get_runtime_context()
        session = Path(context.get_temp_dir(), context.get_session_name())
        handle, path = tempfile.mkstemp(prefix="orbswarm-marker-", dir=session if session.is_dir() else None)
        os.write(handle, np.array(_IDLE_MARKER, np.int64).tobytes())
        self._marker: Any = memoryview(mmap.mmap(handle, 0)).cast("q")
        return context.get_node_id(), path

    def open(self, crafts: list["Spacecraft"], payload: "Payload", saved: list[bytes] | None) -> None:
        from ...agents.worker import Worker

        self._worker = Worker(crafts, payload.load(), self._marker)
        if saved:
            self._worker.restore(saved, payload.code.packages)

    def connect(self, wiring: Wiring, worker: int, world: str, bus: str) -> None:
        tune_memory()
        name, self._radio = wiring.names()[worker], wiring.radio
        self._world, self._bus = Spoke(world, name, wiring.keys), Spoke(bus, name, wiring.keys)

    def fly(self, ticks: int) -> float:
        worker, began_s = self._worker, time.process_time()
        for _ in range(ticks):
            worker.begin(self._world.receive(Readings))
            deliveries = None
            while self._radio and not (deliveries := self._bus.receive(Deliveries)).last:
                self._bus.send(worker.exchange(deliveries))
            self._world.send(worker.finish(deliveries))
        return time.process_time() - began_s

    def capture(self) -> list[bytes]:
        return self._worker.capture()

    def debrief(self) -> list["Debrief"]:
        return self._worker.debrief()


def read_markers(paths: list[str]) -> list[list[int]]:
    """A Ray task, run on each node when the workers are taking long. A node that is gone shows them idle."""
    return [np.fromfile(path, np.int64).tolist() if Path(path).exists() else _IDLE_MARKER for path in paths]


def warm_up(payload: "Payload") -> None:
    """A Ray task, run once on each node of a cluster, so that its actors do not all compile the same."""
    from .warm_up import compile_kernels

    payload.load()
    compile_kernels(payload.chooser)
