import numpy as np
import pytest
from scipy.linalg import expm

from orbswarm.astro import cw, frames
from orbswarm.astro.orbit import Orbit
from orbswarm.astro.reference import Reference
from orbswarm.core.clock import Clock

import referee

STATES = np.array([[900.0, -2500, 400, 0.3, -1.9, 0.8], [-40, 60, -3000, 0, 0.1, 0]])


@pytest.mark.parametrize("n", [0.0, 1.1e-3])
def test_the_closed_form_of_cw_is_the_matrix_exponential(n):
    assert cw.transition(n, [700.0, 9000.0])[1] == pytest.approx(expm(cw.system_matrix(n) * 9000), abs=1e-7)


def test_elements_give_the_state_that_they_describe():
    orbit = Orbit(semi_major_axis_km=8000, eccentricity=0.1, inclination_deg=63, raan_deg=40, true_anomaly_deg=90)
    r, v = np.split(orbit.inertial_state(), 2)
    h = np.cross(r, v)
    assert v @ v / 2 - referee.MU / np.linalg.norm(r) == pytest.approx(-referee.MU / 16e6)
    assert np.linalg.norm(r) == pytest.approx(8e6 * (1 - 0.1**2))
    assert np.degrees([np.arccos(h[2] / np.linalg.norm(h)), np.arctan2(h[0], -h[1])]) == pytest.approx([63, 40])


@pytest.mark.parametrize(
    "orbit",
    [Orbit(), Orbit(inclination_deg=0), Orbit(semi_major_axis_km=9000, eccentricity=0.25, inclination_deg=98)],
)
def test_relative_motion_is_the_difference_of_two_inertial_orbits(orbit):
    ours = Reference(orbit, "j2", 6000.0).coast(STATES, 0.0, 6000.0)
    assert ours[:, :3] == pytest.approx(referee.fly(orbit.inertial_state(), STATES, [0, 6000])[-1], abs=2e-3)


def test_frames_agree_with_differenced_axes_and_invert():
    chief = Orbit(true_anomaly_deg=50).inertial_state()
    inertial = frames.states_rtn_to_inertial(chief, STATES)
    assert inertial - chief == pytest.approx(referee.inertial_offsets(chief, STATES), abs=1e-7)
    assert frames.states_inertial_to_rtn(chief, inertial) == pytest.approx(STATES, abs=1e-8)


def test_passive_orbits_drift_less_than_a_centimetre_an_orbit():
    period_s, orbits = 5677.0, 40
    reference = Reference(Orbit(), "j2", orbits * period_s)
    matched = reference.passive(np.random.default_rng(1).normal(0, 500, (100, 3)), 0.0)
    unmatched = Reference(Orbit(), "cw", 0.0).passive(matched[:, :3], 0.0)

    def drift_m(states):
        """The slope of the along-track position, beside the swing that repeats with each turn of the orbit."""
        times = np.linspace(0, orbits * period_s, orbits * 32 + 1)
        chiefs = reference.inertial(times)
        node = np.cross([0, 0, 1], np.cross(chiefs[:, :3], chiefs[:, 3:]))
        cosine = (node * chiefs[:, :3]).sum(1) / np.linalg.norm(node, axis=1) / np.linalg.norm(chiefs[:, :3], axis=1)
        latitude, turns = np.sign(chiefs[:, 2]) * np.arccos(cosine.clip(-1, 1)), times / period_s
        swings = [turns**p * wave(k * latitude) for p in range(3) for k in (1, 2, 3) for wave in (np.sin, np.cos)]
        along = reference.paths(states, times)[:, :, 1]
        return np.abs(np.linalg.lstsq(np.column_stack([turns, turns**0, *swings]), along)[0][0]).mean()

    assert drift_m(matched) < 0.01 < 1 < drift_m(unmatched)


@pytest.mark.parametrize(("step", "duration", "ticks", "last"), [(30, 5677, 190, 7), (0.1, 0.3, 3, 0.1), (5, 2, 1, 2)])
def test_a_run_ends_exactly_at_its_duration(step, duration, ticks, last):
    clock = Clock(step, duration)
    assert (clock.ticks, clock.time_s(clock.ticks)) == (ticks, duration)
    assert clock.length_s(ticks - 1) == pytest.approx(last)
