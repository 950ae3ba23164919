"""The seam for channels. A channel sees all that is on the air, and says who receives what, and when."""

from typing import Annotated, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from ..core.arrays import Flags, Indices, Layout, Matrix, Vector, frozen
from ..core.clock import SLACK_S
from .batches import NO_STATUS, Packets
from .conditions import Conditions, record_type
from .link_log import Ledger
from .queues import serve
from .records import HEADER_BYTES
from .setup import MediumSetup

_Table = TypeVar("_Table", bound=tuple)
NO_ROWS, NO_TIMES = frozen(np.empty(0, np.int64)), frozen(np.empty(0))

BURST = record_type("first_s from_s to_s", "sender serial")
"""A stretch of time for which a radio is on the air, with a packet whose first bit left at `first_s`: earlier than
`from_s` if it takes several TDMA slots. The serial of an acknowledgement is -1."""
Bursts = Annotated[NDArray[np.void], Layout(BURST, 1)]


class Copies(NamedTuple):
    """Packets on their way, each to one recipient. The times are those at which its first bit and its last arrive."""

    rows: Indices = NO_ROWS
    recipients: Indices = NO_ROWS
    start_s: Vector = NO_TIMES
    end_s: Vector = NO_TIMES


def where(table: _Table, keep: Flags | Indices) -> _Table:
    """Some rows of a record of columns."""
    if keep.dtype == bool and keep.all():
        return table
    return type(table)(*(column[keep] for column in table))


def joined(first: _Table, second: _Table) -> _Table:
    return type(first)(*map(np.concatenate, zip(first, second, strict=True))) if len(first[0]) else second


class Channel:
    """A subclass takes packets through `offer`, and either gives them to `_send_on` or enters them as dropped.

    Packets are known by their `rows` in the medium's store, which every method is given as `packets`.
    The receivers are here, since all channels have the same.
    """

    derived: tuple[str, ...] = ("setup", "conditions", "bursts", "_receive_rates_bps", "_queue_bytes")

    def __init__(self, setup: MediumSetup, conditions: Conditions, ledger: Ledger) -> None:
        self.setup, self.conditions, self.ledger = setup, conditions, ledger
        self.bursts: list[Bursts] = []
        """What has gone on the air in this tick. An audit holds the deliveries against it."""
        self._receive_rates_bps = setup.column(lambda each: each.receive_rate_bps or each.rate_bps)
        self._queue_bytes = setup.column(lambda each: each.queue_bytes)
        self._receiver_free_s = np.zeros(setup.count)
        self._flying = self._received = Copies()

    @classmethod
    def problem_with(cls, setup: MediumSetup) -> tuple[str, str] | None:
        """The key of `[radio]` that this channel cannot work with, and the cure."""
        return None

    def begin(self, packets: Packets) -> None:
        """The conditions are now those of a new tick."""
        self.bursts = []

    def offer(self, packets: Packets, rows: Indices, serials: Indices) -> None:
        """Take what one round brought, in order of sender. A serial counts its sender's earlier packets."""
        raise NotImplementedError

    def end(self, packets: Packets) -> None:
        """The rounds are over, so all is known that will go on the air in this tick."""

    def status(self) -> Matrix:
        """A row of `RadioStatus` for each spacecraft, or none if radios have nothing to notice."""
        return NO_STATUS

    def load(self) -> float:
        """The share of this tick in which the average radio found the channel busy, if that means anything."""
        return np.nan

    def waiting(self) -> int:
        """How many packets have been offered, and are neither sent on nor dropped."""
        raise NotImplementedError

    def on_their_way(self) -> int:
        return len(self._flying.rows) + len(self._received.rows)

    def rows_in_use(self) -> list[Indices]:
        return [self._flying.rows, self._received.rows]

    def renumber(self, new_rows: Indices) -> None:
        """The store has forgotten what is done: row i is now `new_rows[i]`."""
        self._flying = self._flying._replace(rows=new_rows[self._flying.rows])
        self._received = self._received._replace(rows=new_rows[self._received.rows])

    def arrivals(self, packets: Packets) -> Copies:
        """Those that have arrived whole by the start of this tick, and were not handed over before."""
        due_s = self.conditions.now_s + SLACK_S
        here = self._flying.start_s <= due_s
        copies, self._flying = where(self._flying, here), where(self._flying, ~here)
        if len(copies.rows) and (self._receivers_limit() or self.conditions.slows_anyone()):
            copies = self._through_receivers(packets, copies)
        received = joined(self._received, copies)
        done = received.end_s <= due_s
        self._received = where(received, ~done)
        return where(received, done)

    def _send_on(self, copies: Copies) -> None:
        self._flying = joined(self._flying, copies)

    def _receivers_limit(self) -> bool:
        """Whether a receiver could be sent more than it can take."""
        return bool(self._receive_rates_bps.min() < np.inf)

    def _through_receivers(self, packets: Packets, copies: Copies) -> Copies:
        copies = where(copies, np.argsort(copies.start_s, kind="stable"))
        to, sizes = copies.recipients, packets.lengths[copies.rows] + HEADER_BYTES
        rates = self.conditions.rates_bps(self._receive_rates_bps, to, copies.start_s)
        start_s = serve(to, copies.start_s, sizes, rates, self._queue_bytes, self._receiver_free_s)
        copies = copies._replace(end_s=np.maximum(start_s + 8 * sizes / rates, copies.end_s))
        return self._drop(copies, np.isnan(start_s), "receive_queue")

    def _drop(self, table: _Table, dropped: Flags, cause: str) -> _Table:
        self.ledger.dropped[cause] += int(dropped.sum())
        return where(table, ~dropped)
