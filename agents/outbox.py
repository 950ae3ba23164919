"""The packets that a worker's spacecraft hand to their radios in one round."""

import itertools
import math
from collections.abc import Collection
from numbers import Real

import numpy as np

from ..comms.batches import UNTIMED, Packets
from ..comms.records import RAW, Packet
from ..core.codec import encode
from .checks import LawError

MAX_PACKET_BYTES = 2**20


class Outbox:
    def __init__(self, count: int, t_s: float, step_s: float = math.inf) -> None:
        """`count` is the size of the swarm."""
        self._count, self._t_s, self._step_s = count, t_s, step_s
        self._headers: list[int] = []
        """Four for each packet."""
        self._delays_s: list[float] = []
        self._bodies: list[bytes] = []

    def add(self, sender: int, packet: Packet) -> None:
        if not isinstance(packet, Packet):
            raise LawError(f"talk gave a {type(packet).__name__}: it must give a list of Packets")
        body, to, topic = packet[:3]
        if to is not None and not (0 <= to < self._count and to != sender):
            raise LawError(f"it addressed a packet to {to}, which is not another spacecraft's number")
        body, raw = (body, RAW) if isinstance(body, bytes) else (encode(body), 0)
        _check(topic, len(body))
        self._delays_s.append(UNTIMED if len(packet) == 3 else self._checked_delay_s(packet.delay_s))
        self._headers += sender, -1 if to is None else to, topic + raw, len(body)
        self._bodies.append(body)

    def broadcast(self, senders: list[int], bodies: Collection[bytes], topic: int) -> None:
        """Many at once."""
        if not all(type(body) is bytes for body in bodies):
            raise LawError("its batch's talk gave something other than bytes")
        if bodies:
            _check(topic, max(map(len, bodies)))
        fields = zip(senders, itertools.repeat(-1), itertools.repeat(topic + RAW), map(len, bodies))
        self._headers += itertools.chain.from_iterable(fields)
        self._delays_s += [UNTIMED] * len(bodies)
        self._bodies += bodies

    def packets(self) -> Packets:
        senders, recipients, topics, lengths = np.array(self._headers, np.int64).reshape(-1, 4).T.copy()
        data = np.frombuffer(b"".join(self._bodies), np.uint8)
        sent_s, delays_s = np.full(len(senders), self._t_s), np.array(self._delays_s, float)
        return Packets(senders, recipients, sent_s, delays_s, topics, lengths, data)

    def _checked_delay_s(self, delay_s: object) -> float:
        if not (isinstance(delay_s, Real) and 0 <= float(delay_s) < self._step_s):
            raise LawError(
                f"it gave a packet delay_s = {delay_s!r}: it must be None, or at least 0 and less than step_s "
                f"({self._step_s:g}). Keep the packet until the tick in which it is due"
            )
        return float(delay_s)


def _check(topic: int, length: int) -> None:
    if not 0 <= topic < RAW:
        raise LawError(f"it used the topic {topic}: topics run from 0 to {RAW - 1}")
    if length > MAX_PACKET_BYTES:
        raise LawError(f"it sent a packet of {length:,} bytes: the limit is {MAX_PACKET_BYTES:,}")
