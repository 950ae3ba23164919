import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from orbswarm.comms import faults
from orbswarm.core.records import RadioStatus

from .bus import air, losses, once, row_of, striking

SHARED = {"channel": "shared", "rate_bps": 8000}  # a byte takes 1 ms


def pairs(heard):
    return [(sender, to) for _, sender, to, _ in heard]


def throughput(attempts, packets=150_000, count=300, **radio):
    """Of a Poisson stream of 100-byte packets from many radios to one, in packets per air time."""
    random, per_tick = np.random.default_rng(1), 1000

    def say(_):
        n = random.poisson(attempts * per_tick)
        return np.column_stack([random.integers(1, count, n), np.zeros(n), np.full(n, 100), random.random(n)])

    ticks, rules = math.ceil(packets / per_tick), {"channel": "shared", "capture_db": np.inf, "range_m": np.inf}
    medium, _ = air(say, ticks + 1, count, listen=False, rate_bps=800 * per_tick, **rules, **radio)
    return medium.ledger.delivered / (ticks * per_tick)


@pytest.mark.parametrize("g", [0.25, 0.5, 1.0])
def test_pure_aloha_has_the_textbook_throughput(g):
    assert throughput(g, access="aloha") == pytest.approx(g * math.exp(-2 * g), rel=0.03)


@pytest.mark.parametrize("g", [0.5, 1.0, 2.0])
def test_slotted_aloha_has_the_textbook_throughput(g):
    assert throughput(g, access="slotted-aloha") == pytest.approx(g * math.exp(-g), rel=0.03)


@pytest.mark.parametrize(("g", "a"), [(1.0, 0.01), (9.4, 0.01), (5.0, 0.1)])
def test_csma_has_the_throughput_of_kleinrock_and_tobagi(g, a):
    expected = g * math.exp(-a * g) / (g * (1 + 2 * a) + math.exp(-a * g))
    assert throughput(g, 20_000, sense_s=a / 1000, backoffs=0) == pytest.approx(expected, rel=0.03)


def test_csma_as_it_comes_stays_near_its_peak_when_overloaded():
    assert throughput(2.0, 5000, 100) == pytest.approx(0.815, rel=0.03)


@pytest.mark.parametrize("slot_s", [None, 0.037])
def test_tdma_fills_the_channel_without_a_collision(slot_s):
    def say(tick):
        return [(sender, -1, 30 + 17 * sender + tick) for sender in range(7) for _ in range(4)]

    medium, _ = air(say, 60, 7, access="tdma", slot_s=slot_s, queue_bytes=2000, **SHARED)
    assert list(losses(medium)) == ["transmit_queue"]
    assert medium.ledger.bytes_delivered / 6 == pytest.approx(59 * 1000, rel=0.03)


def test_a_radio_hears_nothing_while_it_sends():
    medium, heard = air(once((0, 1, 100, 0.0), (1, 0, 100, 0.099), (0, 1, 100, 0.199)), 2, access="aloha", **SHARED)
    assert (pairs(heard), losses(medium)) == ([(0, 1)], {"half_duplex": 2})


@pytest.mark.parametrize(("range_m", "lost"), [(150, {"collision": 2}), (250, {})])
def test_csma_fails_only_those_who_are_hidden_from_each_other(range_m, lost):
    medium, heard = air(once((0, 1, 100, 0.95), (2, 1, 100, 1.0 - 1e-3)), 5, range_m=range_m, **SHARED)
    assert (len(heard), losses(medium)) == (0 if lost else 2, lost)


@pytest.mark.parametrize("near_s", [0.1, 0.2, 0.25])
@pytest.mark.parametrize(
    ("capture_db", "far", "won"), [(9.5, 1, True), (9.6, 1, False), (6.5, 2, True), (6.6, 2, False)]
)
def test_the_stronger_packet_must_beat_all_others_together(near_s, capture_db, far, won):
    """A third of the distance is 9.54 dB, and against two it is 6.53."""
    positions = [(0, 0, 0), (100, 0, 0), (0, 300, 0), (0, 0, 300)]
    say = once((1, 0, 150, near_s), *[(2 + i, 0, 100, 0.2) for i in range(far)])
    _, heard = air(say, 2, 4, positions=positions, access="aloha", capture_db=capture_db, **SHARED)
    assert pairs(heard) == [(1, 0)] * won


def test_a_signal_that_is_cut_off_disturbs_nobody():
    mute = striking(faults.Blackout(kind="blackout", direction="transmit"), [2])
    medium, heard = air(once((0, 1, 100, 0), (2, 1, 100, 0)), 2, active_faults=[mute], **SHARED)
    assert (pairs(heard), losses(medium)) == ([(0, 1)], {"blackout": 1})


@pytest.mark.parametrize("access", ["aloha", "slotted-aloha", "csma", "tdma"])
def test_repeats_beat_loss_and_cost_air_time(access):
    radio = {"access": access, "loss": 0.4, "retries": 2, "backoff_s": 0.01, "channel": "shared", "rate_bps": 1e6}
    medium, heard = air(lambda tick: [(0, 1, 50)] * 20 * (tick < 150), 152, **radio)
    ledger, unanswered = medium.ledger, 1 - 0.6**2
    assert len(heard) / 3000 == pytest.approx(1 - 0.4**3, abs=0.015)
    assert (len(heard) + ledger.dropped["loss"], ledger.sent) == (3000, 3000)
    assert ledger.repeats / 3000 == pytest.approx(unanswered + unanswered**2, rel=0.04)
    assert ledger.bytes_sent == 50 * (3000 + ledger.repeats) + 8 * ledger.acknowledgements
    assert ledger.channel_load * 152 == pytest.approx(8 * ledger.bytes_sent / 1e6, rel=1e-6)


def test_an_acknowledgement_collides_like_any_packet():
    medium, heard = air(
        once((1, 0, 100, 0), (3, 2, 100, 0.1)),
        2,
        4,
        positions=[*row_of(2), (0, 100, 0), (0, 200, 0)],
        range_m=110,
        retries=1,
        backoff_s=0.01,
        **SHARED,
    )
    assert (pairs(heard), medium.ledger.repeats, losses(medium)) == ([(1, 0), (3, 2)], 1, {})


def test_a_radio_notices_only_what_reaches_it():
    say = once((0, -1, 300, 0.0), (2, -1, 300, 0.2), (2, -1, 600, 0.7), (2, -1, 600, 0.8))
    medium, _ = air(say, 1, 5, access="aloha", range_m=150, queue_bytes=1000, **SHARED)
    status = RadioStatus(*medium._channel.status().T)
    assert status.busy == pytest.approx([0.3, 0.8, 0.6, 0.6, 0])
    assert [each.tolist() for each in status[2:5]] == [[0, 0, 600, 0, 0], [0, 0, 1, 0, 0], [0, 1, 0, 0, 0]]


@settings(max_examples=25)
@given(st.integers(0, 10**6), st.sampled_from(["aloha", "slotted-aloha", "csma", "tdma"]))
def test_the_accounts_balance_queues_stay_bounded_and_a_restart_changes_nothing(seed, access):
    def say(tick):
        random = np.random.default_rng([seed, tick])
        return [
            (each, random.choice([-1, (each + 1) % 6]), random.integers(8, 700), random.choice([-1, random.random()]))
            for each in random.integers(6, size=random.integers(9) * (tick < 8))
        ]

    random = np.random.default_rng(seed)
    radio = {"channel": "shared", "access": access, "rate_bps": random.choice([3000, 30_000]), "queue_bytes": 600}
    radio |= {"retries": int(random.integers(3)), "latency_s": random.uniform(0, 2), "range_m": 250, "loss": 0.1}
    radio |= {"link": {"power_w": 1e-7}} if seed % 2 else {}
    struck = [striking(faults.Blackout(kind="blackout", start_s=3, end_s=6), [2], 6)]
    moving = lambda tick: row_of(6, 60 + 10 * tick)  # noqa: E731
    flights = [air(say, 12, 6, struck, positions=moving, restart=restart, **radio) for restart in (False, True)]
    (medium, heard), (again, heard_again) = flights
    assert (heard, medium.ledger) == (heard_again, again.ledger)
    assert medium.ledger.delivered == len(heard)
    assert RadioStatus(*medium._channel.status().T).queued_bytes.max() <= 600
    for ledger in (sample.ledger for sample in medium.take_samples()):
        assert ledger.sent == ledger.delivered + ledger.queued + sum(ledger.dropped.values())
