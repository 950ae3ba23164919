import asyncio
import contextlib
import dataclasses
import socket

import numpy as np
import pytest
import zmq

from orbswarm.comms.batches import Orders, Positions
from orbswarm.comms.sockets import Hub, Keys, Lookout, Spoke
from orbswarm.core.codec import encode

GOOD = Orders(np.ones((2, 6)), np.empty((0, 4)))
FORGED = Orders(np.zeros((1, 6)), np.empty((0, 4)))


class Impatient(Lookout):
    """So that a failure is not a hang."""

    def look(self):
        super().look()
        assert self.traffic[1] < 240


@pytest.fixture(params=["loopback", "encrypted"])
def keys(request):
    return Keys.fresh(encrypted=request.param == "encrypted")


@pytest.fixture
def hub(keys):
    hub = Hub("127.0.0.1", keys, max_frame_bytes=10_000, lookout=Impatient())
    yield hub
    hub.close()


def test_records_cross_both_ways(hub, keys):
    spoke = Spoke(hub.address, "worker", keys)
    hub.greet(["worker"])
    hub.send("worker", Positions(3, np.eye(3)))
    got = spoke.receive(Positions)
    assert (got.tick, got.positions.tolist()) == (3, np.eye(3).tolist())
    with pytest.raises(zmq.ZMQError):
        hub.send("nobody", GOOD)


@pytest.mark.parametrize("has_credentials", [False, True])
def test_a_stranger_is_not_let_in(hub, keys, has_credentials):
    with zmq.Context() as context, context.socket(zmq.DEALER) as stranger:
        stranger.linger, stranger.identity = 0, b"worker"
        if has_credentials:
            dataclasses.replace(Keys.fresh(encrypted=keys.encrypted), hub_public=keys.hub_public).present(stranger)
        refusals = zmq.EVENT_HANDSHAKE_FAILED_AUTH | zmq.EVENT_HANDSHAKE_FAILED_PROTOCOL | zmq.EVENT_DISCONNECTED
        with stranger.get_monitor_socket(refusals) as monitor:
            stranger.connect(hub.address)
            with contextlib.suppress(zmq.Again):  # it has been refused already
                stranger.send(encode(["Orders", list(FORGED)]), zmq.NOBLOCK)
            assert monitor.poll(20_000)
    spoke = Spoke(hub.address, "worker", keys)
    hub.greet(["worker"])
    spoke.send(GOOD)
    assert hub.gather(["worker"], Orders)[0].burns.all()
    assert hub.refused == 0


def test_malformed_frames_are_refused_and_the_next_good_one_is_read(hub, keys):
    spoke = Spoke(hub.address, "worker", keys)
    hub.greet(["worker"])
    frames = [
        b"\xc1 not msgpack",
        encode(["Orders", list(GOOD)])[:-20],
        encode(["Positions", [0, np.eye(3)]]),
        encode(["Orders", [np.ones(6), GOOD.pulses]]),
        encode(["Orders", [np.ones((2, 5)), GOOD.pulses]]),
        encode(["Orders", [np.full((2, 6), np.nan), GOOD.pulses]]),
    ]
    for frame in frames:
        spoke._socket.send(frame)
    spoke.send(GOOD)
    assert hub.gather(["worker"], Orders)[0].burns.all()
    assert hub.refused == len(frames)


def test_an_oversized_frame_is_refused_and_the_others_carry_on(hub, keys):
    big, small = Spoke(hub.address, "big", keys, Impatient()), Spoke(hub.address, "small", keys)
    hub.greet(["big", "small"])
    big.send(Orders(np.zeros((1000, 6)), np.empty((0, 4))))
    with pytest.raises(zmq.ZMQError, match="broke"):
        big.receive(Positions)
    small.send(GOOD)
    assert hub.gather(["small"], Orders)[0].burns.all()
    assert hub.refused == 0  # it never got as far as being read


def test_a_broken_connection_ends_the_wait_on_any_socket_of_that_process(keys):
    """The world only sends to the bus. It learns that this has failed while it waits for the spacecraft."""
    lookout = Impatient()
    bus, world = Hub("127.0.0.1", keys), Hub("127.0.0.1", keys, lookout=lookout)
    spoke = Spoke(bus.address, "world", keys, lookout)
    bus.greet(["world"])
    bus.close()
    with pytest.raises(zmq.ZMQError, match=f"{bus.address} broke"):
        world.gather(["worker"], Orders)
    spoke.close()
    world.close()


def there_and_back(host, keys):
    hub = Hub(host, keys, lookout=Impatient())
    spoke = Spoke(hub.address, "worker", keys, Impatient())
    hub.greet(["worker"])
    hub.send("worker", Positions(3, np.eye(3)))
    tick = spoke.receive(Positions).tick
    hub.close()
    return tick


def test_a_hub_may_have_an_ipv6_address(keys):
    try:
        socket.create_server(("::1", 0), family=socket.AF_INET6).close()
    except OSError:
        pytest.skip("this machine has no IPv6")
    assert there_and_back("::1", keys) == 3


def test_a_hub_needs_no_event_loop_that_can_watch_sockets(keys, monkeypatch):
    """Windows' default loop cannot."""

    class Proactor(asyncio.SelectorEventLoop):
        add_reader = asyncio.AbstractEventLoop.add_reader

    monkeypatch.setattr(asyncio, "new_event_loop", Proactor)
    assert there_and_back("127.0.0.1", keys) == 3


def test_large_arrays_cross_beside_the_frame_and_must_match_their_shape(keys):
    hub, large = Hub("127.0.0.1", keys, lookout=Impatient()), Orders(np.arange(6e4).reshape(-1, 6), GOOD.pulses)
    with contextlib.closing(hub):
        spoke, attached = Spoke(hub.address, "worker", keys), []
        hub.greet(["worker"])
        head = encode(["Orders", list(large)], attached)
        assert len(head) < 100
        for frames in ([head], [head, bytes(attached[0])[8:]], [head, *attached, b"more"]):
            spoke._socket.send_multipart(frames)
        spoke.send(large)
        (got,) = hub.gather(["worker"], Orders)
        assert np.array_equal(got.burns, large.burns) and not got.burns.flags.writeable
        assert hub.refused == 3
