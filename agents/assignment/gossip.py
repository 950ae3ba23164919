"""A table that the swarm keeps in common by gossip. Of two entries in one row, the higher rank wins.

Merging in any order, any number of times, gives the same table, so loss and delay cost only time. News is
passed on once. Whoever still lacks something sends checksums, and neighbours repeat the blocks that differ.
Every packet starts with its epoch: the tick that the table speaks of.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...comms.records import HEADER_BYTES, RAW, Inbox, Packet
from ...core.arrays import Indices, Octets, Out, Vector
from ...core.kernels import helper, kernel

_NEWS, _CHECKSUMS = 136, 137
_EPOCH_BYTES, _ROW_BYTES = 4, 2
_MOST_BLOCKS = 16
_MOST_BYTES = 2**19
_WELL_KNOWN, _REPEAT, _FRESH = 1, 4, 8
"""How urgent it is to send an entry. Each time that a neighbour sends it, it becomes less so."""


class Heard(NamedTuple):
    news: int
    """How many entries changed."""
    epoch: int
    """The latest in any packet, or -1 if none was about the table."""
    senders: int
    """Packets in a row from one sender count once."""
    oldest_s: float
    gaps: int
    """How many blocks differed from a neighbour's, though nothing was on its way: a sign of loss."""


class GossipTable:
    """Entries are big-endian records, ranked by their first six bytes. An empty one is all zeros."""

    def __init__(self, epoch: int, rows: int, width: int) -> None:
        self.epoch = epoch
        self.width = width
        self._cells = np.zeros(rows * width, np.uint8)
        self._due = np.zeros(rows, np.uint8)

    def entries(self, layout: np.dtype) -> NDArray[np.void]:
        return self._cells.view(layout)

    def post(self, row: int, layout: np.dtype, entry: tuple[object, ...]) -> None:
        self.entries(layout)[row] = entry
        self._due[row] = _FRESH

    def merge(self, inbox: Inbox, changed_s: float) -> Heard:
        """`changed_s` is when this table last changed: older checksums would differ for no good reason."""
        columns = inbox.senders, inbox.topics, inbox.sent_s, inbox.lengths, inbox.data
        return Heard(*_merge(*columns, self.epoch, changed_s, self._cells, self._due))

    def smallest_packet_bytes(self) -> int:
        return HEADER_BYTES + _EPOCH_BYTES + max(_ROW_BYTES + self.width, 2 * _blocks(len(self._due)))

    def news(self, budget_bytes: float, turn: int, *, sparingly: bool = False) -> Packet | None:
        """As much as fits, the urgent first. Ties go by `turn`, so that neighbours choose differently.

        `sparingly` leaves out what several neighbours have already sent, even if there is room.
        """
        if sparingly:
            self._due[self._due <= _WELL_KNOWN] = 0
        room = (min(budget_bytes, _MOST_BYTES) - HEADER_BYTES - _EPOCH_BYTES) // (_ROW_BYTES + self.width)
        body = _take_due(self._cells, self._due, int(room), turn % len(self._due))
        return self._packet(body, _NEWS) if len(body) else None

    def checksums(self) -> Packet:
        return self._packet(_checksums_of(self._cells, len(self._due)), _CHECKSUMS)

    def _packet(self, body: Octets, topic: int) -> Packet:
        return Packet(self.epoch.to_bytes(_EPOCH_BYTES) + body.tobytes(), topic=topic)


@kernel
def _merge(
    senders: Indices,
    topics: Indices,
    sent_s: Vector,
    lengths: Indices,
    data: Octets,
    epoch: int,
    changed_s: float,
    cells: Out[Octets],
    due: Out[Octets],
) -> tuple[int, int, int, float, int]:
    news, latest, talkers, oldest_s, gaps, end = 0, -1, 0, np.inf, 0, 0
    ours = np.empty(0, np.uint8)
    for i in range(len(topics)):
        start, end = end, end + lengths[i]
        if topics[i] - RAW not in (_NEWS, _CHECKSUMS) or lengths[i] < _EPOCH_BYTES:
            continue
        theirs, body = _pair(data, start) << 16 | _pair(data, start + 2), data[start + _EPOCH_BYTES : end]
        latest, oldest_s = max(latest, theirs), min(oldest_s, sent_s[i])
        talkers += i == 0 or senders[i] != senders[i - 1]
        if theirs == epoch and topics[i] - RAW == _NEWS:
            news += _merge_entries(body, cells, due)
        elif theirs == epoch and not news and sent_s[i] > changed_s:
            ours = ours if len(ours) else _checksums(cells, len(due))
            gaps += _repeat_what_differs(body, ours, cells, due)
    return news, latest, talkers, oldest_s, gaps


@helper
def _merge_entries(body: Octets, cells: Octets, due: Octets) -> int:
    width, news = len(cells) // len(due), 0
    for at in range(_ROW_BYTES, len(body) - width + 1, _ROW_BYTES + width):
        row = _pair(body, at - _ROW_BYTES)
        if row >= len(due):
            continue
        theirs, ours = _rank(body, at), _rank(cells, row * width)
        if theirs > ours:
            for byte in range(width):
                cells[row * width + byte] = body[at + byte]
            due[row], news = _FRESH, news + 1
        else:
            due[row] -= (theirs == ours) & (due[row] > _WELL_KNOWN)
    return news


@helper
def _repeat_what_differs(theirs: Octets, ours: Octets, cells: Octets, due: Octets) -> int:
    width, blocks, gaps = len(cells) // len(due), len(ours) // 2, 0
    for block in range(blocks if len(theirs) == len(ours) else 0):
        if _pair(theirs, 2 * block) != _pair(ours, 2 * block):
            gaps += 1
            for row in range(block, len(due), blocks):
                if not due[row] and cells[row * width : (row + 1) * width].any():
                    due[row] = _REPEAT
    return gaps


@helper
def _checksums(cells: Octets, rows: int) -> Octets:
    """Two bytes of FNV-1a for each block. Row r is in block r modulo their number."""
    width, blocks = len(cells) // rows, _blocks(rows)
    sums = np.empty(2 * blocks, np.uint8)
    for block in range(blocks):
        value = 0x811C9DC5
        for row in range(block, rows, blocks):
            for at in range(row * width, (row + 1) * width):
                value = ((value ^ int(cells[at])) * 0x01000193) & 0xFFFFFFFF
        sums[2 * block], sums[2 * block + 1] = (value >> 24 ^ value >> 8) & 0xFF, (value >> 16 ^ value) & 0xFF
    return sums


@kernel
def _checksums_of(cells: Octets, rows: int) -> Octets:
    return _checksums(cells, rows)


@kernel
def _take_due(cells: Octets, due: Out[Octets], room: int, shift: int) -> Octets:
    width, at = len(cells) // len(due), 0
    waiting, count = np.empty(len(due), np.int64), 0
    for turn in range(len(due)):
        if due[turn - shift]:
            waiting[count], count = (turn - shift) % len(due), count + 1
    body = np.empty(min(room, count) * (_ROW_BYTES + width), np.uint8)
    for urgency in range(_FRESH, 0, -1):
        for row in waiting[:count]:
            if due[row] == urgency and at < len(body):
                due[row], body[at], body[at + 1] = 0, row >> 8, row & 0xFF
                for byte in range(width):
                    body[at + _ROW_BYTES + byte] = cells[row * width + byte]
                at += _ROW_BYTES + width
            elif due[row] == urgency == _WELL_KNOWN:  # no room: whoever lacks it will ask
                due[row] = 0
    return body


@helper
def _blocks(rows: int) -> int:
    return min(rows // 8 + 1, _MOST_BLOCKS)


@helper
def _pair(data: Octets, at: int) -> int:
    """Two bytes as a number. Unsigned indices spare the test for negative ones, in the hottest loop."""
    return 256 * int(data[np.uint64(at)]) + int(data[np.uint64(at + 1)])


@helper
def _rank(data: Octets, at: int) -> int:
    return _pair(data, at) << 32 | _pair(data, at + 2) << 16 | _pair(data, at + 4)
