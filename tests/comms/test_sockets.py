import dataclasses

import numpy as np
import pytest
import zmq

from orbswarm.comms.batches import Orders, Positions
from orbswarm.comms.sockets import Hub, Keys, Spoke
from orbswarm.core.codec import encode

GOOD = Orders(np.ones((2, 6)), np.empty((0, 4)))
FORGED = Orders(np.zeros((1, 6)), np.empty((0, 4)))


@pytest.fixture(params=["loopback", "encrypted"])
def keys(request):
    return Keys.fresh(encrypted=request.param == "encrypted")


@pytest.fixture
def hub(keys):
    hub = Hub("127.0.0.1", keys, max_frame_bytes=10_000)
    hub._socket.rcvtimeo = 20_000  # so that a failure is not a hang
    yield hub
    hub.close()


def test_records_cross_both_ways(hub, keys):
    spoke = Spoke(hub.address, "worker", keys)
    hub.greet(["worker"])
    hub.send("worker", Positions(3, np.eye(3)))
    tick, positions = spoke.receive(Positions)
    assert (tick, positions.tolist()) == (3, np.eye(3).tolist())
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
            stranger.send(encode(["Orders", list(FORGED)]))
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
    big, small = Spoke(hub.address, "big", keys), Spoke(hub.address, "small", keys)
    hub.greet(["big", "small"])
    with big._socket.get_monitor_socket(zmq.EVENT_DISCONNECTED) as monitor:
        big.send(Orders(np.zeros((1000, 6)), np.empty((0, 4))))
        assert monitor.poll(20_000)
    small.send(GOOD)
    assert hub.gather(["small"], Orders)[0].burns.all()
    assert hub.refused == 0  # it never got as far as being read
