"""ZeroMQ sockets that only one run's actors can use. They carry the records of `batches`.

ZeroMQ would mend a broken connection silently, without the frames that were in flight. Here it stays broken, and
whoever waits in that process gets a ZMQError.
"""

import asyncio
import contextlib
import errno
import functools
import logging
import threading
import weakref
from collections.abc import Callable, MutableSequence, Sequence
from dataclasses import dataclass, field
from typing import Any, Self, TypeVar, get_type_hints

import numpy as np
import zmq
from zmq.auth import Authenticator

from ..core.codec import DecodeError, decode, encode

MAX_FRAME_BYTES = 2**31
WAIT_S = 0.25
"""How long a socket waits at a stretch, before it looks whether the wait is in vain."""
_KEEPALIVE_S, _KEEPALIVE_PROBES = 2, 15
"""The peer's operating system answers these probes, however busy the peer is."""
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

    def guard(self, hub: zmq.Socket, authenticator: Authenticator) -> None:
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


class Lookout:
    """Does the waiting for all the sockets of one process.

    A wait has no time limit, since a peer may rightly compute for minutes. `traffic` counts the waits that ended in
    a frame and those that did not, so that the driver can tell when every process is waiting for another.
    """

    def __init__(self, traffic: MutableSequence[int] | None = None) -> None:
        self.traffic = [0, 0] if traffic is None else traffic
        self._monitors: dict[str, zmq.Socket] = {}

    def watch(self, spoke: zmq.Socket, address: str) -> None:
        """Only spokes are watched: at a hub, a stranger who hangs up looks the same as a spoke."""
        self._monitors[address] = spoke.get_monitor_socket(zmq.EVENT_DISCONNECTED)

    def wait(self, operation: Callable[..., Any], *arguments: Any) -> Any:
        """Send or receive, for as long as no connection has broken."""
        while True:
            try:
                result = operation(*arguments, copy=False)
            except zmq.Again:
                self.look()
            else:
                self.traffic[0] += 1
                return result

    def look(self) -> None:
        self.traffic[1] += 1
        for address, monitor in self._monitors.items():
            if monitor.poll(0):
                raise zmq.ZMQError(errno.ECONNRESET, f"the connection to {address} broke")


class Hub:
    """The listening end, at the world or the bus."""

    def __init__(
        self, host: str, keys: Keys, max_frame_bytes: int = MAX_FRAME_BYTES, lookout: Lookout | None = None
    ) -> None:
        self.refused = 0
        """Frames that were malformed or out of turn."""
        self._context, self._lookout = zmq.Context(), lookout or Lookout()
        guard = Authenticator(self._context)
        guard.start()
        endpoint = f"tcp://[{host.strip('[]')}]" if ":" in host else f"tcp://{host}"
        self._socket = _socket(self._context, zmq.ROUTER, endpoint, max_frame_bytes)
        self._socket.router_mandatory = self._socket.router_handover = True
        keys.guard(self._socket, guard)
        threading.Thread(target=_authenticate, args=(guard,), daemon=True).start()
        self.address = f"{endpoint}:{self._socket.bind_to_random_port(endpoint)}"

    def greet(self, names: Sequence[str]) -> None:
        """Wait until each of these spokes has connected."""
        self.gather(names, _Hello)

    def send(self, name: str, record: tuple[Any, ...]) -> None:
        self._lookout.wait(self._socket.send_multipart, [name.encode(), *_pack(record)])

    def gather(self, names: Sequence[str], kind: type[_Record]) -> list[_Record]:
        """One record from each of these spokes, in the order of the names."""
        records: dict[bytes, _Record | None] = {name.encode(): None for name in names}
        missing = len(records)
        while missing:
            sender, *frames = self._lookout.wait(self._socket.recv_multipart)
            try:
                if not frames or records.get(sender.bytes, ()) is not None:
                    raise DecodeError("it was not expected")
                records[sender.bytes] = _unpack(kind, frames)
                missing -= 1
            except DecodeError as error:
                self.refused += 1
                _log.warning("Refused a frame from %r: %s", sender.bytes, error)
        return [record for record in records.values() if record is not None]

    def close(self) -> None:
        self._socket.close()
        self._context.term()


class Spoke:
    """The connecting end."""

    def __init__(self, address: str, name: str, keys: Keys, lookout: Lookout | None = None) -> None:
        self._socket = socket = _socket(zmq.Context.instance(), zmq.DEALER, address, MAX_FRAME_BYTES)
        socket.identity, socket.reconnect_ivl = name.encode(), -1
        # Without probes, a spoke that only listens would never learn that the other end has been reset.
        socket.tcp_keepalive, socket.tcp_keepalive_cnt = 1, _KEEPALIVE_PROBES
        socket.tcp_keepalive_idle = socket.tcp_keepalive_intvl = _KEEPALIVE_S
        keys.present(socket)
        self._lookout = lookout or Lookout()
        self._lookout.watch(socket, address)
        self._close = weakref.finalize(self, _close_watched, socket)
        socket.connect(address)
        self.send(_Hello())

    def send(self, record: tuple[Any, ...]) -> None:
        self._lookout.wait(self._socket.send_multipart, _pack(record))

    def receive(self, kind: type[_Record]) -> _Record:
        while True:
            try:
                return _unpack(kind, self._lookout.wait(self._socket.recv_multipart))
            except DecodeError as error:
                _log.warning("Refused a frame: %s", error)

    def close(self) -> None:
        self._close()


class _Hello(tuple[()]):
    """A spoke's first frame."""


def _socket(context: zmq.Context, kind: int, address: str, max_frame_bytes: int) -> zmq.Socket:
    socket = context.socket(kind)
    socket.linger, socket.maxmsgsize, socket.ipv6 = 0, max_frame_bytes, "[" in address
    socket.sndtimeo = socket.rcvtimeo = round(WAIT_S * 1000)
    return socket


def _close_watched(socket: zmq.Socket) -> None:
    """An event for a monitor that nobody holds would block ZeroMQ's thread, and with it every other socket."""
    socket.disable_monitor()
    socket.close()


def _authenticate(guard: Authenticator) -> None:
    """Answer handshakes until the hub closes. pyzmq's own thread for this fails on Windows' default event loop."""
    with contextlib.closing(asyncio.SelectorEventLoop()) as loop, contextlib.suppress(zmq.ContextTerminated):
        while True:
            loop.run_until_complete(guard.handle_zap_message(guard.zap_socket.recv_multipart()))
    guard.stop()


def _pack(record: tuple[Any, ...]) -> list[Any]:
    """Large arrays go as they are, so they must not change afterwards."""
    attached: list[memoryview] = []
    return [encode([type(record).__name__, list(record)], attached), *attached]


def _unpack(kind: type[_Record], frames: Sequence[zmq.Frame]) -> _Record:
    head, *attached = (each.buffer for each in frames)
    match decode(head, attached):
        case [kind.__name__, fields] if not attached:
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
