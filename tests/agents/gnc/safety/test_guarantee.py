"""No breach, whatever the law does, whenever `check` says that the assumptions hold."""

import numpy as np
import pytest
from hypothesis import HealthCheck, assume, given, settings
from hypothesis import strategies as st

import orbswarm
from orbswarm.astro.orbit import Orbit

from referee import judge
from scenarios import cloud

CORNERS = np.array([[1, 1, 1], [1, -1, -1], [-1, 1, -1], [-1, -1, 1], [0.1, 1.8, 0], [0, -1.8, 0.1]])
COLD_GAS = {"thruster.on_off": True, "thruster.min_pulse_s": 0.2, "thruster.magnitude_error": 0.03}
NOISE = {"sensor.position_noise_m": 1.0, "sensor.relative_position_noise_m": 1.0, "sensor.velocity_noise_m_s": 0.005}


@st.composite
def worlds(draw):
    def one_of(*options):
        return draw(st.sampled_from(options))

    radius_m, step_s, thrust = one_of(150, 5, 40), one_of(30, 2, 10, 90), one_of(0.1, 0.01, 1.0)
    noise_m = radius_m * one_of(0, 0.002, 0.01)
    return radius_m, {
        "seed": draw(st.integers(0, 1000)),
        "step_s": step_s,
        "duration_s": 50.4 * step_s,
        "world.dynamics": one_of("j2", "free", "cw"),
        "orbit": {"semi_major_axis_km": 7500, "eccentricity": one_of(0, 0.05)},
        "swarm.collision_radius_m": radius_m,
        "guidance.max_accel_m_s2": thrust,
        "spacecraft.s1.max_accel_m_s2": thrust * one_of(1, 0.6, 3),
        "radio": {"range_m": radius_m * one_of(13, 6, 60), "loss": one_of(0, 0.2)},
        "thruster": {
            "on_off": draw(st.booleans()),
            "per_axis": draw(st.booleans()),
            "min_pulse_s": step_s * one_of(0, 0.05),
            "magnitude_error": one_of(0, 0.03),
            "pointing_error_deg": one_of(0, 1),
        },
        "sensor": {
            "position_noise_m": noise_m,
            "velocity_noise_m_s": noise_m / 300,
            "velocity_bias_m_s": noise_m / 300 * one_of(0, 1),
            "relative_position_noise_m": noise_m,
            "relative_position_bias_m": noise_m * one_of(0, 1),
            "relative_position_noise_m_per_km": one_of(0, 2),
            "relative_velocity_noise_m_s": noise_m / 100,
            "missed_detection": one_of(0, 0.05),
        },
    }


@settings(max_examples=40, suppress_health_check=[HealthCheck.filter_too_much, HealthCheck.too_slow])
@given(world=worlds(), habit=st.sampled_from(["random", "ram", "converge"]))
def test_unruly_laws_never_breach_where_the_assumptions_hold(unruly, broken, fly, world, habit):
    radius_m, changes = world
    scenario = unruly(habit, 1.5 * radius_m * CORNERS)
    assume(not broken(scenario, changes))
    summary = fly(scenario, changes).summary
    assert summary["min_separation_m"] > radius_m
    assert not any("dodged" in note for row in summary["spacecraft"] for note in row["notes"])


@pytest.mark.parametrize("habit", ["ram", "random", "converge"])
def test_an_outside_referee_finds_them_just_clear_and_they_collide_unfiltered(unruly, broken, fly, habit):
    scenario, changes = unruly(habit, 250 * CORNERS), {"world.dynamics": "j2", "duration_s": 600}
    assert not broken(scenario, changes)
    assert fly(scenario, changes | {"safety.filter": False}).summary["breaches"]
    nearest_m, _ = judge(fly(scenario, changes), Orbit().inertial_state())
    assert 150 < nearest_m < 190


@pytest.mark.parametrize("law", ["two-burn", "lp"])
def test_laws_that_avoid_nobody_keep_apart_and_still_arrive(broken, fly, law):
    scenario = {"duration_s": 5677, "guidance": {"law": law}, "safety": {"after_s": 0}}
    changes = cloud(16) | {"seed": 3}
    assert fly(scenario, changes).summary["breaches"]
    assert not broken(scenario, changes | {"safety.filter": True})
    summary = fly(scenario, changes | {"safety.filter": True}).summary
    assert summary["breaches"] == 0
    assert summary["terminal_error_max_m"] < 1


def test_a_pair_keeps_the_larger_of_its_radii(unruly, fly):
    summary = fly(unruly("ram", [[0, -500, 0], [0, 500, 0]]), {"spacecraft.s1.collision_radius_m": 400}).summary
    assert 400 < summary["min_separation_m"] < 410


def test_the_fence_stops_a_law_short_of_where_it_could_no_longer_stand_still(unruly, fly):
    run = fly(unruly("flee", [[0, 0, 0]]), {"world.dynamics": "j2", "duration_s": 3000})
    radial_m = run.history().states[:, 0, 0].max()
    assert 0.02 < 3 * Orbit().mean_motion_rad_s() ** 2 * radial_m < 0.025
    assert "fence" in run.summary["spacecraft"][0]["notes"][0]


def test_a_law_cannot_spend_the_propellant_that_the_fallback_needs(unruly, broken, fly):
    scenario, changes = unruly("ram", 250 * CORNERS), {"thruster.propellant_m_s": 15}
    assert not broken(scenario, changes)
    summary = fly(scenario, changes).summary
    assert summary["breaches"] == 0
    assert all(13 < row["propellant_used_m_s"] < 15 for row in summary["spacecraft"])


def test_it_passes_the_audit(unruly):
    changes = {"world.dynamics": "j2", "duration_s": 450, "radio.range_m": 1200, "radio.loss": 0.1}
    changes |= COLD_GAS | NOISE | {"sensor.missed_detection": 0.02}
    starts = [[40 * (i % 2), 500 * i, 0] for i in range(7)]
    assert orbswarm.audit(unruly("ram", starts), set=changes).passed
