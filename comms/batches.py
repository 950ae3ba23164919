"""What the world, the bus and a worker tell each other: one record of columns for each phase."""

import itertools
from collections.abc import Iterator, Sequence
from typing import NamedTuple, Self

import numpy as np

from ..core.arrays import Flags, Indices, Matrix, Octets, Vector, frozen, offsets_of, spans
from ..core.kernels import kernel, lean_helper
from ..core.records import Observation, RadioStatus
from .records import Inbox

UNTIMED = -1.0
"""The delay of a packet that leaves its timing to the radio."""
NO_STATUS = frozen(np.empty((0, len(RadioStatus._fields))))
_COPIES_AT_A_TIME = 4000
"""Of packets. Beacons then fill about half a megabyte."""


class Readings(NamedTuple):
    """World to worker: a row for each of the worker's spacecraft."""

    tick: int
    alive: Flags
    states: Matrix
    offsets: Indices
    """Spacecraft i senses rows `offsets[i] : offsets[i + 1]` of `neighbours` and `relative`."""
    neighbours: Indices
    relative: Matrix
    propellant_used_m_s: Vector
    attitudes: Matrix
    """No rows unless attitude is simulated."""
    hosts: Matrix
    """No rows unless there is a host. NaN where it is out of sight."""

    def observations(
        self, t_s: float, step_s: float, rows: list[int] | None = None, status: Matrix = NO_STATUS
    ) -> list[Observation]:
        """Of every spacecraft, or of those in these rows. `status` is that of `Deliveries`."""
        rows = list(range(len(self.states))) if rows is None else rows
        nothing, same = itertools.repeat(None), map(itertools.repeat, (self.tick, t_s, step_s))
        states, used = map(self.states.__getitem__, rows), self.propellant_used_m_s[rows].tolist()
        attitudes = map(self.attitudes.__getitem__, rows) if len(self.attitudes) else nothing
        hosts = [None if np.isnan(self.hosts[i, 0]) else self.hosts[i] for i in rows] if len(self.hosts) else nothing
        radios = map(RadioStatus._make, status[rows].tolist()) if len(status) else nothing
        seen = _split(self.offsets[rows], self.offsets[1:][rows], self.neighbours, self.relative)
        fields = zip(*same, states, *seen, used, attitudes, hosts, nothing, radios, strict=False)
        return list(map(tuple.__new__, itertools.repeat(Observation), fields))


class Positions(NamedTuple):
    """World to bus."""

    tick: int
    positions: Matrix
    gone: Indices = frozen(np.empty(0, np.int64))
    """Those that have re-entered."""


class Packets(NamedTuple):
    """Worker to bus, and the bus's own store. The bodies lie end to end in `data`."""

    senders: Indices
    recipients: Indices
    """-1 for a broadcast."""
    sent_s: Vector
    delays_s: Vector
    """After `sent_s`, or UNTIMED."""
    topics: Indices
    lengths: Indices
    data: Octets

    @classmethod
    def none(cls) -> Self:
        nobody = np.empty(0, np.int64)
        return cls(nobody, nobody, np.empty(0), np.empty(0), nobody, nobody, np.empty(0, np.uint8))

    @classmethod
    def joined(cls, parts: Sequence["Packets"]) -> Self:
        return cls(*map(np.concatenate, zip(*parts, strict=True)))

    def is_sound(self) -> bool:
        same_length = len({len(column) for column in self[:-1]}) == 1
        fits = self.lengths.min(initial=0) >= 0 and self.lengths.sum() == len(self.data)
        return same_length and fits and bool(np.isfinite(self.delays_s).all())

    def take(self, rows: Indices) -> "Packets":
        data = _gather(self.data, offsets_of(self.lengths), rows) if len(rows) else self.data[:0]
        return Packets._make([*(column[rows] for column in self[:-1]), data])


class Deliveries(NamedTuple):
    """Bus to worker: each packet once, and for each of the worker's spacecraft which of them it received."""

    last: bool
    """Whether the tick's radio rounds end here."""
    packets: Packets
    offsets: Indices
    """Spacecraft i received the packets in `rows[offsets[i] : offsets[i + 1]]`."""
    rows: Indices
    status: Matrix = NO_STATUS
    """In a tick's first round on a shared channel, a row of `RadioStatus` for each spacecraft."""

    @classmethod
    def none(cls, count: int) -> Self:
        """For so many spacecraft that have no radio."""
        return cls(True, Packets.none(), np.zeros(count + 1, np.int64), np.empty(0, np.int64))

    def inboxes(self, members: Sequence[int] | None = None) -> Iterator[Inbox | None]:
        """A private copy for each spacecraft, or for those in these rows. None where nothing arrived.

        A few are made at a time, and so are still in the processor's cache when they are read and dropped.
        """
        chosen = slice(None) if members is None else members
        firsts, counts, packets = self.offsets[:-1][chosen], np.diff(self.offsets)[chosen], self.packets
        if not (total := int(counts.sum())):
            return itertools.repeat(None, len(counts))
        starts, stride = offsets_of(packets.lengths), max(_COPIES_AT_A_TIME * len(counts) // total, 1)

        def some(at: int) -> list[Inbox | None]:
            part = slice(at, at + stride)
            rows, offsets = self.rows[spans(firsts[part], counts[part])], offsets_of(counts[part])
            columns = [
                frozen(each[rows]) for each in (packets.senders, packets.sent_s, packets.topics, packets.lengths)
            ]
            ends, data = offsets_of(packets.lengths[rows])[offsets], frozen(_gather(packets.data, starts, rows))
            fields = *_split(offsets[:-1], offsets[1:], *columns), *_split(ends[:-1], ends[1:], data)
            return [Inbox(*each) if len(each[0]) else None for each in zip(*fields, strict=True)]

        return itertools.chain.from_iterable(map(some, range(0, len(counts), stride)))


class Orders(NamedTuple):
    """Worker to world: the rows of every `Command`, each with its spacecraft's number in front."""

    burns: Matrix
    pulses: Matrix

    def is_sound(self) -> bool:
        widths = (self.burns.shape[1], self.pulses.shape[1])
        return widths == (6, 4) and all(np.isfinite(table).all() for table in self)

    @classmethod
    def joined(cls, parts: Sequence["Orders"]) -> Self:
        """In order of spacecraft, however they were packed."""
        tables = map(np.concatenate, zip(*parts, strict=True))
        return cls(*(table[np.argsort(table[:, 0], kind="stable")] for table in tables))


def _split(firsts: Indices, ends: Indices, *tables: np.ndarray) -> list[Iterator[np.ndarray]]:
    """The rows of each table from each of `firsts` to its end."""
    parts = list(map(slice, firsts.tolist(), ends.tolist()))
    return [map(table.__getitem__, parts) for table in tables]


@kernel
def _gather(data: Octets, starts: Indices, rows: Indices) -> Octets:
    total = 0
    for row in rows:
        total += starts[row + 1] - starts[row]
    gathered = np.empty(total, np.uint8)
    _copy_rows(data, starts, rows, gathered)
    return gathered


@lean_helper
def _copy_rows(data: Octets, starts: Indices, rows: Indices, gathered: Octets) -> None:
    at = 0
    for row in rows:
        body = data[starts[row] : starts[row + 1]]
        place = gathered[at : at + len(body)]
        for i in range(len(body)):
            place[i] = body[i]
        at += len(body)
