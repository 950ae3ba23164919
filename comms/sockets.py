"""ZeroMQ sockets that only one run's actors can use. They carry the records of `batches`, and lose none."""

import functools
import logging
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, Self, TypeVar, get_type_hints

import numpy as np
import zmq
from zmq.auth.thread import ThreadAuthenticator

from ..core.codec import DecodeError, decode, encode

MAX_FRAME_BYTES = 2**31
SEND_TIMEOUT_S = 120
_Record = TypeVar("_Record", bound=tuple[Any, ...])
_USER = "spoke"
_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Keys:
    """Made anew for every start and restart, so that a stale actor is a stranger.

    Between nodes, CURVE authenticates both ends and encrypts. On loopback there is nobody to overhear, and
    encrypting costs several times what sending does, so there the spokes' secret serves as a password.
    """

    encrypted: bool
    hub_public: bytes
    hub_secret: bytes = field(repr=False)
    spoke_public: bytes
    spoke_secret: bytes = field(repr=False)

    @classmethod
    def fresh(cls, *, encrypted: bool) -> Self:
        return cls(encrypted, *zmq.curve_keypair(), *zmq.curve_keypair())

    def callback(self, domain: str, key: bytes) -> bool:
        """What pyzmq's authenticator asks: may the holder of this public key connect?"""
        return key == self.spoke_public

    def guard(self, hub: zmq.Socket, authenticator: ThreadAuthenticator) -> None:
        if self.encrypted:
            authenticator.configure_curve_callback("*", self)
            hub.curve_server, hub.curve_secretkey = True, self.hub_secret
        else:
            authenticator.configure_plain("*", {_USER: self.spoke_secret.decode()})
            hub.plain_server = True

    def present(self, spoke: zmq.Socket) -> None:
        if self.encrypted:
            spoke.curve_serverkey = self.hub_public
            spoke.curve_publickey, spoke.curve_secretkey = self.spoke_public, self.spoke_secret
        else:
            spoke.plain_username, spoke.plain_password = _USER.encode(), self.spoke_secret


class Hub:
    """The listening end, at the world or the bus.

    Receiving has no time limit: a peer may rightly compute for minutes, and the driver watches for dead and
    hanging ones.
    """

    def __init__(self, host: str, keys: Keys, max_frame_bytes: int = MAX_FRAME_BYTES) -> None:
        self.refused = 0
        """Frames that were malformed or out of turn."""
        self._context = zmq.Context()
        self._guard = ThreadAuthenticator(self._context)
        self._guard.start()
        self._socket = _socket(self._context, zmq.ROUTER, max_frame_bytes)
        self._socket.router_mandatory = self._socket.router_handover = True
        keys.guard(self._socket, self._guard)
        self.address = f"tcp://{host}:{self._socket.bind_to_random_port(f'tcp://{host}')}"

    def greet(self, names: Sequence[str]) -> None:
        """Wait until each of these spokes has connected."""
        self.gather(names, _Hello)

    def send(self, name: str, record: tuple[Any, ...]) -> None:
        self._socket.send_multipart([name.encode(), _pack(record)], copy=False)

    def gather(self, names: Sequence[str], kind: type[_Record]) -> list[_Record]:
        """One record from each of these spokes, in the order of the names."""
        records: dict[bytes, _Record | None] = {name.encode(): None for name in names}
        missing = len(records)
        while missing:
            sender, *frames = self._socket.recv_multipart(copy=False)
            try:
                if len(frames) != 1 or records.get(sender.bytes, ()) is not None:
                    raise DecodeError("it was not expected")
                records[sender.bytes] = _unpack(kind, frames[0].buffer)
                missing -= 1
            except DecodeError as error:
                self.refused += 1
                _log.warning("Refused a frame from %r: %s", sender.bytes, error)
        return [record for record in records.values() if record is not None]

    def close(self) -> None:
        self._socket.close()
        self._guard.stop()
        self._context.term()


class Spoke:
    """The connecting end."""

    def __init__(self, address: str, name: str, keys: Keys) -> None:
        self._socket = _socket(zmq.Context.instance(), zmq.DEALER, MAX_FRAME_BYTES)
        self._socket.identity = name.encode()
        keys.present(self._socket)
        self._socket.connect(address)
        self.send(_Hello())

    def send(self, record: tuple[Any, ...]) -> None:
        self._socket.send(_pack(record), copy=False)

    def receive(self, kind: type[_Record]) -> _Record:
        while True:
            try:
                return _unpack(kind, self._socket.recv(copy=False).buffer)
            except DecodeError as error:
                _log.warning("Refused a frame: %s", error)

    def close(self) -> None:
        self._socket.close()


class _Hello(tuple[()]):
    """A spoke's first frame."""


def _socket(context: zmq.Context, kind: int, max_frame_bytes: int) -> zmq.Socket:
    socket = context.socket(kind)
    socket.linger, socket.maxmsgsize, socket.sndtimeo = 0, max_frame_bytes, SEND_TIMEOUT_S * 1000
    return socket


def _pack(record: tuple[Any, ...]) -> bytes:
    return encode([type(record).__name__, list(record)])


def _unpack(kind: type[_Record], frame: bytes | memoryview) -> _Record:
    match decode(frame):
        case [kind.__name__, fields]:
            return _checked(kind, fields)
    raise DecodeError(f"it is not a {kind.__name__}")


def _checked(hint: Any, value: Any) -> Any:
    """The value as the annotated type: a number, an array of a stated layout, or a record of them."""
    if hasattr(hint, "__metadata__"):
        if isinstance(value, np.ndarray) and (value.dtype.str, value.ndim) == hint.__metadata__[0]:
            return value
    elif issubclass(hint, tuple):
        if isinstance(value, list) and len(value) == len(_fields(hint)):
            record = tuple.__new__(hint, map(_checked, _fields(hint), value))
            if not hasattr(record, "is_sound") or record.is_sound():
                return record
    elif type(value) is hint:
        return value
    raise DecodeError("a field has the wrong type, shape or value")


@functools.cache
def _fields(kind: type) -> list[Any]:
    return list(get_type_hints(kind, include_extras=True).values())
