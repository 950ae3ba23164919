"""The radio medium: range, rate, latency, loss and faults, applied to real encoded bytes.

Radio rounds happen at the instant a tick starts. A packet that takes any time at all, on the air or
through latency, is read at the first tick at or after its arrival: no command rests on a later packet.
"""

import copy
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, TypeVar

import numpy as np

from ..astro.neighbours import graph_within
from ..core import draws
from ..core.arrays import Flags, Indices, Matrix, Vector, offsets_of, spans
from ..core.clock import SLACK_S, Clock
from ..core.faults import ActiveFault
from .batches import Deliveries, Packets, Positions
from .faults import AddedLatency, BurstyLoss, Dead, Hops, LinkFault, ReducedRate
from .link_log import Ages, Ledger, LinkSample, count_groups
from .queues import group_by, serve
from .radio import Radio
from .records import HEADER_BYTES

_Table = TypeVar("_Table", "_Waiting", "_Copies")


@dataclass(frozen=True)
class MediumSetup:
    count: int
    seed: int
    clock: Clock
    radio: Radio
    rounds: int
    active_faults: tuple[ActiveFault, ...] = ()
    record_every: int = 1


class _Waiting(NamedTuple):
    """Packets that a transmitter has accepted and not yet started on."""

    rows: Indices
    serials: Indices
    """How many packets the sender had handed over before: it keys the draws for loss."""
    start_s: Vector
    end_s: Vector


class _Copies(NamedTuple):
    """One packet on its way to one recipient. The times are of the first bit, and of the last."""

    rows: Indices
    recipients: Indices
    start_s: Vector
    end_s: Vector


def _none(kind: type[_Table]) -> _Table:
    return kind(np.empty(0, np.int64), np.empty(0, np.int64), np.empty(0), np.empty(0))


def _where(table: _Table, keep: Flags | Indices) -> _Table:
    if keep.dtype == bool and keep.all():
        return table
    return type(table)._make(column[keep] for column in table)


def _joined(first: _Table, second: _Table) -> _Table:
    return type(first)._make(map(np.concatenate, zip(first, second, strict=True))) if len(first.rows) else second


class Medium:
    """Each tick: `begin`, `deliver` and `transmit` in turn until `deliver` says it was the last, then `end`."""

    derived = ("setup",)

    def __init__(self, setup: MediumSetup) -> None:
        self.setup = setup
        self.ledger = Ledger()
        self._samples: list[LinkSample] = []
        self._tick = self._round = 0
        self._now_s = 0.0
        self._positions: Matrix = np.zeros((setup.count, 3))
        self._ages = Ages(setup.count)
        self._serials = np.zeros(setup.count, np.int64)
        self._transmitter_free_s = np.zeros(setup.count)
        self._receiver_free_s = np.zeros(setup.count)
        self._store = Packets.none()
        self._waiting = _none(_Waiting)
        self._flying = _none(_Copies)
        self._received = _none(_Copies)

    def begin(self, truth: Positions) -> None:
        self._tick, self._positions = truth
        self._round, self._now_s = 0, self.setup.clock.time_s(truth.tick)
        self._ages.regraph(graph_within(self._positions, self.setup.radio.range_m), self._now_s)
        self._launch()

    def transmit(self, outboxes: Sequence[Packets]) -> None:
        packets = Packets.joined(outboxes)
        if not len(packets.senders):
            return
        packets = packets.take(np.argsort(packets.senders, kind="stable"))
        senders, sizes = packets.senders, packets.lengths + HEADER_BYTES
        serials = self._serials[senders] + np.arange(len(senders)) - np.searchsorted(senders, senders)
        self._serials += np.bincount(senders, minlength=self.setup.count)
        self.ledger.transmissions += len(senders)
        self.ledger.bytes_sent += int(sizes.sum())
        self.ledger.sent += len(senders)

        radio, now_s = self.setup.radio, np.full(len(senders), self._now_s)
        rates = self._rates(radio.rate_bps, senders, now_s)
        start_s = serve(senders, now_s, sizes, rates, radio.queue_bytes, self._transmitter_free_s)
        rows = len(self._store.senders) + np.arange(len(senders))
        offered = _Waiting(rows, serials, start_s, start_s + 8 * sizes / rates)
        self._store = Packets.joined([self._store, packets])
        self._waiting = _joined(self._waiting, self._drop(offered, np.isnan(start_s), "transmit_queue"))
        self._launch()

    def deliver(self, memberships: Sequence[Indices]) -> list[Deliveries]:
        """What has arrived by now, for each worker's spacecraft."""
        self._receive()
        due = self._received.end_s <= self._now_s + SLACK_S
        arrived, self._received = _where(self._received, due), _where(self._received, ~due)
        if (np.diff(arrived.rows) < 0).any():
            arrived = _where(arrived, np.argsort(arrived.rows, kind="stable"))
        offsets, rows = group_by(arrived.recipients, arrived.rows, self.setup.count)
        self._ages.note(offsets, self._store.senders[rows], self._store.sent_s[rows])
        self.ledger.delivered += len(rows)
        self.ledger.bytes_delivered += int(self._store.lengths[rows].sum()) + HEADER_BYTES * len(rows)
        self.ledger.queued = sum(len(table.rows) for table in (self._waiting, self._flying, self._received))

        last = self._round == self.setup.rounds or (self._round > 0 and not len(rows))
        self._round += 1
        deliveries = []
        for members in memberships:
            counts = np.diff(offsets)[members]
            packets, (theirs,) = self._only(rows[spans(offsets[members], counts)])
            deliveries.append(Deliveries(last, packets, offsets_of(counts), theirs))
        self._forget_what_is_done()
        return deliveries

    def end(self) -> None:
        """Apart from `deliver`, so that the spacecraft need not wait for the statistics."""
        if self._tick % self.setup.record_every == 0 or self._tick == self.setup.clock.ticks - 1:
            self._samples.append(self._sample())

    def take_samples(self) -> list[LinkSample]:
        samples, self._samples = self._samples, []
        return samples

    def _launch(self) -> None:
        """Put on the air what starts within this tick. Range is judged by the tick's true positions."""
        due = self._waiting.start_s < self.setup.clock.time_s(self._tick + 1) - SLACK_S
        if not due.any():
            return
        leaving, self._waiting = _where(self._waiting, due), _where(self._waiting, ~due)
        which, recipients = self._audience(leaving.rows)
        rows, depart_s = leaving.rows[which], leaving.start_s[which]
        senders = self._store.senders[rows]
        latency_s: float | Vector = self.setup.radio.latency_s
        for active in self.setup.active_faults:
            if isinstance(active.fault, AddedLatency):
                slowed = active.hits(senders, depart_s) | active.hits(recipients, depart_s)
                latency_s = latency_s + active.fault.latency_s * slowed
        copies = _Copies(rows, recipients, depart_s + latency_s, leaving.end_s[which] + latency_s)

        hops = Hops(senders, recipients, depart_s, copies.end_s, self._positions)
        lost = np.zeros(len(rows), bool)
        for cause, struck in self._cuts(hops) + self._chances(hops, leaving.serials[which]):
            self.ledger.dropped[cause] += int((struck & ~lost).sum())
            lost |= struck
        self._flying = _joined(self._flying, _where(copies, ~lost))

    def _audience(self, rows: Indices) -> tuple[Indices, Indices]:
        """A copy of each packet for everyone that it reaches: which packet it is, and the recipient."""
        senders, to, graph = self._store.senders[rows], self._store.recipients[rows], self._ages.graph
        counts = np.diff(graph.offsets)[senders]
        addressed = np.flatnonzero(to >= 0)
        gaps = np.linalg.norm(self._positions[senders[addressed]] - self._positions[to[addressed]], axis=1)
        counts[addressed] = (gaps <= self.setup.radio.range_m) & (counts[addressed] > 0)
        unheard = int((counts == 0).sum())
        self.ledger.dropped["range"] += unheard
        self.ledger.sent += int(counts.sum()) + unheard - len(rows)
        which = np.repeat(np.arange(len(rows)), counts)
        recipients = graph.members[spans(graph.offsets[senders], counts)]
        return which, np.where(to[which] >= 0, to[which], recipients) if len(addressed) else recipients

    def _cuts(self, hops: Hops) -> list[tuple[str, Flags]]:
        return [
            (active.fault.cause, active.fault.cuts(active, hops))
            for active in self.setup.active_faults
            if isinstance(active.fault, LinkFault) and not isinstance(active.fault, BurstyLoss)
        ]

    def _chances(self, hops: Hops, serials: Indices) -> list[tuple[str, Flags]]:
        keys = (hops.senders, serials, hops.recipients)
        losses = [
            (
                active.fault.cause,
                draws.uniform(active.seed, "loss", *keys) < active.fault.chance(active, hops),
            )
            for active in self.setup.active_faults
            if isinstance(active.fault, BurstyLoss)
        ]
        if self.setup.radio.loss:
            losses.append(("loss", draws.uniform(self.setup.seed, "loss", *keys) < self.setup.radio.loss))
        return losses

    def _receive(self) -> None:
        """Queue at their receivers the copies whose first bit has arrived."""
        radio, here = self.setup.radio, self._flying.start_s <= self._now_s + SLACK_S
        copies, self._flying = _where(self._flying, here), _where(self._flying, ~here)
        rate_bps = radio.receive_rate_bps or radio.rate_bps
        if rate_bps < np.inf or any(isinstance(active.fault, ReducedRate) for active in self.setup.active_faults):
            copies = _where(copies, np.argsort(copies.start_s, kind="stable"))
            to, sizes = copies.recipients, self._store.lengths[copies.rows] + HEADER_BYTES
            rates = self._rates(rate_bps, to, copies.start_s)
            start_s = serve(to, copies.start_s, sizes, rates, radio.queue_bytes, self._receiver_free_s)
            copies = copies._replace(end_s=np.maximum(start_s + 8 * sizes / rates, copies.end_s))
            copies = self._drop(copies, np.isnan(start_s), "receive_queue")
        self._received = _joined(self._received, copies)

    def _rates(self, nominal_bps: float, radios: Indices, t_s: Vector) -> Vector:
        rates = np.full(len(radios), nominal_bps)
        for active in self.setup.active_faults:
            if isinstance(active.fault, ReducedRate):
                np.minimum(rates, active.fault.rate_bps, out=rates, where=active.hits(radios, t_s))
        return rates

    def _drop(self, table: _Table, dropped: Flags, cause: str) -> _Table:
        self.ledger.dropped[cause] += int(dropped.sum())
        return _where(table, ~dropped)

    def _only(self, *references: Indices) -> tuple[Packets, list[Indices]]:
        """The stored packets that these rows refer to, and the rows renumbered to match."""
        used = np.zeros(len(self._store.senders), bool)
        for rows in references:
            used[rows] = True
        renumbered = np.cumsum(used) - 1
        return self._store.take(np.flatnonzero(used)), [renumbered[rows] for rows in references]

    def _forget_what_is_done(self) -> None:
        self._store, rows = self._only(self._waiting.rows, self._flying.rows, self._received.rows)
        self._waiting = self._waiting._replace(rows=rows[0])
        self._flying = self._flying._replace(rows=rows[1])
        self._received = self._received._replace(rows=rows[2])

    def _sample(self) -> LinkSample:
        graph, now_s = self._ages.graph, self._now_s
        working, alive = np.ones(len(graph.members), bool), np.ones(self.setup.count, bool)
        if self.setup.active_faults:
            for _, cut in self._cuts(Hops(graph.owners(), graph.members, now_s, now_s, self._positions)):
                working &= ~cut
        for active in self.setup.active_faults:
            if isinstance(active.fault, Dead):
                alive &= ~(active.victims & active.in_effect(now_s))
        neighbours = float(working.sum() / max(alive.sum(), 1))
        groups = count_groups(graph, working, alive)
        return LinkSample(now_s, neighbours, groups, self._ages.mean_s(now_s), copy.deepcopy(self.ledger))
