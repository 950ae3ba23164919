"""Frames and time systems, against the worked example in Vallado, Crawford, Hujsak and Kelso's Revisiting
Spacetrack Report #3 and Vallado's Fundamentals of Astrodynamics (Example 3-15)."""

import itertools
from datetime import UTC, datetime, timedelta

import numpy as np
import pytest

from orbswarm.astro.inertial import Axes, convert, has_earth_orientation
from orbswarm.astro.inertial_time import elapsed_s, to_utc, utc_after

TIME = datetime(2004, 4, 6, 7, 51, 28, 386009, UTC)
PUBLISHED_KM = {
    "ITRF": [-1033.4793830, 7901.2952754, 6380.3565958, -3.225636520, -2.872451450, 5.531924446],
    "TEME": [5094.18016210, 6127.64465950, 6380.34453270, -4.746131487, 0.785818041, 5.531931288],
    "GCRF": [5102.508958, 6123.011401, 6378.136928, -4.74322016, 0.79053650, 5.53375528],
}


@pytest.mark.parametrize(("source", "target"), list(itertools.permutations(PUBLISHED_KM, 2)))
def test_a_state_turns_into_the_published_one(source, target):
    state = convert(1e3 * np.array([PUBLISHED_KM[source]]), Axes(source), Axes(target), TIME)[0]
    assert state[:3] == pytest.approx(1e3 * np.array(PUBLISHED_KM[target][:3]), abs=0.3)
    assert state[3:] == pytest.approx(1e3 * np.array(PUBLISHED_KM[target][3:]), abs=1e-3)


def test_eme2000_is_the_frame_bias_away_from_gcrf():
    pole = convert(np.array([[0, 0, 1.0, 0, 0, 0]]), Axes("EME2000"), Axes("GCRF"), TIME)[0, :2]
    assert np.degrees(pole) * 3.6e6 == pytest.approx([-16.617, -6.819], abs=0.01)


def test_frozen_axes_stay_behind_as_the_equinox_moves():
    equinox, later = np.array([[1.0, 0, 0, 0, 0, 0]]), TIME + timedelta(days=365.25)
    moved = convert(equinox, Axes("MOD"), Axes("MOD", TIME), later)
    assert np.degrees(np.linalg.norm(moved - equinox)) * 3600 == pytest.approx(50.29, abs=0.05)


@pytest.mark.parametrize(
    ("system", "ahead_s"), [("UTC", 0), ("TAI", 32), ("GPS", 13), ("TT", 64.184), ("A1", 32.034382)]
)
def test_clocks_run_ahead_of_utc_as_they_are_defined_to(system, ahead_s):
    assert to_utc(TIME.replace(tzinfo=None) + timedelta(seconds=ahead_s), system) == TIME


def test_a_leap_second_counts_as_time():
    before, after = datetime(2016, 12, 31, 23, 59, tzinfo=UTC), datetime(2017, 1, 1, 0, 1, tzinfo=UTC)
    assert (elapsed_s(before, after), elapsed_s(after, before)) == (121, -121)
    assert utc_after(before, 121) == after


def test_the_tables_of_earth_orientation_have_an_end():
    assert has_earth_orientation(TIME)
    assert not has_earth_orientation(TIME.replace(year=2150))
