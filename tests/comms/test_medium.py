import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.cluster.hierarchy import fclusterdata

from orbswarm.astro.neighbours import graph_within
from orbswarm.comms import faults
from orbswarm.comms.batches import Packets, Positions
from orbswarm.comms.link_log import count_groups
from orbswarm.comms.medium import Medium, MediumSetup
from orbswarm.comms.radio import Radio
from orbswarm.comms.records import RAW
from orbswarm.core.clock import Clock


def striking(fault, victims, count=3):
    return faults.ActiveFault(fault, np.isin(np.arange(count), victims), seed=1)


def air(say, ticks, count=3, active_faults=(), **radio):
    """Spacecraft 100 m apart in a row, in ticks of 1 s. `say(tick)` gives (sender, recipient, bytes on the air).

    Returns the medium, and rows of tick, sender, recipient and sending time.
    """
    medium = Medium(MediumSetup(count, 7, Clock(1.0, ticks), Radio(**radio), 1, tuple(active_faults)))
    positions, heard = np.outer(np.arange(count), [100.0, 0, 0]), []
    for tick in range(ticks):
        medium.begin(Positions(tick, positions))
        for talking in (True, False):
            for number, inbox in enumerate(medium.deliver([np.arange(count)])[0].inboxes()):
                heard += [(tick, message.sender, number, message.sent_s) for message in inbox or ()]
            if talking:
                senders, to, sizes = np.array(say(tick), np.int64).reshape(-1, 3).T.copy()
                body = np.zeros((sizes - 8).sum(), np.uint8)
                medium.transmit([Packets(senders, to, np.full(len(to), float(tick)), 0 * to + RAW, sizes - 8, body)])
        medium.end()
    return medium, heard


def once(*packets):
    return lambda tick: packets if tick == 0 else []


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
    times = np.tile(np.arange(0, 4000, 0.5), 20)
    hops = faults.Hops(np.zeros(len(times), int), np.repeat(np.arange(1, 21), 8000), times, times, None)
    bad = fault.chance(striking(fault, [0], 21), hops)
    assert bad.mean() == pytest.approx(0.25, abs=0.02)
    assert 0.5 * bad.sum() / (np.diff(bad) > 0).sum() == pytest.approx(10, rel=0.15)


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
