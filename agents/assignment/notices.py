"""The packets of `swap`, and a spacecraft's board of the latest from each neighbour.

A notice says which ticket its sender holds, where it would coast to, and what it offers. Verdicts on the offers of
others follow it. Its size does not depend on that of the swarm.
"""

import math
import struct
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from ...comms.records import HEADER_BYTES, RAW, Inbox, Packet
from ...core.arrays import IndexMatrix, Indices, Matrix, Octets, Out, Stack, Vector
from ...core.kernels import kernel, lean_helper
from .trading import Offer, Ticket, Trader, Verdict

_TOPIC = 138
_TOPIC_BYTES = np.int64(_TOPIC + RAW).tobytes()
_NOBODY = 2**16 - 1
_FIELDS = ("stage", "ticket", "version", "partner", "serial", "wanted", "wanted_version", "sender")
_NOTICE = np.dtype((np.record, [*((name, "<u2") for name in _FIELDS), ("drift", "<f4", (6,))]))
_HEAD, _VERDICT = struct.Struct(f"<{len(_FIELDS)}H"), struct.Struct("<HH?")
_BYTES, _VERDICT_BYTES = _NOTICE.itemsize, _VERDICT.size
SMALLEST_BYTES = HEADER_BYTES + _BYTES + _VERDICT_BYTES
_MOST_ROWS, _PROBES = 256, 4
"""A spacecraft with more neighbours than fit on its board has partners enough among those that do."""


class Notice(NamedTuple):
    sender: int
    ticket: Ticket
    offer: Offer | None
    verdicts: list[Verdict]


class Market(NamedTuple):
    """What tickets cost. Ticket k is for the cheapest of slots k, k + `tickets`, and so on."""

    slots: Matrix
    tickets: int
    of_drift: Stack
    of_slot: Stack
    """The cost is the sum over k of the length of `of_drift[k] @ drift - of_slot[k] @ slot`."""


class Terms(NamedTuple):
    margin: float
    """The share of what the two would spend that a trade must save."""
    squared: bool
    """Whether costs count by their squares."""
    heard_since: int
    """The tick before which notices do not count."""


class Board:
    def __init__(self, stage: int, count: int) -> None:
        """`stage` tells this formation's notices from those of another, and `count` is the size of the swarm."""
        self._stage = stage
        self._cells = np.full(min(count, _MOST_ROWS) * _BYTES, 0xFF, np.uint8)
        self._heard_ticks = np.full(min(count, _MOST_ROWS), -1)

    def packet(self, trader: Trader, drift: Vector, verdicts: Iterable[Verdict]) -> Packet:
        partner, serial, wanted = trader.offer or (_NOBODY, 0, (0, 0))
        head = _HEAD.pack(self._stage, *trader.ticket, partner, serial, *wanted, trader.number)
        tail = b"".join(_VERDICT.pack(*each) for each in verdicts)
        return Packet(head + drift.astype("<f4").tobytes() + tail, topic=_TOPIC)

    def post(self, inbox: Inbox, trader: Trader, tick: int) -> tuple[int, int, list[Notice]]:
        """How many notices came, how many of them told of a trade, and those that concern this trader."""
        wanted = trader.offer.wanted.number if trader.offer else _NOBODY
        ours = self._stage, trader.number, trader.ticket.number, wanted, tick
        heard, trades, spans = _post(inbox.topics, inbox.lengths, inbox.data, *ours, self._cells, self._heard_ticks)
        return heard, trades, [_read(inbox.data[start:end].tobytes()) for start, end in spans.tolist()]

    def best_trade(self, market: Market, drift: Vector, ticket: int, terms: Terms) -> tuple[int, Ticket] | None:
        """The free neighbour with whom a trade saves most, if it meets these terms."""
        row = _best_row.unchecked(self._cells, self._heard_ticks, *market, drift, ticket, *terms)
        if row < 0:
            return None
        notice = _read(self._cells[row * _BYTES : (row + 1) * _BYTES].tobytes())
        return notice.sender, notice.ticket


def may_hold_notices(inbox: Inbox) -> bool:
    """A search of the bytes is several times quicker than any comparison by numpy."""
    return _TOPIC_BYTES in inbox.topics.tobytes()


def verdicts_that_fit(budget_bytes: float) -> int:
    return int((min(budget_bytes, 2**16) - HEADER_BYTES - _BYTES) // _VERDICT_BYTES)


def cheapest_slot(market: Market, drift: Vector, ticket: int) -> int | None:
    numbers = np.arange(ticket, len(market.slots), market.tickets)
    misses = market.of_drift @ drift - np.einsum("kij,sj->ski", market.of_slot, market.slots[numbers])
    return int(numbers[np.linalg.norm(misses, axis=2).sum(axis=1).argmin()]) if len(numbers) else None


def _read(body: bytes) -> Notice:
    _, ticket, version, partner, serial, wanted, wanted_version, sender = _HEAD.unpack_from(body)
    offer = None if partner == _NOBODY else Offer(partner, serial, Ticket(wanted, wanted_version))
    return Notice(
        sender, Ticket(ticket, version), offer, [Verdict(*each) for each in _VERDICT.iter_unpack(body[_BYTES:])]
    )


@kernel
def _post(
    topics: Indices, lengths: Indices, data: Octets, stage: int, number: int, ticket: int, wanted: int, tick: int,
    cells: Out[Octets], heard_ticks: Out[Indices],
) -> tuple[int, int, IndexMatrix]:  # fmt: skip
    rows, scratch = cells.view(_NOTICE), np.empty(_BYTES, np.uint8)
    notice, spans = scratch.view(_NOTICE)[0], np.empty((len(topics), 2), np.int64)
    heard = trades = found = end = 0
    for i in range(len(topics)):
        start, end = end, end + lengths[i]
        if topics[i] != _TOPIC + RAW or lengths[i] < _BYTES or (lengths[i] - _BYTES) % _VERDICT_BYTES:
            continue
        _copy(data, start, scratch, 0)
        if notice.stage != stage:
            continue
        row = _row_for(rows, heard_ticks, notice.sender)
        heard, trades = heard + 1, trades + (rows[row].sender == notice.sender and rows[row].ticket != notice.ticket)
        _copy(scratch, 0, cells, row * _BYTES)
        heard_ticks[row] = tick
        concerns_us = notice.partner == number or notice.ticket == ticket or notice.ticket == wanted
        for at in range(start + _BYTES, end, _VERDICT_BYTES):
            concerns_us |= int(data[at]) + 256 * int(data[at + 1]) == number
        if concerns_us:
            spans[found, 0], spans[found, 1], found = start, end, found + 1
    return heard, trades, spans[:found]


@lean_helper
def _copy(source: Octets, start: int, target: Octets, at: int) -> None:
    for byte in range(_BYTES):
        target[np.uint64(at + byte)] = source[np.uint64(start + byte)]


@lean_helper
def _row_for(rows: np.ndarray, heard_ticks: Indices, sender: int) -> int:
    """Its own row, or else the one that has gone longest without news."""
    stalest = int(sender) % len(rows)
    for probe in range(_PROBES):
        row = (int(sender) + probe) % len(rows)
        if rows[row].sender == sender:
            return row
        if heard_ticks[row] < heard_ticks[stalest]:
            stalest = row
    return stalest


@kernel
def _best_row(
    cells: Out[Octets], heard_ticks: Indices, slots: Matrix, tickets: int, of_drift: Stack, of_slot: Stack,
    drift: Vector, ticket: int, margin: float, squared: bool, heard_since: int,
) -> int:  # fmt: skip
    market, rows, theirs = Market(slots, tickets, of_drift, of_slot), cells.view(_NOTICE), np.empty(6)
    own, best, most = _cost(market, drift, ticket), -1, 0.0
    for row in range(len(rows)):
        notice = rows[row]
        if heard_ticks[row] < heard_since or notice.partner != _NOBODY or notice.ticket == ticket:
            continue
        for axis in range(6):
            theirs[axis] = notice.drift[axis]
        before = _total(own, _cost(market, theirs, notice.ticket), squared)
        taken = _cost(market, drift, notice.ticket)
        if before - _total(taken, 0.0, squared) <= most:  # not even if our ticket cost them nothing
            continue
        after = _total(taken, _cost(market, theirs, ticket), squared)
        if after < before * (1 - margin) and before - after > most:
            best, most = row, before - after
    return best


@lean_helper
def _total(one: float, other: float, squared: bool) -> float:
    return one * one + other * other if squared else one + other


@lean_helper
def _cost(market: Market, drift: Vector, ticket: int) -> float:
    """A ticket for no slot is free: its holder is a spare."""
    least = math.inf if ticket < len(market.slots) else 0.0
    for slot in range(int(ticket), len(market.slots), market.tickets):
        total = 0.0
        for k in range(len(market.of_drift)):
            squares = 0.0
            for i in range(market.of_drift.shape[1]):
                miss = 0.0
                for j in range(6):
                    miss += market.of_drift[k, i, j] * drift[j] - market.of_slot[k, i, j] * market.slots[slot, j]
                squares += miss * miss
            total += math.sqrt(squares)
        least = min(least, total)
    return least
