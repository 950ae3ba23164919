"""Packets, as a law sends and receives them. Spacecraft address each other by number: their row in the start file."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np

from ..core.arrays import Indices, Octets, Vector
from ..core.codec import decode

HEADER_BYTES = 8
"""What every packet costs on the air beside its body: sender, recipient, topic and length."""
RAW = 256
"""Added to a packet's topic on the air when its body is plain bytes rather than msgpack."""


class _Addressed(NamedTuple):
    body: Any
    """Numbers, text, lists, dicts and numpy arrays are sent as msgpack; `bytes` go as they are."""
    to: int | None = None
    """The recipient's number. None reaches everyone in range."""
    topic: int = 0
    """0 to 255, to tell kinds of packet apart. Topics from 128 belong to the built-in laws."""


class Packet(_Addressed):
    """Something to transmit. It unpacks as `body, to, topic`, with `delay_s` as a fourth item only if that is set."""

    __slots__ = ()

    def __new__(cls, body: Any, to: int | None = None, topic: int = 0, delay_s: float | None = None) -> Self:
        return tuple.__new__(cls, (body, to, topic) if delay_s is None else (body, to, topic, delay_s))

    @property
    def delay_s(self) -> float | None:
        """When in the tick it is handed to the radio. None leaves that to the radio."""
        return next(iter(self[3:]), None)

    def _replace(self, **changes: Any) -> Self:
        fields: dict[str, Any] = {**self._asdict(), "delay_s": self.delay_s, **changes}
        return type(self)(**fields)

    def __repr__(self) -> str:
        delay = "" if self.delay_s is None else f", delay_s={self.delay_s!r}"
        return f"Packet(body={self.body!r}, to={self.to!r}, topic={self.topic!r}{delay})"


class Message(NamedTuple):
    """A packet as received."""

    sender: int
    sent_s: float
    topic: int
    body: Any


@dataclass(slots=True, eq=False)
class Inbox:
    """The packets that have just arrived, oldest first and then by sender.

    Iterate over it for decoded messages. Compiled code reads the read-only arrays instead, where the
    bodies lie end to end in `data`.
    """

    senders: Indices
    sent_s: Vector
    topics: Indices
    """As on the air, so with RAW added for bodies of plain bytes."""
    lengths: Indices
    data: Octets

    def __len__(self) -> int:
        return len(self.senders)

    def __iter__(self) -> Iterator[Message]:
        return self._messages(np.arange(len(self)))

    def on(self, topic: int) -> Iterator[Message]:
        """The messages with this topic."""
        return self._messages(np.flatnonzero(self.topics % RAW == topic))

    def _messages(self, rows: Indices) -> Iterator[Message]:
        columns = (self.senders, self.sent_s, self.topics, self.lengths, np.cumsum(self.lengths))
        for sender, sent_s, topic, length, end in zip(*(each[rows].tolist() for each in columns), strict=True):
            body = self.data[end - length : end].tobytes()
            yield Message(sender, sent_s, topic % RAW, body if topic >= RAW else decode(body))
