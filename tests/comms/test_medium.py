import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.cluster.hierarchy import fclusterdata

from orbswarm.astro.neighbours import graph_within
from orbswarm.comms import faults
from orbswarm.comms.link_log import count_groups

from .bus import air, losses, once, row_of, striking


def everyone(_):
    return [(sender, -1, 20) for sender in range(3)]


def links(heard, tick):
    return {(sender, to) for when, sender, to, _ in heard if when == tick}


def test_range_limits_broadcasts_and_addressed_packets():
    medium, heard = air(once((0, -1, 20), (0, 2, 20), (1, 2, 20)), 1, range_m=150)
    assert heard == [(0, 0, 1, 0), (0, 1, 2, 0)]
    assert (medium.ledger.sent, medium.ledger.dropped["range"], medium.ledger.bytes_sent) == (3, 1, 60)


def test_a_packet_is_read_at_the_first_tick_after_its_airtime_and_latency():
    _, heard = air(once((0, 1, 100), (0, 1, 100), (0, 1, 100)), 9, rate_bps=400, latency_s=0.5)
    assert [tick for tick, *_ in heard] == [3, 5, 7]  # 2 s each on the air


def test_a_receiver_takes_one_packet_at_a_time_and_drops_what_overflows():
    medium, heard = air(once((0, 1, 100), (2, 1, 100), (2, 1, 100)), 9, receive_rate_bps=400, queue_bytes=250)
    assert [tick for tick, *_ in heard] == [2, 4]
    assert medium.ledger.dropped["receive_queue"] == 1


def test_a_saturated_transmitter_carries_its_rate_and_no_more():
    medium, heard = air(lambda _: [(0, 1, 50)] * 5, 101, rate_bps=800, queue_bytes=500)
    assert len(heard) * 50 * 8 == 800 * 100
    assert medium.ledger.dropped["transmit_queue"] == 505 - 200 - medium.ledger.queued > 0


def test_loss_has_the_stated_probability():
    _, heard = air(lambda _: [(0, -1, 10)] * 50, 100, loss=0.3)
    assert len(heard) / 10_000 == pytest.approx(0.7, abs=0.015)


def test_bursts_have_the_stated_lengths():
    fault = faults.BurstyLoss(kind="bursty-loss", mean_good_s=30, mean_bad_s=10)
    _, heard = air(lambda _: [(0, -1, 10)], 400, 201, [striking(fault, [0], 201)], range_m=np.inf)
    bad = np.ones((201, 400))
    for tick, _, to, _ in heard:
        bad[to, tick] = 0
    bad = bad[1:]
    assert bad.mean() == pytest.approx(0.25, abs=0.02)
    assert bad.sum() / (np.diff(bad) > 0).sum() == pytest.approx(10, rel=0.15)


ALL = {(i, j) for i in range(3) for j in range(3) if i != j}


@pytest.mark.parametrize(
    ("fault", "victims", "left", "groups"),
    [
        (faults.Blackout(kind="blackout"), [0], {(1, 2), (2, 1)}, 2),
        (faults.Blackout(kind="blackout", direction="transmit"), [0], ALL - {(0, 1), (0, 2)}, 2),
        (faults.Blackout(kind="blackout", direction="receive"), [0], ALL - {(1, 0), (2, 0)}, 2),
        (faults.Partition(kind="partition", fraction=0.5), [0, 1], {(0, 1), (1, 0)}, 2),
        (faults.Jam(kind="jam", center_m=(190, 0, 0), radius_m=50), [0, 1, 2], {(0, 1), (1, 0)}, 2),
        (faults.Dead(kind="dead"), [1], {(0, 2), (2, 0)}, 1),
    ],
)
def test_a_fault_cuts_its_links_for_its_time(fault, victims, left, groups):
    medium, heard = air(
        everyone, 4, active_faults=[striking(fault.model_copy(update={"start_s": 1, "end_s": 3}), victims)]
    )
    assert [links(heard, tick) for tick in range(4)] == [ALL, left, left, ALL]
    assert medium.ledger.dropped[fault.cause] == 2 * (6 - len(left))
    samples = medium.take_samples()
    assert [sample.groups for sample in samples] == [1, groups, groups, 1]
    assert samples[2].age_mean_s == pytest.approx(2 * (6 - len(left)) / 6)


@pytest.mark.parametrize(
    "fault",
    [faults.AddedLatency(kind="added-latency", latency_s=2), faults.ReducedRate(kind="reduced-rate", rate_bps=80)],
)
def test_a_fault_delays_only_its_victims(fault):
    _, heard = air(once((0, 1, 20), (1, 2, 20)), 4, active_faults=[striking(fault, [0])])
    assert heard == [(0, 1, 2, 0), (2, 0, 1, 0)]


@given(st.integers(0, 10**6))
def test_every_packet_is_accounted_for(seed):
    random = np.random.default_rng(seed)

    def say(_):
        senders = random.integers(6, size=random.integers(8))
        return [(each, random.choice([-1, (each + 2) % 6]), random.integers(8, 300)) for each in senders]

    radio = {"range_m": random.uniform(50, 400), "rate_bps": random.choice([800, 8000]), "queue_bytes": 600}
    blackout = striking(faults.Blackout(kind="blackout", start_s=3, end_s=6), [2], 6)
    medium, heard = air(say, 12, 6, [blackout], latency_s=random.uniform(0, 2), loss=0.2, **radio)
    assert medium.ledger.delivered == len(heard)
    for ledger in (sample.ledger for sample in medium.take_samples()):
        assert ledger.sent == ledger.delivered + ledger.queued + sum(ledger.dropped.values())


@given(st.integers(0, 10**6), st.floats(0.1, 1.5))
def test_groups_are_those_of_single_linkage(seed, range_m):
    points = np.random.default_rng(seed).normal(size=(60, 3))
    graph = graph_within(points, range_m)
    expected = fclusterdata(points, range_m, criterion="distance", method="single").max()
    assert count_groups(graph, np.ones(len(graph.members), bool), np.ones(60, bool)) == expected


@pytest.mark.parametrize("channel", ["ideal", "shared"])
@pytest.mark.parametrize(
    ("fault", "victims"),
    [
        (faults.Dead(kind="dead", start_s=2), [0]),
        (faults.Blackout(kind="blackout", start_s=2, end_s=2.1), [0]),
        (faults.Blackout(kind="blackout", start_s=2, end_s=2.1), [1]),
        (faults.Partition(kind="partition", fraction=0.5, start_s=2, end_s=3), [1]),
        (faults.Jam(kind="jam", radius_m=10, start_s=2, end_s=3), [0, 1]),
    ],
)
def test_a_fault_that_strikes_a_packet_on_the_air_drops_it(channel, fault, victims):
    packets = once((0, 1, 15, 0), (0, 1, 50, 0))  # on the air until 1.5 s, and then until 6.5 s
    medium, heard = air(
        packets, 9, active_faults=[striking(fault, victims)], rate_bps=80, channel=channel, access="aloha"
    )
    assert (heard, losses(medium)) == ([(2, 0, 1, 0)], {fault.cause: 1})


@pytest.mark.parametrize("channel", ["ideal", "shared"])
def test_so_does_a_jam_that_its_recipient_drifts_through(channel):
    jam = striking(faults.Jam(kind="jam", center_m=(100, 300, 0), radius_m=50), [0, 1], 2)
    drifting = lambda tick: [(0, 0, 0), (100, 100 * tick, 0)]  # noqa: E731
    medium, heard = air(once((0, 1, 60, 0)), 9, 2, [jam], positions=drifting, rate_bps=80, channel=channel)
    assert (heard, losses(medium)) == ([], {"jam": 1})


def test_a_delayed_packet_waits_for_its_time_and_holds_up_no_other():
    _, heard = air(once((0, 1, 20, 0.9), (0, 2, 20), (1, 0, 20, 0.7)), 3, rate_bps=800)
    assert heard == [(1, 1, 0, 0), (1, 0, 2, 0), (2, 0, 1, 0)]


@pytest.mark.parametrize("channel", ["ideal", "shared"])
def test_each_radio_has_its_own_range_and_debris_has_none(channel):
    own = {0: {"range_m": np.inf}, 2: None}
    say = once(*[(sender, -1, 10, sender / 4) for sender in (0, 1, 3)], (0, 2, 10, 0.1))
    medium, heard = air(say, 2, 4, own=own, positions=row_of(4), range_m=150, channel=channel)
    assert {(sender, to) for _, sender, to, _ in heard} == {(0, 1), (0, 3), (1, 0)}
    assert (losses(medium), medium.take_samples()[0].groups) == ({"range": 2}, 2)


@pytest.mark.parametrize("channel", ["ideal", "shared"])
@pytest.mark.parametrize(
    ("own", "tick", "lost"),
    [
        ({}, 1, {}),
        ({0: {"rate_bps": 80}}, 2, {}),
        ({1: {"receive_rate_bps": 40}}, 4, {}),
        ({1: {"latency_s": 2}}, 3, {}),
        ({1: {"loss": 1}}, None, {"loss": 1}),
        ({0: {"queue_bytes": 19}}, None, {"transmit_queue": 1}),
        ({2: {"rate_bps": 8, "latency_s": 3, "loss": 1, "queue_bytes": 1}}, 1, {}),
    ],
)
def test_each_radio_has_its_own_limits(channel, own, tick, lost):
    medium, heard = air(once((0, 1, 20, 0)), 6, own=own, rate_bps=800, channel=channel)
    assert ([row[0] for row in heard], losses(medium)) == ([tick] * bool(tick), lost)


def test_a_spacecraft_that_has_re_entered_is_off_the_air():
    medium, heard = air(everyone, 1, gone=[1])
    assert (links(heard, 0), medium.take_samples()[0][1:3]) == ({(0, 2), (2, 0)}, (1.0, 1))
