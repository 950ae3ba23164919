"""One tick in one process: the world, the bus and the spacecraft, with calls for sockets."""

import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import ParamSpec, TypeVar

import numpy as np

from ...agents.worker import Worker
from ...comms.batches import Deliveries
from ...comms.medium import Medium
from ...world.world import World

_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")


class Stepper:
    """`tick` is the whole of one. Whoever decides between sensing and acting calls its two halves instead."""

    def __init__(self, world: World, medium: Medium, worker: Worker) -> None:
        self._world, self._medium, self._worker = world, medium, worker
        self._everyone = [np.arange(medium.setup.count)]
        self._in_world, self._on_bus, self._on_board = Stopwatch(), Stopwatch(), Stopwatch()

    def tick(self) -> None:
        self.finish(self.begin())

    def begin(self) -> Deliveries | None:
        """Read the sensors, and take from the radio what has arrived since the tick before."""
        self._on_board(self._worker.begin, self._in_world(lambda: next(self._world.observe(self._everyone))))
        if not self._medium.setup.rounds:
            return None
        self._on_bus(self._medium.begin, self._world.positions())
        return self._on_bus(self._medium.deliver, self._everyone)[0]

    def finish(self, deliveries: Deliveries | None) -> None:
        """The radio rounds from these deliveries on, the commands, and the motion."""
        if deliveries is not None:
            while not deliveries.last:
                self._on_bus(self._medium.transmit, [self._on_board(self._worker.exchange, deliveries)])
                deliveries = self._on_bus(self._medium.deliver, self._everyone)[0]
            self._on_bus(self._medium.end)
        self._in_world(self._world.advance, [self._on_board(self._worker.finish, deliveries)])

    def busy_s(self) -> dict[str, float]:
        """Processor time so far."""
        return {"world": self._in_world.total_s, "bus": self._on_bus.total_s, "onboard": self._on_board.total_s}


@dataclass
class Stopwatch:
    total_s: float = 0.0

    def __call__(
        self, work: Callable[_Arguments, _Result], *args: _Arguments.args, **kwargs: _Arguments.kwargs
    ) -> _Result:
        began_s = time.thread_time()
        result = work(*args, **kwargs)
        self.total_s += time.thread_time() - began_s
        return result
