"""The batched form of a law: one call serves many of the spacecraft that share a process."""

from collections.abc import Mapping
from typing import Any, ClassVar, NamedTuple

from ..comms.batches import Deliveries
from ..core.arrays import Indices, Matrix, Vector
from ..core.records import Command


class Frames(NamedTuple):
    """What the sensors of several spacecraft report at the start of a tick, with a row for each."""

    tick: int
    t_s: float
    step_s: float
    states: Matrix
    offsets: Indices
    """Row i senses `neighbours[offsets[i] : offsets[i + 1]]`, and has the same stretch of `relative`."""
    neighbours: Indices
    relative: Matrix
    propellant_used_m_s: Vector
    radio: Matrix
    """The fields of `seen.radio`, in order. It has no rows on the ideal channel."""


class Batch:
    """Stands in for the laws of one process, in the ticks that it chooses. Only `act` must be written.

    For each spacecraft it must do just what the law would, to the last bit, from that spacecraft's row alone.
    `audit` tests this. It is not checkpointed, so whatever must outlast a tick belongs in the laws.
    """

    topic: ClassVar[int] = 0
    """Of what it broadcasts."""

    def __init__(self, laws: Mapping[int, Any]) -> None:
        self.laws = laws
        """By row."""

    def sense(self, frames: Frames, rows: list[int]) -> list[int]:
        """Start a tick, and return those of these rows that it will serve. The others are left to their laws."""
        return rows

    def hear(self, frames: Frames, rows: list[int], deliveries: Deliveries) -> list[int]:
        """Read one round's packets, which `deliveries.inboxes(rows)` gives. Return the rows that it goes on serving.

        The laws of the others take over for the rest of the tick, with `talk` or `act`.
        """
        return rows

    def talk(self, frames: Frames, rows: list[int]) -> Mapping[int, bytes]:
        """What to broadcast, by row. Called in a tick's first round."""
        return {}

    def act(self, frames: Frames, rows: list[int]) -> Mapping[int, Command]:
        """The thrust for this tick, by row. A row that is left out coasts."""
        raise NotImplementedError(f"{type(self).__name__} must define act(self, frames, rows)")
