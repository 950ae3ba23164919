"""The law `lp`, flown."""

import numpy as np
import pytest

from orbswarm import InputError


def test_orion_init_ends_within_a_metre_of_a_projected_circle(fly):
    run = fly("orion-init", seed=7)
    assert run.summary["terminal_error_max_m"] < 1
    assert run.summary["breaches"] == 0
    end = run.history().states[-1]
    np.testing.assert_allclose(np.hypot(end[:, 1], end[:, 2]), 200, atol=1)
    np.testing.assert_allclose(np.linalg.norm((end - np.roll(end, 1, axis=0))[:, 1:3], axis=1), 200 * 3**0.5, atol=2)
    burns = run.table("burns")[["ax_m_s2", "ay_m_s2", "az_m_s2"]].abs().max(axis=1)
    np.testing.assert_allclose(burns, 0.002, rtol=0.06)  # on or off, but for the thrusters' errors


@pytest.fixture(scope="module")
def far(scenario_of):
    """Kilometres on an eccentric orbit under J2, with no keys but the law's name."""
    starts, targets = np.random.default_rng(3).normal(0, 2000, (2, 3, 3))
    orbit = {"semi_major_axis_km": 7400, "eccentricity": 0.05}
    return scenario_of(starts, targets, duration_s=5000, step_s=60, orbit=orbit, guidance={"law": "lp"})


def test_a_plan_under_j2_needs_no_correction_and_no_radio(fly, far):
    summary = fly(far).summary
    assert summary["terminal_error_max_m"] < 0.01
    assert summary["counts"]["plans"] == 3
    assert summary["packets"]["sent"] == 0


def test_it_replans_after_missing_its_first_burns(fly, far):
    summary = fly(far, faults=[{"kind": "thruster-off", "start_s": 0, "end_s": 1200}]).summary
    assert summary["counts"]["plans"] > 3
    assert summary["terminal_error_max_m"] < 0.01


def test_when_too_late_it_says_so_and_comes_as_close_as_it_can(fly, far):
    fault = {"kind": "thruster-off", "start_s": 0, "end_s": 4400}
    late = fly(far, {"guidance.max_accel_m_s2": 0.005}, faults=[fault]).summary["spacecraft"]
    assert any("shortest feasible time" in note for row in late for note in row["notes"])


def test_it_holds_a_slot_at_rest_and_then_leaves_for_the_next(fly, scenario_of):
    stage = {"target": "start.csv", "depart_s": 3000.0, "arrive_s": 4500.0}
    swarm = {"velocities": "rest", "arrive_s": 1510, "then": [stage]}
    run = fly(scenario_of([[0, 0, 0]], [[100, 50, -80]], duration_s=4500, swarm=swarm, guidance={"law": "lp"}))
    history = run.history()
    held = history.states[(history.t_s >= 1510) & (history.t_s <= 3000), 0, :3]
    assert np.abs(held - [100, 50, -80]).max() < 0.02
    assert run.summary["terminal_error_max_m"] < 0.01


def test_a_constraint_holds_in_flight(fly):
    ceiling = {"guidance.constraints": [{"state": [1, 0, 0, 0, 0, 0], "at_least": -110, "at_most": 110}]}
    free, bound = (fly("orion-init", {"step_s": 60} | keys).history().states[:, :, 0] for keys in ({}, ceiling))
    assert np.abs(bound).max() < 111 < np.abs(free).max()


def test_it_flies_to_slots_that_the_swarm_chooses(fly, far):
    assert fly(far, {"swarm.assignment": "hungarian", "radio.range_m": 1e5}).summary["terminal_error_max_m"] < 0.01


def test_a_fleet_plan_crosses_the_radio_and_costs_what_was_planned(fly, fuel):
    run = fly("orion-resize")
    assert run.summary["counts"] == {"fleet_plans_taken": 3}
    assert run.summary["metrics"]["formation_error_m"] < 1e-3
    np.testing.assert_allclose(fuel(run), [0.2732, 0.5257, 0.3627], atol=1e-3)


def test_a_poor_radio_delays_the_fleet_plan_but_does_not_spoil_it(fly):
    summary = fly("orion-resize", {"duration_s": 30, "radio.loss": 0.3, "radio.rate_bps": 19200}).summary
    assert summary["counts"]["fleet_plans_taken"] == 3
    assert summary["metrics"]["formation_error_m"] < 0.01


@pytest.mark.parametrize("fault", [{"kind": "blackout"}, {"kind": "dead", "agents": ["combiner"]}])
def test_without_the_leader_each_makes_for_its_own_slot(fly, fault):
    summary = fly("orion-resize", {"duration_s": 40}, faults=[fault | {"start_s": 0}]).summary
    assert summary["terminal_error_max_m"] < 0.01
    assert "did not come in time" in summary["spacecraft"][1]["notes"][0]


def test_the_rigid_turn_keeps_its_arms_in_flight(fly):
    run = fly("orion-retarget", {"thruster.magnitude_error": 0.01})
    positions = run.history().states[:, :, :3]
    arms = positions - np.roll(positions, 1, axis=1)
    np.testing.assert_allclose(np.linalg.norm(arms, axis=2), 1, atol=0.05)
    np.testing.assert_allclose((arms[0] * arms[-1]).sum(axis=1), 0, atol=0.01)  # a right angle
    assert 4 < run.summary["metrics"]["max_arm_error_percent"] < 5


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"guidance.leader": "leeder"}, "no spacecraft leeder. Did you mean leader"),
        ({"guidance.fuel_weights": {"4th": 1}}, "fuel_weights: there is no spacecraft 4th"),
        ({"guidance.targets": "relative"}, "exactly to absolute targets"),
        ({"guidance.constraints": [{"state": [1, 0, 0, 0, 0, 0]}]}, "needs at_least or at_most"),
        ({"swarm.assignment": "auction"}, "settled beforehand"),
        ({"thruster.min_pulse_s": 1}, "no pulse fits"),
        ({"duration_s": 20}, r"shortest feasible time is \d"),
        ({"guidance.coordinator": True, "spacecraft.third.propellant_m_s": 1}, "cannot be balanced"),
    ],
)
def test_what_it_cannot_fly_is_refused(fly, changes, message):
    with pytest.raises(InputError, match=message):
        fly("orion-retarget", changes)


def test_a_rigid_turn_cannot_change_the_shape(fly):
    with pytest.raises(InputError, match="length differs"):
        fly("orion-resize", {"guidance.rigid": "leader-optimal", "guidance.targets": "absolute"})


def test_noise_in_the_first_readings_does_not_bend_a_rigid_turn(fly):
    run = fly("orion-testbed", {"guidance.rigid": "leader-optimal", "step_s": 0.25}, seed=1)
    positions = run.history().states[:, :, :3]
    arms_m = np.linalg.norm(positions - np.roll(positions, 1, axis=1), axis=2)
    np.testing.assert_allclose(arms_m, 1, atol=0.015)  # one reading of an arm errs by 0.028


def test_a_plan_that_lacks_only_propellant_says_so(fly):
    with pytest.raises(InputError, match="on the propellant in the tank"):
        fly("orion-resize", {"thruster.propellant_m_s": 0.2, "step_s": 1})


def test_under_relative_feedback_followers_keep_closer_to_a_leader_that_stalls(fly):
    def arm_error(architecture):
        changes = {"guidance.architecture": architecture, "guidance.rigid": "leader-optimal", "step_s": 0.25}
        fault = {"kind": "thruster-off", "agents": ["leader"], "start_s": 0, "end_s": 6}
        summary = fly("orion-testbed", changes, faults=[fault]).summary
        assert summary["terminal_error_max_m"] < 0.03
        return summary["metrics"]["max_arm_error_percent"]

    assert arm_error("star") < arm_error("centralized") < 0.85 * arm_error("absolute")
