"""What the driver asks of a backend, and what it gets back."""

import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple, ParamSpec, Protocol, TypeVar

from ...agents.onboard import Debrief
from ...comms.link_log import Ledger, LinkSample
from ...world.world import Tally, WorldLog

_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")


class ActorLostError(Exception):
    """A process of the run died. The driver may start the backend again from a checkpoint."""


class Checkpoint(NamedTuple):
    tick: int
    world: bytes
    medium: bytes
    spacecraft: list[bytes]
    """One each, so that a run can resume with any number of workers."""


class Segment(NamedTuple):
    """What some ticks of flight produced."""

    log: WorldLog
    tally: Tally
    links: list[LinkSample]
    ledger: Ledger
    busy_s: dict[str, float]
    """Processor time in the world, the bus and on board, the last summed over the workers."""


class Backend(Protocol):
    """A world, a bus and the spacecraft, wherever they run."""

    workers: int

    def start(self, checkpoint: Checkpoint | None) -> None:
        """Build everything anew, at tick 0 or at the checkpoint."""

    def fly(self, first_tick: int, end_tick: int) -> Segment: ...

    def capture(self, tick: int) -> Checkpoint: ...

    def debrief(self) -> list[Debrief]: ...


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
