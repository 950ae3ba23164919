import numpy as np
import pytest

from orbswarm.agents.mpc import conditions
from orbswarm.agents.mpc.law import Mpc
from orbswarm.astro.orbit import Orbit
from orbswarm.core.records import Observation
from orbswarm.launch.scenario.prepare import prepare

import referee
from scenarios import cloud, write_scenario

CROWD = cloud(40) | {"seed": 3}
ERRORS = {"thruster.magnitude_error": 0.01, "sensor.position_noise_m": 0.01, "sensor.velocity_noise_m_s": 1e-4}


@pytest.fixture(scope="module")
def unhindered(fly):
    return fly("swarm-100", CROWD | {"guidance.avoidance": "off"}).summary


def head_on(folder, **sections):
    """s0 and s1 swap places along one line, meeting halfway through a step. s1 has priority."""
    ends = [[0, -1500, 0], [0, 1500, 0]]
    keys = {"duration_s": 450, "step_s": 30, "swarm": {"collision_radius_m": 100}, "radio": {"range_m": 5000}}
    return write_scenario(folder, ends, ends[::-1], **(keys | {"guidance": {"max_accel_m_s2": 0.5}} | sections))


@pytest.mark.parametrize(("name", "papers_error_m"), [("morgan-10", 0.032), ("morgan-10-fine", 0.003)])
def test_the_papers_cases_end_as_close_as_the_paper(fly, name, papers_error_m):
    summary = fly(name).summary
    assert summary["terminal_error_max_m"] < papers_error_m
    assert summary["breaches"] == summary["counts"]["fallbacks"] == 0


def test_a_crowd_keeps_its_distance_by_an_independent_account(fly, unhindered):
    run = fly("swarm-100", CROWD)
    least_m, drift_m = referee.judge(run, Orbit().inertial_state())
    assert least_m > 150 > unhindered["min_separation_m"]
    assert run.summary["min_separation_m"] == pytest.approx(least_m, abs=0.1)
    assert drift_m < 0.01
    assert run.summary["terminal_error_mean_m"] < 0.003
    assert run.summary["dv_mean_m_s"] < 1.10 * unhindered["dv_mean_m_s"]


@pytest.mark.parametrize(
    ("changes", "faults", "fuel"),
    [
        ({"radio.loss": 0.3}, [], 1.25),
        ({"radio.rate_bps": 4800, "radio.latency_s": 2}, [], 1.25),
        ({}, [{"kind": "blackout"}], 1.6),
        ({}, [{"kind": "bursty-loss"}], 1.25),
        ({}, [{"kind": "sensor-outage"}], 1.25),
        ({}, [{"kind": "dead", "fraction": 0.1, "start_s": 1000}], 1.25),
        ({}, [{"kind": "thruster-off", "fraction": 0.05, "start_s": 1000}], 1.25),
    ],
)
def test_it_holds_up_under_faults(fly, unhindered, changes, faults, fuel):
    summary = fly("swarm-100", CROWD | changes, faults=faults).summary
    assert summary["breaches_live"] == 0
    assert summary["dv_mean_m_s"] < fuel * unhindered["dv_mean_m_s"]


def test_with_neither_radio_nor_sensors_it_is_blind(fly, unhindered):
    summary = fly("swarm-100", CROWD, faults=[{"kind": "blackout"}, {"kind": "sensor-outage"}]).summary
    assert summary["breaches"] == unhindered["breaches"] > 5


def test_constraints_at_the_steps_alone_miss_a_fast_pass(fly, tmp_path):
    assert fly(head_on(tmp_path), {"guidance.avoidance": "steps"}).summary["min_separation_m"] < 1
    assert fly(head_on(tmp_path)).summary["min_separation_m"] > 100


def test_the_lower_number_gives_way_unless_it_cannot(fly, tmp_path):
    def swerves(**options):
        run = fly(head_on(tmp_path), **options)
        assert run.summary["breaches"] == 0
        return (np.abs(run.history().states[:, :, [0, 2]]).max(axis=(0, 2)) > 10).tolist()

    assert swerves() == [True, False]
    late = {"radio.range_m": 1500, "sensor.range_m": 1500}
    for kind in ("dead", "thruster-off"):
        assert swerves(changes=late, faults=[{"kind": kind, "agents": ["s0"], "start_s": 30}]) == [False, True]


def test_a_dodge_is_taken_back_once_it_is_not_needed(fly, tmp_path):
    # s1 announces a crossing, but its thruster never fires.
    scenario = write_scenario(
        tmp_path,
        [[0, 0, 0], [0, 1500, 0]],
        [[0, 0, 0], [0, -1500, 0]],
        duration_s=1500,
        step_s=30,
        swarm={"collision_radius_m": 100},
    )
    needed = fly(scenario).history().states[:, 0, :3]
    needless = fly(scenario, faults=[{"kind": "thruster-off", "agents": ["s1"]}]).history().states[:, 0, :3]
    assert np.linalg.norm(needless, axis=1).max() < 10 < 100 < np.linalg.norm(needed, axis=1).max()


def test_a_weak_thruster_is_made_up_for(fly):
    summary = fly("morgan-10", faults=[{"kind": "thruster-degraded", "efficiency": 0.5}]).summary
    assert summary["terminal_error_max_m"] < 0.003


def test_limits_on_thrust_and_speed_hold(fly, tmp_path):
    limits = {"max_accel_m_s2": 0.02, "max_speed_m_s": 1.08}
    run = fly(write_scenario(tmp_path, [[0, 0, 0]], [[600, 800, 0]], duration_s=1000, guidance=limits))
    assert 1.05 < np.linalg.norm(run.history().states[:, 0, 3:], axis=1).max() <= 1.08
    assert np.linalg.norm(run.table("burns").filter(like="_m_s2"), axis=1).max() == pytest.approx(0.02)
    assert run.summary["terminal_error_max_m"] < 0.003


def test_a_speed_limit_reshapes_an_orbital_transfer(fly):
    def top_speed(run):
        return np.linalg.norm(run.history().states[1:-1, :, 3:], axis=2).max()

    limited = fly("morgan-10", {"guidance.max_speed_m_s": 2.0})
    assert top_speed(limited) <= 2 < top_speed(fly("morgan-10"))
    assert limited.summary["terminal_error_max_m"] < 0.003


def test_a_terminal_ball_saves_fuel_and_is_met(fly):
    loose = fly("morgan-10", {"guidance.terminal_tolerance_m": 50}).summary
    assert 45 < loose["terminal_error_max_m"] <= 50
    assert loose["dv_mean_m_s"] < 0.99 * fly("morgan-10").summary["dv_mean_m_s"]


def test_feedback_beats_the_open_loop_when_there_are_errors(fly):
    closed, opened = (fly("morgan-10", ERRORS | {"guidance.law": law}).summary for law in ("mpc", "scp-open-loop"))
    assert opened["terminal_error_mean_m"] > 50 * closed["terminal_error_mean_m"]
    assert "all-to-all" in opened["notes"][0]


def test_navigation_noise_is_filtered_rather_than_chased(fly):
    noisy = fly("morgan-10", {"sensor.position_noise_m": 1, "sensor.velocity_noise_m_s": 0.005}).summary
    assert noisy["dv_mean_m_s"] < 1.3 * fly("morgan-10").summary["dv_mean_m_s"]
    assert noisy["terminal_error_mean_m"] < 3**0.5


def test_the_open_loop_is_safe_without_errors(fly):
    summary = fly("swarm-100", CROWD | {"guidance.law": "scp-open-loop"}).summary
    assert summary["breaches"] == 0
    assert summary["terminal_error_max_m"] < 0.01


WEAK = {"guidance.max_accel_m_s2": 1.5e-4, "guidance.avoidance": "off"}


def test_it_says_who_cannot_arrive_and_why(fly):
    rows = fly("morgan-10", WEAK).summary["spacecraft"]
    assert [bool(row["notes"]) for row in rows] == [
        row["terminal_error_m"] > 0.01 or row["terminal_error_m_s"] > 1e-3 for row in rows
    ]
    assert {"max_accel_m_s2" in note for row in rows for note in row["notes"]} == {True}


@pytest.mark.parametrize("way", ["same-place", "follow-orbit", "whole-orbits"])
def test_extending_the_final_time_lets_everyone_arrive(fly, way):
    run = fly("morgan-10", WEAK | {"guidance.extend": way})
    mission, history = prepare("morgan-10").mission, run.history()
    targets, orbits = mission.formations[0].states, history.t_s[-1] / 5677
    if way == "follow-orbit":
        targets = mission.crafts[0].reference.coast(targets, 5677.0, history.t_s[-1])
    assert history.states[-1, :, :3] == pytest.approx(targets[:, :3], abs=0.003)
    assert orbits > 1
    assert way != "whole-orbits" or orbits == pytest.approx(round(orbits), abs=1e-3)
    assert fly(run.folder / "scenario.toml").summary["digest"] == run.summary["digest"]


def test_theorem_1_on_the_papers_fine_case():
    assert conditions.separation_between_steps_m(150, 5, 1, 15) == pytest.approx(112.5)
    assert conditions.separation_between_steps_m(150, 5, 1, 30) is None
    assert conditions.separation_between_steps_m(150, 6, 0, 15) == pytest.approx(120)  # a 3-4-5 triangle


def test_check_reports_each_condition(cli):
    said = cli("check", "morgan-10-fine").stdout
    assert said.count(": holds") >= 4 and "does not hold" not in said
    said = cli("check", "morgan-10-fine", "--set", "step_s=60", "--set", "guidance.max_accel_m_s2=1e-4").stdout
    assert said.count("does not hold") == 4


def test_check_says_when_the_range_is_too_short_for_the_passing_speeds():
    def finding(range_m):
        swarm = {
            "start": np.array([[0.0, -3000, 0], [20, 3000, 0]]),
            "target": np.array([[0.0, 3000, 0], [20, -3000, 0]]),
        }
        scenario = {"duration_s": 1200, "step_s": 10, "world": {"dynamics": "free"}, "radio": {"range_m": range_m}}
        prepared = prepare(scenario | {"swarm": swarm})
        return next(each for each in Mpc.check(prepared.mission, prepared.scenario.guidance) if "dodge" in each.name)

    # They close at 10.5 m/s, and a step and a dodge take 65 s.
    assert finding(860).holds
    assert not finding(800).holds


def test_a_very_large_swarm_does_not_cross_the_orbit_plane_all_at_once():
    def heights_m(count):
        prepared, heights = prepare("swarm-1000", cloud(count)), []
        for craft, start in list(zip(prepared.mission.crafts, prepared.mission.starts, strict=True))[:40]:
            law = Mpc(craft, prepared.scenario.guidance)
            law.retarget(craft.formations[0].target(0))
            law.sense(seen := Observation(0, 0.0, 30.0, start, np.empty(0, int), np.empty((0, 6)), 0.0))
            law.act(seen)
            heights.append(law._planner.path[47, 2])
        return np.abs(heights).mean()

    assert heights_m(2000) > 2 * heights_m(1999)
