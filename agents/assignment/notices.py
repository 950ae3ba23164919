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
_INVITATION = 1
"""The serial of a notice without an offer, if its sender will make none before the answers are in."""
_UNINVITED = 0.4
"""What an offer is worth, against an invited one, if the neighbour may be bound by the time that it arrives."""
_FIELDS = ("stage", "ticket", "version", "partner", "serial", "wanted", "wanted_version", "sender")
_NOTICE = np.dtype((np.record, [*((name, "<u2") for name in _FIELDS), ("drift", "<f4", (6,))]))
_HEAD, _VERDICT = struct.Struct(f"<{len(_FIELDS)}H"), struct.Struct("<HH?")
_BYTES, _VERDICT_BYTES = _NOTICE.itemsize, _VERDICT.size
SMALLEST_BYTES = HEADER_BYTES + _BYTES + _VERDICT_BYTES
_MOST_ROWS, _PROBES = 256, 4
"""A spacecraft with more neighbours than fit on its board has partners enough among those that do."""
_SIGHTING = np.dtype((np.record, [(name, "<u2") for name in ("ticket", "version", "tick")]))
_MOST_SIGHTINGS = 1024
"""The newest version seen of each ticket is kept, with the tick that brought it. Beyond so many, they share rows."""
_OVERDUE_TICKS = 2
"""A maker should have learnt its outcome so long after a bystander did."""
_UNKNOWN = -1


class Notice(NamedTuple):
    sender: int
    ticket: Ticket
    offer: Offer | None
    verdicts: list[Verdict]
    outcome: bool | None
    """Whether the offer was accepted, if that shows in what has been overheard."""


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
        self._sightings = np.zeros(min(count, _MOST_SIGHTINGS) * _SIGHTING.itemsize, np.uint8)

    def packet(self, trader: Trader, drift: Vector, inviting: bool, verdicts: Iterable[Verdict]) -> Packet:
        partner, serial, wanted = trader.offer or (_NOBODY, _INVITATION * inviting, (0, 0))
        head = _HEAD.pack(self._stage, *trader.ticket, partner, serial, *wanted, trader.number)
        tail = b"".join(_VERDICT.pack(*each) for each in verdicts)
        return Packet(head + drift.astype("<f4").tobytes() + tail, topic=_TOPIC)

    def post(self, inbox: Inbox, trader: Trader, tick: int) -> tuple[int, int, list[Notice]]:
        """How many notices came, how many of them told of a trade, and those that this trader can act on."""
        wanted = trader.offer.wanted.number if trader.offer else _NOBODY
        ours = self._stage, trader.number, trader.ticket.number, wanted, tick
        kept = self._cells, self._heard_ticks, self._sightings
        heard, trades, spans = _post(inbox.topics, inbox.lengths, inbox.data, *ours, *kept)
        return heard, trades, [_read(inbox.data[start:end].tobytes(), known) for start, end, known in spans.tolist()]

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


def _read(body: bytes, outcome: int = _UNKNOWN) -> Notice:
    _, ticket, version, partner, serial, wanted, wanted_version, sender = _HEAD.unpack_from(body)
    offer = None if partner == _NOBODY else Offer(partner, serial, Ticket(wanted, wanted_version))
    verdicts = [Verdict(*each) for each in _VERDICT.iter_unpack(body[_BYTES:])]
    return Notice(sender, Ticket(ticket, version), offer, verdicts, None if outcome == _UNKNOWN else bool(outcome))


@kernel
def _post(
    topics: Indices, lengths: Indices, data: Octets, stage: int, number: int, ticket: int, wanted: int, tick: int,
    cells: Out[Octets], heard_ticks: Out[Indices], sighted: Out[Octets],
) -> tuple[int, int, IndexMatrix]:  # fmt: skip
    rows, sightings, scratch = cells.view(_NOTICE), sighted.view(_SIGHTING), np.empty(_BYTES, np.uint8)
    notice, spans = scratch.view(_NOTICE)[0], np.empty((len(topics), 3), np.int64)
    heard = trades = found = end = 0
    for row in range(len(rows)):  # earlier invitations have lapsed
        rows[row].serial = 0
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
        _sight(sightings, notice.ticket, notice.version, tick)
        outcome = _UNKNOWN
        if notice.partner != _NOBODY:  # as in `Trader.notice`
            if _has_gone_on(sightings, notice.ticket, notice.version, tick):
                outcome = 1
            elif _has_gone_on(sightings, notice.wanted, notice.wanted_version, tick):
                outcome = 0
        concerns_us = outcome != _UNKNOWN or notice.partner == number or notice.ticket in (ticket, wanted)
        for at in range(start + _BYTES, end, _VERDICT_BYTES):
            concerns_us |= int(data[at]) + 256 * int(data[at + 1]) == number
        if concerns_us:
            spans[found, 0], spans[found, 1], spans[found, 2], found = start, end, outcome, found + 1
    return heard, trades, spans[:found]


@lean_helper
def _sight(sightings: np.ndarray, ticket: int, version: int, tick: int) -> None:
    last = sightings[int(ticket) % len(sightings)]
    if version > (last.version if last.ticket == ticket else 0):
        last.ticket, last.version, last.tick = ticket, version, tick % 2**16


@lean_helper
def _has_gone_on(sightings: np.ndarray, ticket: int, version: int, tick: int) -> bool:
    last = sightings[int(ticket) % len(sightings)]
    return last.ticket == ticket and last.version > version and (tick - int(last.tick)) % 2**16 >= _OVERDUE_TICKS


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
        taken, worth = _cost(market, drift, notice.ticket), 1.0 if notice.serial == _INVITATION else _UNINVITED
        if worth * (before - _total(taken, 0.0, squared)) <= most:  # not even if our ticket cost them nothing
            continue
        after = _total(taken, _cost(market, theirs, ticket), squared)
        if after < before * (1 - margin) and worth * (before - after) > most:
            best, most = row, worth * (before - after)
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
