"""Holding, further formations, weak thrust and passive safety."""

import math

import numpy as np
import pytest
from scipy.spatial.distance import pdist

import orbswarm
from orbswarm.launch.scenario.prepare import prepare

import referee
from scenarios import cloud

ORBIT_S = 5677
N = 2 * math.pi / ORBIT_S
NOISE = {
    "sensor": {
        "position_noise_m": 1,
        "velocity_noise_m_s": 0.01,
        "relative_position_noise_m": 1,
        "relative_velocity_noise_m_s": 0.01,
    },
    "thruster": {"on_off": True, "min_pulse_s": 0.02, "magnitude_error": 0.03, "pointing_error_deg": 1},
}


def lattice(count, spacing_m=100):
    return {"shape": "safe-lattice", "count": count, "spacing_m": spacing_m}


def holding(formation, orbits, **sections):
    """A swarm that starts in its slots."""
    swarm = {"start": formation, "target": formation, "arrive_s": 0, "collision_radius_m": 30}
    scenario = {"duration_s": orbits * ORBIT_S, "step_s": 60, "swarm": swarm}
    scenario["guidance"] = {"max_accel_m_s2": 0.01, "hold_tolerance_m": 10}
    return scenario | {name: scenario.get(name, {}) | keys for name, keys in sections.items()}


def errors_m(run, stage=0, from_s=0, to_s=math.inf):
    """From each spacecraft to the nearest slot: times x spacecraft."""
    mission, history = prepare(run.folder / "scenario.toml").mission, run.history()
    during = (from_s <= history.t_s) & (history.t_s <= to_s)
    slots = mission.formations[stage].states_at(mission.crafts[0].reference, history.t_s[during])
    return np.linalg.norm(history.states[during][:, :, None, :3] - slots[:, None, :, :3], axis=3).min(axis=2)


def notes(run):
    return [note for row in run.summary["spacecraft"] for note in row["notes"]]


def test_a_crowd_whose_slots_collide_dodges_while_it_holds(fly):
    crowd = cloud(20) | {"seed": 1}
    transfer, held = (
        fly("swarm-100", crowd),
        fly("swarm-100", crowd | {"duration_s": 3 * ORBIT_S, "swarm.arrive_s": ORBIT_S}),
    )
    assert transfer.summary["after"]["breaches"] > 0
    assert held.summary["breaches"] == 0
    assert held.summary["dv_mean_m_s"] < 1.25 * transfer.summary["dv_mean_m_s"]
    assert held.summary["terminal_error_max_m"] < 10 < errors_m(held, from_s=ORBIT_S).max()


@pytest.mark.parametrize(("hardware", "most"), [({}, 1.1), (NOISE, 1.5)])
def test_holding_against_drag_costs_little_more_than_cancelling_it(fly, hardware, most):
    drag = {"drag": {"density_kg_m3": 4e-12}, "spacecraft": {"sc*": {"ballistic_coefficient_kg_m2": 50}}}
    run = fly(holding(lattice(3), 12, world={"dynamics": "cw"}, **drag, **hardware))
    wind_m_s = 7613 - 7.292e-5 * 6878e3 * math.cos(math.radians(45))
    cancelling_m_s = 4e-12 * wind_m_s**2 / 2 * (1 / 50 - 1 / 100) * 12 * ORBIT_S
    assert errors_m(run).max() < 10
    assert 0.9 < run.summary["dv_mean_m_s"] / cancelling_m_s < most
    assert not notes(run)


def test_a_lattice_is_kept_apart_across_the_flight_direction_as_j2_turns_it(fly):
    def least_across_m(run):
        return min(pdist(states[:, [0, 2]]).min() for states in run.history().states)

    week = holding(lattice(2, 200), 100, swarm={"slots": "kept"}) | {"step_s": 240}
    assert least_across_m(fly(week)) > 180 > 160 > least_across_m(fly(week | {"guidance": {"law": "coast"}}))


def test_what_it_keeps_does_not_grow_with_the_run():
    from orbswarm.agents.mpc.law import Mpc
    from orbswarm.core import snapshot
    from orbswarm.core.records import Observation

    prepared = prepare(holding(lattice(1), 5000))
    craft, sizes = prepared.mission.crafts[0], []
    law, known = Mpc(craft, prepared.scenario.guidance), {"craft": craft, "hardware": craft.hardware}
    known["settings"] = law.settings
    law.retarget(craft.formations[0].target(0))
    for tick in range(1000):
        seen = Observation(tick, 60.0 * tick, 60.0, np.zeros(6), np.empty(0, int), np.empty((0, 6)), 0.0)
        law.sense(seen)
        law.act(seen)
        if tick % 300 == 99:
            sizes.append(len(snapshot.capture(law, known)))
    assert craft.clock.ticks > 400_000
    assert max(sizes) < 1.01 * min(sizes) < 50_000


@pytest.mark.parametrize("dynamics", ["j2", "free"])
def test_a_slot_at_rest_is_held_for_what_gravity_asks(fly, dynamics):
    swarm = {
        "start": np.array([[200.0, 50, 0]]),
        "target": np.array([[200.0, 0, 0]]),
        "velocities": "rest",
        "arrive_s": 1000,
    }
    run = fly(holding(None, 2, swarm=swarm, world={"dynamics": dynamics}, guidance={"hold_tolerance_m": 1}))
    history = run.history()
    burnt_m_s = history.propellant_used_m_s[-1, 0] - np.interp(1020, history.t_s, history.propellant_used_m_s[:, 0])
    assert errors_m(run, from_s=1000).max() < 1
    assert burnt_m_s == pytest.approx(3 * N**2 * 200 * (2 * ORBIT_S - 1020) * (dynamics == "j2"), rel=0.02, abs=1e-6)


@pytest.mark.parametrize("assignment", ["none", "hungarian"])
def test_it_flies_one_formation_after_another(fly, assignment):
    ring = {"shape": "projected-circular-orbit", "count": 6, "radius_m": 400}
    swarm = {"start": {"shape": "line", "count": 6, "spacing_m": 150}, "arrive_s": 4000, "assignment": assignment}
    swarm["then"] = [{"target": ring, "depart_s": 11_000, "arrive_s": 15_010}]
    run = fly(holding(lattice(6), 3.5, swarm=swarm, drag={"density_kg_m3": 4e-12, "spread": 0.2}, **NOISE))
    assert run.summary["breaches"] == 0
    assert max(errors_m(run, 0, 4000, 11_000).max(), errors_m(run, 1, 15_010).max()) < 10
    assert not notes(run)
    assert assignment != "none" or orbswarm.audit(run.folder, replays=2).passed


@pytest.mark.parametrize("tries_other_sides", [False, True])
def test_a_holder_gives_way_to_large_debris_and_comes_back(fly, monkeypatch, tries_other_sides):
    if tries_other_sides:
        monkeypatch.setattr("orbswarm.agents.mpc.planner._COSTLY_DODGE_M_S", 0.0)
    starts = np.array([[0.0, 0, 0, 0, 0, 0], [60, 2500, 0, 0, -1.5 * N * 60, 0]])
    debris = {"sc0001": {"law": "coast", "collision_radius_m": 100}}
    run = fly(holding(None, 7, swarm={"start": starts, "target": starts[:1]}, spacecraft=debris))
    assert 100 < run.summary["min_separation_m"] < 110
    assert np.linalg.norm(run.history().states[-1, 0, :3]) < 10


def test_a_hold_that_fails_says_why(fly):
    faults = [{"kind": "thruster-off", "start_s": 3000}]
    drag = {"drag": {"density_kg_m3": 4e-12}, "spacecraft": {"sc*": {"ballistic_coefficient_kg_m2": 50}}}
    said = " ".join(notes(fly(holding(lattice(1), 3, **drag), faults=faults)))
    assert "cannot hold its slot" in said and "thruster has failed" in said


def test_electric_propulsion_dodges_and_arrives(fly):
    weak = cloud(8) | {"seed": 2, "guidance.max_accel_m_s2": 1e-4, "step_s": 120, "duration_s": 8 * ORBIT_S}
    assert fly("swarm-100", weak | {"guidance.avoidance": "off"}).summary["breaches"] > 3
    run = fly("swarm-100", weak)
    assert run.summary["breaches"] == 0
    assert max(row["terminal_error_m_s"] for row in run.summary["spacecraft"]) < 1e-3
    assert run.summary["terminal_error_max_m"] < 0.01


def test_a_passive_transfer_is_safe_wherever_thrust_stops(fly):
    start = prepare(holding(lattice(7, 400), 1)).mission.starts
    scenario = {
        "duration_s": 2 * ORBIT_S,
        "step_s": 60,
        "swarm": {"start": start, "target": start[[3, 5, 6, 0, 2, 1, 4]]},
    }

    def least_m(run):
        """By scipy, from before and after every burn, and from halfway through it."""
        history = run.history()
        steps = np.unique(
            (run.table("burns").query("ax_m_s2.abs() + ay_m_s2.abs() + az_m_s2.abs() > 1e-4").t_s // 60).astype(int)
        )
        reference, least = prepare(scenario).mission.crafts[0].reference, []
        for step in steps[steps + 1 < len(history.t_s)]:
            t_s, after = history.t_s[step + 1], history.states[step + 1]
            halfway = (after + reference.coast(history.states[step], history.t_s[step], t_s)) / 2
            for states in (halfway, after):
                coasts = referee.fly(reference.inertial(t_s)[0], states, [0, ORBIT_S], samples=600)
                first, second = np.triu_indices(7, 1)
                least.append(np.linalg.norm(coasts[:, first] - coasts[:, second], axis=2).min())
        return min(least)

    plain, passive = fly(scenario), fly(scenario, {"guidance.avoidance": "passive"})
    assert least_m(plain) < 150 < least_m(passive)
    assert passive.summary["dv_mean_m_s"] < 2 * plain.summary["dv_mean_m_s"]
    assert passive.summary["terminal_error_max_m"] < 0.01
    assert orbswarm.audit(passive.folder, replays=1)["restore"].status == "passed"


def test_thrusters_on_each_axis_get_a_plan_of_their_own(fly):
    swarm = {"start": np.zeros((1, 3)), "target": np.array([[300.0, 300, 300]]), "velocities": "rest"}
    scenario = {"duration_s": 400, "step_s": 10, "world": {"dynamics": "free"}, "swarm": swarm}
    # One engine of this strength covers 320 m in the time, which is enough for each axis but not for the diagonal.
    scenario["guidance"] = {"max_accel_m_s2": 0.008}
    assert fly(scenario).summary["terminal_error_max_m"] > 10
    assert fly(scenario, {"thruster.per_axis": True}).summary["terminal_error_max_m"] < 0.01


def test_it_talks_less_on_a_shared_channel_and_less_still_on_a_crowded_one(fly):
    blind = cloud(20) | {"seed": 3, "sensor.range_m": 0, "radio.channel": "shared"}
    easy, crowded = (fly("swarm-100", blind | {"radio.rate_bps": rate}).summary for rate in (9600, 300))
    ideal = fly("swarm-100", blind | {"radio.channel": "ideal"}).summary
    assert easy["breaches"] == crowded["breaches"] == 0
    assert crowded["packets"]["sent"] < 0.7 * easy["packets"]["sent"] < 0.7 * 0.6 * ideal["packets"]["sent"]


def test_a_command_that_the_filter_changes_is_no_thruster_fault(fly):
    swarm = {"start": np.array([[0.0, -600, 0], [5, 600, 0]]), "target": np.array([[0.0, 600, 0], [5, -600, 0]])}
    scenario = {"duration_s": 3000, "step_s": 10, "world": {"dynamics": "free"}, "safety": {"filter": True}}
    run = fly(scenario | {"swarm": swarm | {"collision_radius_m": 50}, "guidance": {"avoidance": "off"}})
    assert run.summary["breaches"] == 0
    assert run.summary["terminal_error_max_m"] < 0.01
    assert not [note for note in notes(run) if "thruster" in note]


@pytest.mark.parametrize(
    ("changes", "complaint"),
    [
        ({"swarm.arrive_s": 40}, "at least two burns"),
        ({"swarm.arrive_s": 3000, "guidance.extend": "same-place"}, "guidance.extend"),
        ({"swarm.arrive_s": 3000, "guidance.law": "scp-open-loop"}, "flies one transfer"),
        ({"step_s": 0.2}, "arrive sooner and hold"),
        ({"step_s": 0.5, "guidance.avoidance": "passive"}, "safety.passive_horizon_s"),
    ],
)
def test_a_mission_that_it_cannot_fly_is_refused(changes, complaint):
    with pytest.raises(orbswarm.InputError, match=complaint):
        prepare("swarm-100", changes)
