"""Every law that flies to slots, on each flaw of real hardware and on all of them together."""

import functools

import numpy as np
import pytest

from orbswarm.launch.scenario.prepare import prepare

from scenarios import write_scenario

NOISES = {"position_noise_m": 1, "velocity_noise_m_s": 0.01}
FLAWS = {
    "noise": {f"sensor.{kind}{key}": size for kind in ("", "relative_") for key, size in NOISES.items()},
    "pulses": {"thruster.on_off": True, "thruster.min_pulse_s": 0.1},
    "errors": {"thruster.magnitude_error": 0.03, "thruster.pointing_error_deg": 1},
}
LAWS = ("mpc", "two-burn", "lp", "keeping", "consensus")
ARRIVE_S, WITHIN_M, WITHIN_NOISY_M = 2400, 1.2, 3.0
"""For the worst spacecraft at the worst time. One noisy reading in thirty is farther off than the second."""
RING = {"shape": "projected-circular-orbit", "count": 3, "radius_m": 400}
TRANSFER = {
    "duration_s": ARRIVE_S + 900,
    "step_s": 20,
    "swarm": {
        "start": {"shape": "line", "count": 3, "spacing_m": 300},
        "target": RING,
        "arrive_s": ARRIVE_S,
        "collision_radius_m": 5,
    },
    "guidance": {"max_accel_m_s2": 0.01},
    "safety": {"after_s": 0},
}


@pytest.fixture(scope="module")
def flown(fly):
    """The worst error from the arrival on, the mean propellant that the transfer took, and the notes."""

    @functools.cache
    def figures(law, *flaws, per_axis=None, seed=1):
        changes = {key: value for flaw in flaws for key, value in FLAWS[flaw].items()}
        changes |= {} if per_axis is None else {"thruster.per_axis": per_axis}
        if law == "consensus":
            run = fly("consensus", changes | {"duration_s": 1000, "step_s": 10}, seed=seed)
            history = run.history()
            errors = history.states[-10:, :, :3] - run.table("targets")[["x_m", "y_m", "z_m"]].to_numpy()
            errors, arrived = errors - errors.mean(axis=1, keepdims=True), -1
        else:
            run = fly(TRANSFER, changes | {"guidance.law": law}, seed=seed)
            history, arrived = run.history(), ARRIVE_S // TRANSFER["step_s"]
            errors = (history.states - slot_paths())[arrived:, :, :3]
        notes = [note for row in run.summary["spacecraft"] for note in row["notes"] if "cannot arrive" not in note]
        return np.linalg.norm(errors, axis=2).max(), history.propellant_used_m_s[arrived].mean(), notes

    @functools.cache
    def slot_paths():
        mission = prepare(TRANSFER).mission
        craft = mission.crafts[0]
        return mission.formations[0].states_at(craft.reference, craft.clock.times_s())

    return figures


@pytest.mark.parametrize("flaws", [("noise",), ("pulses",), ("errors",), tuple(FLAWS)], ids="+".join)
@pytest.mark.parametrize("law", LAWS)
def test_it_arrives_and_holds_within_what_its_navigation_allows(flown, law, flaws):
    error_m, _, notes = flown(law, *flaws)
    assert error_m < (WITHIN_NOISY_M if "noise" in flaws else WITHIN_M)
    assert not notes


@pytest.mark.parametrize("law", LAWS)
def test_noise_and_thrust_errors_cost_at_most_a_quarter_more_fuel(flown, law):
    assert flown(law, "noise", "errors")[1] < 1.25 * flown(law)[1]


@pytest.mark.parametrize("law", ["two-burn", "lp", "keeping"])
def test_coarse_pulses_are_not_spent_on_keeping_to_the_path(fly, law):
    changes = {"guidance.law": law, "guidance.max_accel_m_s2": 0.1, "duration_s": ARRIVE_S, "step_s": 30}
    flawed = {key: value for flaw in FLAWS.values() for key, value in flaw.items()}
    ideal, real = (fly(TRANSFER, changes | keys, seed=1).history().propellant_used_m_s[-1] for keys in ({}, flawed))
    assert real.mean() < 1.25 * ideal.mean()


@pytest.mark.parametrize("law", LAWS)
def test_it_flies_with_the_other_kind_of_thrusters_too(flown, law):
    error_m, fuel_m_s, notes = flown(law, *FLAWS, per_axis=law not in ("lp", "keeping"))
    assert error_m < WITHIN_NOISY_M
    assert fuel_m_s < np.sqrt(3) * 1.25 * flown(law)[1]  # the most by which the two ways of counting fuel differ
    assert not notes


@pytest.mark.parametrize("law", ["two-burn", "lp", "keeping"])
def test_pushed_off_its_plan_by_the_safety_filter_it_still_arrives(fly, tmp_path, law):
    ends = [[0, -600, 0], [20, 600, 10]]  # they swap places, head on
    swarm = {"velocities": "rest", "collision_radius_m": 100}
    scenario = write_scenario(tmp_path, ends, ends[::-1], duration_s=2000, swarm=swarm, safety={"filter": True})
    free, filtered = (fly(scenario, {"guidance.law": law, "safety.filter": on}).summary for on in (False, True))
    assert free["min_separation_m"] < 100 <= filtered["min_separation_m"]
    assert filtered["terminal_error_max_m"] < 1
    assert not any("failed" in note for row in filtered["spacecraft"] for note in row["notes"])


@pytest.mark.parametrize("law", ["two-burn", "lp", "keeping"])
def test_biased_sensors_leave_it_no_farther_off_than_their_bias(fly, law):
    sensor = {"sensor.position_bias_m": 1, "sensor.velocity_bias_m_s": 0.005, "sensor.position_noise_m": 0.05}
    ideal, biased = (fly(TRANSFER, {"guidance.law": law} | keys, seed=1).summary for keys in ({}, sensor))
    assert biased["terminal_error_max_m"] < 3.5
    assert biased["dv_mean_m_s"] < 1.25 * ideal["dv_mean_m_s"]
