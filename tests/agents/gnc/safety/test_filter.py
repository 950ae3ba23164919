"""What the filter does beside its guarantee."""

import itertools

import numpy as np
import pytest

from scenarios import cloud

PAIR = [[0, -500, 0], [0, 500, 0]]
BODY = {"mass_kg": 10, "inertia_kg_m2": 1, "jets": "jets.csv", "jet_thrust_n": 0.5}


def notes_of(summary):
    return " ".join(note for row in summary["spacecraft"] for note in row["notes"])


def with_one_jet(scenario, second):
    """Two bodies, the first at the origin, with their jet and their camera pointing at +x."""
    (scenario.parent / "jets.csv").write_text("x_m,y_m,z_m,force_x,force_y,force_z\n0,0,0,1,0,0\n")
    (scenario.parent / "start.csv").write_text(f"id,x_m,y_m,z_m,qw,qx,qy,qz\ns0,0,0,0,1,0,0,0\ns1,{second},1,0,0,0\n")
    return scenario


@pytest.mark.parametrize("law", ["two-burn", "lp", "mpc"])
def test_with_nobody_near_it_changes_no_bit(fly, law):
    starts = np.array([[300.0, 0, 100], [-200, 12_000, 0]])
    scenario = {"duration_s": 2400, "swarm": {"start": starts, "target": starts + 400}, "guidance": {"law": law}}
    changes = {"sensor.position_noise_m": 0.5, "thruster.magnitude_error": 0.02, "safety.after_s": 0}
    plain, filtered = (fly(scenario, changes | {"safety.filter": on}).summary for on in (False, True))
    assert filtered["digest"] == plain["digest"]
    assert filtered["counts"]["filter_interventions"] == 0


def test_it_changes_only_what_it_must_and_tells_the_law(unruly, fly):
    run = fly(unruly("flee", [[0, 0, 0, 0, 3, 0]]), {"safety.speed_limit_m_s": 8, "duration_s": 120})
    velocities = run.history().states[:, 0, 3:]
    for before, after in itertools.pairwise(velocities):
        wanted = np.add(before, [3, 0, 0])
        assert after == pytest.approx(wanted * min(1, 8 / np.linalg.norm(wanted)), abs=0.02)
    assert run.summary["counts"]["filter_interventions"] == 2
    assert run.table("telemetry").value.tolist() == [0, 0, 0, 1]


def test_it_leaves_a_passive_formation_alone(fly):
    lattice = {"shape": "safe-lattice", "count": 7, "spacing_m": 300}
    scenario = {"duration_s": 5677, "swarm": {"start": lattice, "target": lattice}, "guidance": {"law": "two-burn"}}
    summary = fly(scenario, {"safety.filter": True, "safety.after_s": 0}).summary
    assert summary["counts"]["filter_interventions"] == 0


def ring(count):
    angles = 2 * np.pi * np.arange(count) / count
    return 800 * np.column_stack([np.cos(angles), np.sin(angles), 0 * angles])


WALL = [[x, 0, z] for x in (-300, -100, 100, 300) for z in (-300, -100, 100, 300)]


@pytest.mark.parametrize(
    ("starts", "targets"),
    [(PAIR, PAIR[::-1]), (ring(10), -ring(10)), ([*WALL, PAIR[0]], [*WALL, PAIR[1]])],
    ids=["head-on", "through the centre", "behind a wall"],
)
def test_a_law_that_steers_straight_at_its_slot_does_not_deadlock(unruly, fly, starts, targets):
    summary = fly(unruly("steer", starts, targets), {"duration_s": 3600}).summary
    assert summary["breaches"] == 0
    assert summary["terminal_error_max_m"] < 1


@pytest.mark.parametrize("speed_m_s", [1, 4, 10])
@pytest.mark.parametrize("how", [{"faults": [{"kind": "dead", "agents": ["s1"]}]}, {"spacecraft.s1.law": "coast"}])
def test_it_dodges_one_that_only_coasts(unruly, broken, fly, speed_m_s, how):
    scenario = unruly("idle", [[0, 0, 0, 0, 0, 0], [0, 300 + 200 * speed_m_s, 0, 0, -speed_m_s, 0]])
    assert "everyone keeps to it" in broken(scenario, how)
    summary = fly(scenario, how).summary
    assert summary["breaches"] == 0
    assert "no guarantee" in notes_of(summary)


def test_a_spacecraft_whose_sensors_go_blank_stops(unruly, fly):
    outage = [{"kind": "sensor-outage", "start_s": 30}]
    summary = fly(unruly("converge", PAIR), {"faults": outage}).summary
    assert summary["breaches"] == 0
    assert "went blank" in notes_of(summary)


def test_two_that_start_too_near_for_the_rules_are_parted_and_not_frozen(unruly, broken, fly):
    scenario = unruly("steer", [[0, 0, 0], [0, 150.1, 0]], [[0, 600, 0], [0, -600, 0]])
    assert broken(scenario) == ["start"]
    summary = fly(scenario, {"duration_s": 2400}).summary
    assert summary["breaches"] == 0
    assert summary["terminal_error_max_m"] < 1


def test_thrust_too_weak_for_a_fallback_still_dodges(fly):
    scenario = {"duration_s": 5677, "seed": 3, "guidance": {"law": "two-burn", "max_accel_m_s2": 0.004}}
    summary = fly(scenario, cloud(16) | {"safety.filter": True, "safety.after_s": 0}).summary
    assert summary["counts"]["filter_interventions"] > 0
    assert summary["breaches"] == 0
    assert "only dodged" in notes_of(summary)


def test_jets_are_counted_and_replaced_with_a_word(unruly, broken, fly):
    scenario, changes = with_one_jet(unruly("jet", PAIR), "1000,0,0"), {"body": BODY, "spacecraft.s1.habit": "idle"}
    assert not broken(scenario, changes)
    assert fly(scenario, changes | {"safety.filter": False}).summary["breaches"]
    summary = fly(scenario, changes).summary
    assert summary["breaches"] == 0
    assert "dropped the jets' pulses" in notes_of(summary)


def test_beacons_show_what_lies_outside_the_field_of_view(unruly, broken, fly):
    scenario = with_one_jet(unruly("converge", PAIR), "0,900,0")
    changes = {"body": BODY, "sensor.field_of_view_deg": 60, "spacecraft.s0.habit": "idle", "duration_s": 600}
    assert not broken(scenario, changes)
    assert fly(scenario, changes).summary["breaches"] == 0
    silent = changes | {"radio.rounds": 0}
    assert broken(scenario, silent) == ["view"]
    assert fly(scenario, silent).summary["breaches"] == 1


@pytest.mark.parametrize(
    ("changes", "assumption"),
    [
        ({"step_s": 300}, "step"),
        ({"thruster.min_pulse_s": 40}, "step"),
        ({"thruster.magnitude_error": 0.2}, "thrust against noise"),
        ({"sensor.range_m": 100}, "thrust against noise"),
        ({"safety.speed_limit_m_s": 12}, "range"),
        ({"guidance.max_accel_m_s2": 0.001, "swarm.velocities": "passive"}, "start"),
        ({"swarm.collision_radius_m": 999, "sensor.range_m": 5000}, "start"),
        ({"thruster.propellant_m_s": 20}, "propellant"),
        ({"sensor.missed_detection": 0.1, "faults": [{"kind": "blackout"}]}, "view"),
        ({"drag.density_kg_m3": 1e-8, "spacecraft.s0.ballistic_coefficient_kg_m2": 20}, "unknown forces"),
        ({"faults": [{"kind": "thruster-degraded"}]}, "everyone keeps to it"),
        ({"safety.fallback": False}, "Safety filter"),
    ],
)
def test_check_names_the_assumption_that_fails(unruly, broken, changes, assumption):
    scenario = unruly("idle", [[300, -400, 0], [-300, 400, 0]])
    assert not broken(scenario, {"world.dynamics": "j2"})
    assert broken(scenario, {"world.dynamics": "j2"} | changes)[0] == assumption
