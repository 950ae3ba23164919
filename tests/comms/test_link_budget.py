import math

import numpy as np
import pytest
from scipy.stats import norm

from orbswarm.astro.constants import EARTH_RADIUS_M
from orbswarm.astro.orbit import Orbit
from orbswarm.astro.reference import Reference
from orbswarm.comms import faults
from orbswarm.comms.link_budget import Link, bit_error_rate

from .bus import air, losses, striking

CHANNELS = pytest.mark.parametrize("channel", ["ideal", "shared"])
RATE_BPS, KELVIN = 1e6, 290.0
NOISE_DBW = -228.60 + 10 * math.log10(KELVIN * RATE_BPS)


def watts_for(eb_n0_db, distance_m=1000.0):
    """By the decibel sums of a textbook, at 2.4 GHz."""
    return 10 ** ((eb_n0_db + NOISE_DBW + 100.05 + 20 * math.log10(distance_m / 1000)) / 10)


def eb_n0_db_from(lost, size):
    wrong_bits = 1 - (1 - lost) ** (1 / (8 * size))
    return 10 * math.log10(norm.isf(wrong_bits) ** 2 / 2)


def share_lost(size, cause, link, say=None, **more):
    """Of 4,000 packets from the first spacecraft to the second, 1 km away."""
    say = say or (lambda _: [(0, 1, size)] * 10)
    more = {"positions": [(0, 0, 0), (0, 1000, 0)], "count": 2, "channel": "shared", "access": "aloha"} | more
    medium, _ = air(say, 400, listen=False, rate_bps=RATE_BPS, link={"noise_temperature_k": KELVIN} | link, **more)
    return medium.ledger.dropped[cause] / 4000


def test_the_textbook_values():
    assert Link(frequency_hz=2.4e9).path_loss_db(1000) == pytest.approx(100.05, abs=0.005)
    assert bit_error_rate(10**0.96) == pytest.approx(9.74e-6, rel=1e-3)


@CHANNELS
@pytest.mark.parametrize(("eb_n0_db", "size"), [(9.6, 5000), (6.0, 50)])
def test_the_bus_loses_as_many_packets_as_the_budget_says(channel, eb_n0_db, size):
    link = {"power_w": watts_for(eb_n0_db - 3 - 5 + 2), "transmit_gain_db": 3, "receive_gain_db": 5, "losses_db": 2}
    assert eb_n0_db_from(share_lost(size, "noise", link, channel=channel), size) == pytest.approx(eb_n0_db, abs=0.1)


@CHANNELS
def test_a_keener_receiver_hears_from_farther_off(channel):
    link = {"power_w": watts_for(-4), "noise_temperature_k": KELVIN}
    own = {1: {"link": link | {"receive_gain_db": 10}}}
    assert share_lost(50, "range", link, channel=channel) == 1
    assert eb_n0_db_from(share_lost(50, "noise", link, channel=channel, own=own), 50) == pytest.approx(6, abs=0.1)


@CHANNELS
def test_a_jammer_adds_to_the_noise(channel):
    jammer = faults.Jam(kind="jam", center_m=(0, 3000, 0), power_w=watts_for(10 * math.log10(99), 2000))
    lost = share_lost(50, "jam", {"power_w": watts_for(26)}, channel=channel, active_faults=[striking(jammer, [1], 2)])
    assert eb_n0_db_from(lost, 50) == pytest.approx(26 - 20, abs=0.1)


def test_senders_beyond_reach_add_to_it_too():
    """Each of two arrives at half the strength of the noise, so that the signal loses 3 dB."""
    far_m = 1000 * 10 ** ((9 + 3.01) / 20)
    positions = [(0, 0, 0), (0, 1000, 0), (far_m, 1000, 0), (-far_m, 1000, 0)]
    say = lambda _: [(sender, 1, 50, i / 10) for sender in (0, 2, 3) for i in range(10)]  # noqa: E731
    link, place = {"power_w": watts_for(9)}, {"positions": positions, "count": 4}
    lost = sum(share_lost(50, cause, link, say, **place) for cause in ("noise", "collision"))
    assert eb_n0_db_from(lost, 50) == pytest.approx(9 - 3.01, abs=0.1)


@CHANNELS
@pytest.mark.parametrize(("beyond", "lost"), [(-1e-3, {}), (1e-3, {"occulted": 1})])
def test_the_earth_hides_what_is_over_the_horizon(channel, beyond, lost):
    radius_m = 7e6
    angle = 2 * math.acos(EARTH_RADIUS_M / radius_m) + beyond
    positions = radius_m * np.array([(0, 0, 0), (math.cos(angle) - 1, math.sin(angle), 0)])
    reference = Reference(Orbit(semi_major_axis_km=radius_m / 1e3), "cw", 10.0)
    link = {"rate_bps": 1000, "link": {"power_w": 100}, "reference": reference}
    medium, heard = air(lambda tick: [(0, 1, 20)][tick:], 3, 2, positions=positions, channel=channel, **link)
    assert (len(heard), losses(medium), medium.take_samples()[0].groups) == (1 - len(lost), lost, 1 + len(lost))
