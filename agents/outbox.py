"""The packets that a worker's spacecraft hand to their radios in one round."""

import numpy as np

from ..comms.batches import Packets
from ..comms.records import RAW, Packet
from ..core.codec import encode
from .checks import LawError

MAX_PACKET_BYTES = 2**20


class Outbox:
    def __init__(self, count: int, t_s: float) -> None:
        """`count` is the size of the swarm."""
        self._count, self._t_s = count, t_s
        self._headers: list[tuple[int, int, int, int]] = []
        self._bodies: list[bytes] = []

    def add(self, sender: int, packet: Packet) -> None:
        if not isinstance(packet, Packet):
            raise LawError(f"talk gave a {type(packet).__name__}: it must give a list of Packets")
        body, to, topic = packet
        if to is not None and not (0 <= to < self._count and to != sender):
            raise LawError(f"it addressed a packet to {to}, which is not another spacecraft's number")
        if not 0 <= topic < RAW:
            raise LawError(f"it used the topic {topic}: topics run from 0 to {RAW - 1}")
        body, topic = (body, topic + RAW) if isinstance(body, bytes) else (encode(body), topic)
        if len(body) > MAX_PACKET_BYTES:
            raise LawError(f"it sent a packet of {len(body):,} bytes: the limit is {MAX_PACKET_BYTES:,}")
        self._headers.append((sender, -1 if to is None else to, topic, len(body)))
        self._bodies.append(body)

    def packets(self) -> Packets:
        senders, recipients, topics, lengths = np.array(self._headers, np.int64).reshape(-1, 4).T.copy()
        data = np.frombuffer(b"".join(self._bodies), np.uint8)
        return Packets(senders, recipients, np.full(len(senders), self._t_s), topics, lengths, data)
