"""The ideal channel: packets never disturb each other, and a radio hears while it transmits."""

from typing import NamedTuple

import numpy as np

from ..core.arrays import Flags, Indices, Vector, spans
from ..core.clock import SLACK_S
from .batches import Packets
from .channel import BURST, NO_ROWS, NO_TIMES, Channel, Copies, joined, where
from .conditions import Conditions
from .link_log import ARRIVES, Ledger
from .queues import serve
from .records import HEADER_BYTES
from .setup import MediumSetup


class _Timed(NamedTuple):
    """Packets, and when the first bit and the last leave the sender."""

    rows: Indices = NO_ROWS
    serials: Indices = NO_ROWS
    start_s: Vector = NO_TIMES
    end_s: Vector = NO_TIMES


class IdealChannel(Channel):
    def __init__(self, setup: MediumSetup, conditions: Conditions, ledger: Ledger) -> None:
        super().__init__(setup, conditions, ledger)
        self._transmitter_free_s = np.zeros(setup.count)
        self._delayed = _Timed()
        """To be handed to their transmitters later in this tick."""
        self._waiting = _Timed()
        """Accepted by their transmitters, and not yet started."""
        self._outlasting = _Timed()
        """Still on the air when the next tick starts."""

    def begin(self, packets: Packets) -> None:
        super().begin(packets)
        if len(self._outlasting.rows):
            self._flying, self._received = (self._still_clear(packets, each) for each in (self._flying, self._received))
            self._outlasting = self._beyond_this_tick(self._outlasting)
        self._launch(packets)

    def offer(self, packets: Packets, rows: Indices, serials: Indices) -> None:
        handed_s = self.conditions.now_s + np.maximum(packets.delays_s[rows], 0.0)
        offered, later = _Timed(rows, serials, handed_s, handed_s), handed_s > self.conditions.now_s
        if later.any():
            self._delayed, offered = joined(self._delayed, where(offered, later)), where(offered, ~later)
        self._accept(packets, offered)

    def end(self, packets: Packets) -> None:
        if len(self._delayed.rows):
            delayed, self._delayed = self._delayed, _Timed()
            self._accept(packets, where(delayed, np.argsort(delayed.start_s, kind="stable")))

    def waiting(self) -> int:
        return len(self._delayed.rows) + len(self._waiting.rows)

    def rows_in_use(self) -> list[Indices]:
        return [*super().rows_in_use(), self._delayed.rows, self._waiting.rows, self._outlasting.rows]

    def renumber(self, new_rows: Indices) -> None:
        super().renumber(new_rows)
        self._delayed, self._waiting, self._outlasting = (
            each._replace(rows=new_rows[each.rows]) for each in (self._delayed, self._waiting, self._outlasting)
        )

    def _accept(self, packets: Packets, offered: _Timed) -> None:
        senders, sizes = packets.senders[offered.rows], packets.lengths[offered.rows] + HEADER_BYTES
        rates = self.conditions.rates_bps(self.conditions.tables.radios["rate_bps"], senders, offered.start_s)
        start_s = serve(senders, offered.start_s, sizes, rates, self._queue_bytes, self._transmitter_free_s)
        accepted = offered._replace(start_s=start_s, end_s=start_s + 8 * sizes / rates)
        self._waiting = joined(self._waiting, self._drop(accepted, np.isnan(start_s), "transmit_queue"))
        self._launch(packets)

    def _launch(self, packets: Packets) -> None:
        """Put on the air what starts within this tick. Range is judged by the tick's true positions."""
        conditions = self.conditions
        due = self._waiting.start_s < conditions.next_s - SLACK_S
        if not due.any():
            return
        leaving, self._waiting = where(self._waiting, due), where(self._waiting, ~due)
        which, recipients = self._audience(packets, leaving.rows)
        rows, first_s, last_s = leaving.rows[which], leaving.start_s[which], leaving.end_s[which]
        senders = packets.senders[rows]
        latencies_s = conditions.latencies_s(senders, recipients, first_s)
        copies = Copies(rows, recipients, first_s + latencies_s, last_s + latencies_s)
        if self.setup.can_lose:
            from . import losses  # only now: a flawless radio need not compile it

            hops = (*conditions.tables, senders, recipients, first_s, last_s, latencies_s)
            cuts = losses.cuts(*hops)
            chances = losses.chances(*hops, leaving.serials[which], packets.lengths[rows] + HEADER_BYTES)
            copies = where(copies, self._survivors(np.where(cuts == ARRIVES, chances, cuts)))
            self._outlasting = joined(self._outlasting, self._beyond_this_tick(leaving))
            columns = leaving.start_s, leaving.start_s, leaving.end_s, packets.senders[leaving.rows], leaving.serials
            self.bursts.append(np.rec.fromarrays(columns, dtype=BURST))
        self._send_on(copies)

    def _audience(self, packets: Packets, rows: Indices) -> tuple[Indices, Indices]:
        """A copy of each packet for everyone that it reaches: which packet it is, and the recipient."""
        senders, to, graph = packets.senders[rows], packets.recipients[rows], self.conditions.audience
        counts = np.diff(graph.offsets)[senders]
        addressed = np.flatnonzero(to >= 0)
        if len(addressed):
            counts[addressed] = self.conditions.is_audible(senders[addressed], to[addressed]) & (counts[addressed] > 0)
        unheard = int((counts == 0).sum())
        self.ledger.dropped["range"] += unheard
        self.ledger.sent += int(counts.sum()) + unheard - len(rows)
        which = np.repeat(np.arange(len(rows)), counts)
        recipients = graph.members[spans(graph.offsets[senders], counts)]
        return which, np.where(to[which] >= 0, to[which], recipients) if len(addressed) else recipients

    def _beyond_this_tick(self, timed: _Timed) -> _Timed:
        return where(timed, timed.end_s > self.conditions.next_s + SLACK_S)

    def _still_clear(self, packets: Packets, copies: Copies) -> Copies:
        """Without those that have drifted into a jam, or behind the Earth, since they set out."""
        from . import losses

        off_air_s = np.zeros(len(packets.senders))
        off_air_s[self._outlasting.rows] = np.minimum(self._outlasting.end_s, self.conditions.next_s)
        on_air = np.flatnonzero(off_air_s[copies.rows])
        rows, now_s = copies.rows[on_air], np.full(len(on_air), self.conditions.now_s)
        ends = packets.senders[rows], copies.recipients[on_air]
        hops = (*self.conditions.tables, *ends, now_s, off_air_s[rows], np.zeros(len(rows)))
        fates = np.full(len(copies.rows), ARRIVES)
        fates[on_air] = losses.cuts(*hops)
        return where(copies, self._survivors(fates))

    def _survivors(self, fates: Indices) -> Flags:
        arrives = fates == ARRIVES
        self.ledger.drop(np.bincount(fates[~arrives]))
        return arrives
