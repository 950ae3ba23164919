"""What the driver asks of a backend, and what it gets back."""

from collections.abc import Sequence
from typing import NamedTuple, Protocol

from ...agents.onboard import Debrief
from ...agents.telemetry import Telemetry
from ...comms.link_log import Ledger, LinkSample
from ...world.world import Tally, WorldLog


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
    telemetry: Sequence[Telemetry] = ()
    """What the laws recorded, from each worker."""


class Backend(Protocol):
    """A world, a bus and the spacecraft, wherever they run."""

    workers: int

    def start(self, checkpoint: Checkpoint | None) -> None:
        """Build everything anew, at tick 0 or at the checkpoint."""

    def fly(self, first_tick: int, end_tick: int) -> Segment: ...

    def capture(self, tick: int) -> Checkpoint: ...

    def debrief(self) -> list[Debrief]: ...
