"""The radio's accounts, and its statistics over time."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ..astro.neighbours import Graph
from ..core.arrays import Flags, Indices, Out, Vector
from ..core.kernels import kernel

CAUSES = (
    *("range", "loss", "burst", "blackout", "partition", "jam", "dead", "transmit_queue", "receive_queue"),
    *("collision", "half_duplex", "noise", "occulted"),
)
ARRIVES = -1
"""A packet's fate is this, or a place in CAUSES."""
_TOTALS = (
    *("transmissions", "bytes_sent", "sent", "delivered", "bytes_delivered", "queued"),
    *("waiting", "repeats", "acknowledgements"),
)


@dataclass
class Ledger:
    """sent = delivered + queued + dropped, always.

    A broadcast counts once for each spacecraft in range when it goes on the air, and once until then or if
    nobody is in range. `transmissions` and `bytes_sent` count it once. They count repeats and acknowledgements too,
    which `sent` does not: a packet that is repeated has the fate of its last try, unless an earlier one arrived.
    """

    transmissions: int = 0
    bytes_sent: int = 0
    sent: int = 0
    delivered: int = 0
    bytes_delivered: int = 0
    queued: int = 0
    dropped: dict[str, int] = field(default_factory=lambda: dict.fromkeys(CAUSES, 0))
    waiting: int = 0
    """Those of `queued` that are in their transmitters still."""
    repeats: int = 0
    acknowledgements: int = 0
    age_mean_s: float | None = None
    """The mean over the samples so far, as is `channel_load`."""
    channel_load: float | None = None

    def drop(self, counts: Indices) -> None:
        """So many for each of the first causes."""
        for cause, count in zip(CAUSES, counts.tolist(), strict=False):
            self.dropped[cause] += count


class LinkSample(NamedTuple):
    """The network at one tick, after its radio rounds."""

    t_s: float
    neighbours_mean: float
    groups: int
    """Sets of living spacecraft joined by working links."""
    age_mean_s: float
    """Over the links in range: since the newest packet received was sent, or since the link formed."""
    channel_load: float
    """The share of the tick in which the average radio heard a carrier or sent one. NaN on the ideal channel."""
    ledger: Ledger
    """Totals so far."""


def link_columns(samples: Sequence[LinkSample]) -> dict[str, np.ndarray]:
    """The `links` table of a run folder."""
    kinds = {"t_s": float, "neighbours_mean": float, "groups": np.int64, "age_mean_s": float, "channel_load": float}
    columns = {name: np.array([getattr(row, name) for row in samples], kind) for name, kind in kinds.items()}
    for name in _TOTALS:
        columns[name] = np.array([getattr(row.ledger, name) for row in samples], np.int64)
    for cause in CAUSES:
        columns[f"dropped_{cause}"] = np.array([row.ledger.dropped[cause] for row in samples], np.int64)
    return columns


class Ages:
    """For each link in range, when the newest information that has crossed it was sent."""

    def __init__(self, count: int) -> None:
        self.graph = Graph(np.zeros(count + 1, np.int64), np.empty(0, np.int64))
        self.newest_s = np.empty(0)

    def regraph(self, graph: Graph, t_s: float) -> None:
        self.newest_s = _carried_over(*self.graph, self.newest_s, *graph, t_s)
        self.graph = graph

    def note(self, offsets: Indices, senders: Indices, sent_s: Vector) -> None:
        """Spacecraft i received rows `offsets[i] : offsets[i + 1]`."""
        _note(*self.graph, self.newest_s, offsets, senders, sent_s)

    def mean_s(self, t_s: float) -> float:
        return float(t_s - self.newest_s.mean()) if len(self.newest_s) else np.nan


def count_groups(graph: Graph, working: Flags, alive: Flags, *, both_ways: bool = True) -> int:
    """Within a group, a message can be relayed from anyone to anyone."""
    if both_ways and working.all():  # the usual case, in which the bus need not import scipy
        return len(set(_linked_groups(*graph)[alive].tolist()))
    # Links may now work one way only.
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import connected_components

    kept = np.append(0, np.cumsum(working))[graph.offsets]
    links = csr_array((np.ones(kept[-1]), graph.members[working], kept), shape=(len(alive), len(alive)))
    return len(np.unique(connected_components(links, connection="strong")[1][alive]))


@kernel
def _linked_groups(offsets: Indices, members: Indices) -> Indices:
    """For each spacecraft, the lowest number that it is joined to. Every link must work both ways."""
    groups, waiting = np.full(len(offsets) - 1, -1), np.empty(len(offsets), np.int64)
    for lowest in range(len(groups)):
        if groups[lowest] >= 0:
            continue
        groups[lowest], waiting[0], count = lowest, lowest, 1
        while count:
            count -= 1
            owner = waiting[count]
            for link in range(offsets[owner], offsets[owner + 1]):
                if groups[members[link]] < 0:
                    groups[members[link]], waiting[count] = lowest, members[link]
                    count += 1
    return groups


@kernel
def _carried_over(
    old_offsets: Indices, old_members: Indices, old: Vector, offsets: Indices, members: Indices, fresh: float
) -> Vector:
    values = np.empty(len(members))
    for owner in range(len(offsets) - 1):
        at, end = old_offsets[owner], old_offsets[owner + 1]
        for link in range(offsets[owner], offsets[owner + 1]):
            while at < end and old_members[at] < members[link]:
                at += 1
            values[link] = old[at] if at < end and old_members[at] == members[link] else fresh
    return values


@kernel
def _note(
    offsets: Indices, members: Indices, newest_s: Out[Vector], runs: Indices, senders: Indices, sent_s: Vector
) -> None:
    for owner in range(len(offsets) - 1):
        link, end = offsets[owner], offsets[owner + 1]
        for i in range(runs[owner], runs[owner + 1]):
            if i > runs[owner] and senders[i] < senders[i - 1]:  # senders ascend within each sending time
                link = offsets[owner]
            while link < end and members[link] < senders[i]:
                link += 1
            if link < end and members[link] == senders[i]:
                newest_s[link] = max(newest_s[link], sent_s[i])
