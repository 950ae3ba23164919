"""Differential drag, against a closed form and against two orbits integrated in the inertial frame."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from orbswarm import InputError
from orbswarm.astro.orbit import Orbit

MU, RADIUS_M, J2, SPIN = 3.986004418e14, 6_378_137.0, 1.08262668e-3, np.array([0, 0, 7.292115e-5])
DENSITY, SCALE_M, USUAL, LIGHT = 4e-12, 55e3, 100.0, 40.0
DURATION_S = 9000.0


@pytest.fixture
def scenario(tmp_path):
    (tmp_path / "idle.py").write_text(
        "from orbswarm import Command, Law\n"
        "class Idle(Law):\n    rounds = 0\n    def act(self, seen):\n        return Command()\n"
    )
    (tmp_path / "start.csv").write_text("id,x_m,y_m,z_m\nlight,0,0,0\nusual,0,-1,0\n")
    (tmp_path / "drag.toml").write_text(
        f"duration_s = {DURATION_S}\nstep_s = 100\n"
        '[swarm]\nstart = "start.csv"\nvelocities = "rest"\ncollision_radius_m = 0\n'
        '[guidance]\nlaw = "idle:Idle"\n'
        f"[drag]\ndensity_kg_m3 = {DENSITY}\nscale_height_km = {SCALE_M / 1e3}\n"
        f"ballistic_coefficient_kg_m2 = {USUAL}\n"
        f"[spacecraft.light]\nballistic_coefficient_kg_m2 = {LIGHT}\n"
    )
    return tmp_path / "drag.toml"


def test_over_the_equator_it_is_a_constant_push_along_the_track(fly, scenario):
    run = fly(scenario, {"world.dynamics": "cw", "orbit.inclination_deg": 0})
    history, a = run.history(), 6878e3
    n = np.sqrt(MU / a**3)
    push = -0.5 * DENSITY * ((n - SPIN[2]) * a) ** 2 * (1 / LIGHT - 1 / USUAL)
    angle = n * history.t_s
    expected = (
        push
        / n**2
        * np.column_stack([2 * (angle - np.sin(angle)), 4 * (1 - np.cos(angle)) - 1.5 * angle**2, 0 * angle])
    )
    assert expected[-1, 1] > 100  # it sinks, and so runs ahead
    np.testing.assert_allclose(history.states[:, 0, :3], expected, atol=1e-6)
    np.testing.assert_allclose(history.states[-1, 1], [0, -1, 0, 0, 0, 0], atol=1e-9)
    assert run.summary["dv_mean_m_s"] == 0


def test_under_j2_it_matches_two_whole_orbits_that_both_feel_the_air(fly, scenario):
    elements = {"semi_major_axis_km": 6850, "eccentricity": 0.006, "inclination_deg": 80, "arg_perigee_deg": 40}

    def rate(_, state, ballistic):
        r, v = state[:3], state[3:]
        radius, wind = np.linalg.norm(r), v - np.cross(SPIN, r)
        oblate = 1.5 * J2 * (RADIUS_M / radius) ** 2 * (np.array([1, 1, 3]) - 5 * (r[2] / radius) ** 2)
        density = DENSITY * np.exp((6850e3 - radius) / SCALE_M)
        drag = -0.5 * density * np.linalg.norm(wind) * wind / ballistic
        return np.append(v, drag - MU * r / radius**3 * (1 + oblate))

    start = Orbit(**elements).inertial_state()
    chief, deputy = (
        solve_ivp(rate, (0, DURATION_S), start, "DOP853", args=(each,), rtol=1e-13, atol=1e-9).y[:, -1]
        for each in (USUAL, LIGHT)
    )
    radial, normal = (each / np.linalg.norm(each) for each in (chief[:3], np.cross(chief[:3], chief[3:])))
    expected = np.array([radial, np.cross(normal, radial), normal]) @ (deputy - chief)[:3]

    flown = fly(scenario, {f"orbit.{key}": value for key, value in elements.items()}).history().states[-1, 0, :3]
    assert abs(expected[2]) > 0.01  # the turning air pushes across the orbit too
    np.testing.assert_allclose(flown, expected, rtol=3e-3)


def test_deep_space_has_no_air(fly, scenario):
    with pytest.raises(InputError, match="no air"):
        fly(scenario, {"world.dynamics": "free"})
