"""The radio medium: it keeps the packets' real encoded bytes and the accounts, and leaves the air to a channel.

Radio rounds happen at the instant a tick starts. A packet that takes any time at all, on the air or
through latency, is read at the first tick at or after its arrival: no command rests on a later packet.
"""

import copy
import importlib
import pkgutil
from collections.abc import Sequence

import numpy as np

from ..core.arrays import Flags, Indices, offsets_of, spans
from .batches import NO_STATUS, Deliveries, Packets, Positions
from .channel import Bursts, Channel
from .conditions import Conditions
from .link_log import ARRIVES, Ages, Ledger, LinkSample, count_groups
from .queues import group_by
from .records import HEADER_BYTES
from .setup import MediumSetup

__all__ = ["Medium", "MediumSetup", "channel_type"]

_CHANNELS = {"ideal": "ideal:IdealChannel", "shared": "shared.channel:SharedChannel"}


def channel_type(setup: MediumSetup) -> type[Channel]:
    """It is imported only now, with all that it will need. What has been imported is compiled ahead of a run."""
    if setup.can_lose:
        importlib.import_module(".losses", __package__)
    return pkgutil.resolve_name(f"{__package__}.{_CHANNELS[setup.radio.channel]}")


class Medium:
    """Each tick: `begin`, `deliver` and `transmit` in turn until `deliver` says it was the last, then `end`."""

    derived = ("setup", "_conditions")

    def __init__(self, setup: MediumSetup) -> None:
        self.setup = setup
        self.ledger = Ledger()
        self._conditions = Conditions(setup)
        self._channel = channel_type(setup)(setup, self._conditions, self.ledger)
        self._samples: list[LinkSample] = []
        self._tick = self._round = self._aged_samples = self._loaded_samples = 0
        self._ages = Ages(setup.count)
        self._serials = np.zeros(setup.count, np.int64)
        self._store = Packets.none()

    def begin(self, truth: Positions) -> None:
        self._tick, self._round = truth.tick, 0
        self._conditions.move_to(truth)
        self._ages.regraph(self._conditions.sources, self._conditions.now_s)
        self._channel.begin(self._store)

    def transmit(self, outboxes: Sequence[Packets]) -> None:
        packets = Packets.joined(outboxes)
        if not len(packets.senders):
            return
        packets = packets.take(np.argsort(packets.senders, kind="stable"))
        senders, places = packets.senders, np.arange(len(packets.senders))
        serials = self._serials[senders] + places - np.searchsorted(senders, senders)
        self._serials += np.bincount(senders, minlength=self.setup.count)
        self.ledger.transmissions += len(senders)
        self.ledger.bytes_sent += int(packets.lengths.sum()) + HEADER_BYTES * len(senders)
        self.ledger.sent += len(senders)
        rows, self._store = len(self._store.senders) + places, Packets.joined([self._store, packets])
        self._channel.offer(self._store, rows, serials)

    def deliver(self, memberships: Sequence[Indices]) -> list[Deliveries]:
        """What has arrived by now, for each worker's spacecraft."""
        rows, recipients, *_ = self._channel.arrivals(self._store)
        if (np.diff(rows) < 0).any():
            starts, recipients = group_by(rows, recipients, len(self._store.senders))
            rows = np.repeat(np.arange(len(starts) - 1), np.diff(starts))
        offsets, rows = group_by(recipients, rows, self.setup.count)
        self._ages.note(offsets, self._store.senders[rows], self._store.sent_s[rows])
        self.ledger.delivered += len(rows)
        self.ledger.bytes_delivered += int(self._store.lengths[rows].sum()) + HEADER_BYTES * len(rows)

        last = self._round == self.setup.rounds or (self._round > 0 and not len(rows))
        status = NO_STATUS if self._round else self._channel.status()
        self._round += 1
        deliveries = []
        for members in memberships:
            counts = np.diff(offsets)[members]
            theirs = rows[spans(offsets[members], counts)]
            packets, new_rows = self._only([theirs])
            own_status = status[members] if len(status) else status
            deliveries.append(Deliveries(last, packets, offsets_of(counts), new_rows[theirs], own_status))
        if len(rows) or last:
            self._store, new_rows = self._only(self._channel.rows_in_use())
            self._channel.renumber(new_rows)
        return deliveries

    def end(self) -> None:
        """Apart from `deliver`, so that the spacecraft need wait neither for the air nor for the statistics."""
        self._channel.end(self._store)
        self.ledger.waiting = self._channel.waiting()
        self.ledger.queued = self.ledger.waiting + self._channel.on_their_way()
        if self._tick % self.setup.record_every == 0 or self._tick == self.setup.clock.ticks - 1:
            self._samples.append(self._sample())

    def bursts(self) -> list[Bursts]:
        """What went on the air in this tick. The ideal channel lists it only where something could stop a packet."""
        return self._channel.bursts

    def take_samples(self) -> list[LinkSample]:
        samples, self._samples = self._samples, []
        return samples

    def _only(self, references: Sequence[Indices]) -> tuple[Packets, Indices]:
        """The stored packets that these rows refer to, and the new number of each old row."""
        used = np.zeros(len(self._store.senders), bool)
        for rows in references:
            used[rows] = True
        return self._store.take(np.flatnonzero(used)), np.cumsum(used) - 1

    def _sample(self) -> LinkSample:
        ledger, now_s = self.ledger, self._conditions.now_s
        working, alive = self._working_links(), self._conditions.alive()
        neighbours = float(working.sum() / max(alive.sum(), 1))
        groups = count_groups(self._ages.graph, working, alive, both_ways=not self.setup.radios)
        age_s, load = self._ages.mean_s(now_s), self._channel.load()
        ledger.age_mean_s, self._aged_samples = _mean_with(age_s, ledger.age_mean_s, self._aged_samples)
        ledger.channel_load, self._loaded_samples = _mean_with(load, ledger.channel_load, self._loaded_samples)
        return LinkSample(now_s, neighbours, groups, age_s, load, copy.deepcopy(ledger))

    def _working_links(self) -> Flags:
        graph, conditions = self._ages.graph, self._conditions
        if not (self.setup.has_radio_faults or self.setup.radio.link):
            return np.ones(len(graph.members), bool)
        from . import losses

        now_s, at_once = np.full(len(graph.members), conditions.now_s), np.zeros(len(graph.members))
        return losses.cuts(*conditions.tables, graph.members, graph.owners(), now_s, now_s, at_once) == ARRIVES


def _mean_with(value: float, mean: float | None, count: int) -> tuple[float | None, int]:
    """A mean of so many values and their number, once this one is added. NaN is left out."""
    return (mean, count) if np.isnan(value) else (((mean or 0.0) * count + value) / (count + 1), count + 1)
