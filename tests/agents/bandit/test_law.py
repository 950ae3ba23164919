"""The law in flight: Neubauer's cases, the singular ones, faults and bad input."""

import json

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from orbswarm import InputError, Observation
from orbswarm.agents.bandit.law import Bandit
from orbswarm.launch.runtime.inline import InlineBackend
from orbswarm.launch.scenario.catalogue import copy_built_in
from orbswarm.launch.scenario.prepare import prepare

TABLE_2_M_S = {"bandit-deploy": 0.2823, "bandit-rendezvous": 0.3294}
NOISY = {
    "sensor.relative_position_noise_m": 0.005,
    "sensor.relative_velocity_noise_m_s": 0.0005,
    "sensor.attitude_noise_deg": 0.1,
    "sensor.gyro_noise_rad_s": 0.0002,
    "thruster.magnitude_error": 0.03,
    "thruster.pointing_error_deg": 1,
}


def assert_on_station(summary):
    assert summary["breaches"] == 0 and not summary["host"]["contacts"]
    assert summary["metrics"]["range_error_max_m"] <= 0.5
    assert summary["metrics"]["pointing_error_max_deg"] <= 10


def verdicts(case, changes=None):
    flight = prepare(case, changes)
    return {each.name: each.holds for each in Bandit.check(flight.mission, flight.scenario.guidance)}


@pytest.mark.parametrize("seed", [1, 2])
@pytest.mark.parametrize("case", TABLE_2_M_S)
def test_the_papers_cases_settle_without_contact_on_the_papers_fuel(fly, case, seed):
    summary = fly(case, seed=seed).summary
    assert_on_station(summary)
    assert summary["dv_mean_m_s"] == pytest.approx(TABLE_2_M_S[case], rel=0.25)
    assert summary["packets"]["sent"] == 0


def test_it_holds_station_under_j2_with_noise_and_unequal_moments_and_its_figures_are_the_records(fly):
    inertia = [[0.007, 0.0005, 0], [0.0005, 0.008, -0.0004], [0, -0.0004, 0.01]]
    run = fly("bandit-deploy", NOISY | {"duration_s": 720, "world.dynamics": "j2", "body.inertia_kg_m2": inertia})
    assert_on_station(run.summary)
    late, burns, metrics = run.table("states").query("t_s >= 360"), run.table("burns"), run.summary["metrics"]
    positions = late[["x_m", "y_m", "z_m"]].to_numpy()
    ranges = np.linalg.norm(positions, axis=1)
    looks = Rotation.from_quat(late[["qx", "qy", "qz", "qw"]].to_numpy(copy=True)).apply([1, 0, 0])
    angles = np.degrees(np.arccos(-(looks * positions).sum(axis=1) / ranges))
    dv = np.linalg.norm(burns[["ax_m_s2", "ay_m_s2", "az_m_s2"]], axis=1) * burns["duration_s"]
    assert metrics["range_error_max_m"] == pytest.approx(np.abs(ranges - 5).max())
    assert metrics["pointing_error_max_deg"] == pytest.approx(angles.max())
    assert metrics["dv_settled_mean_m_s_per_h"] == pytest.approx(dv[burns["t_s"] >= 360].sum() / 6 * 10)
    assert metrics["dv_whole_max_m_s_per_h"] == pytest.approx(dv.groupby(burns["id"]).sum().max() * 5)


def test_another_vehicle_gets_gains_of_its_own(fly):
    heavy = {"body.mass_kg": 12, "body.inertia_kg_m2": 0.1, "body.jet_thrust_n": 0.4, "guidance.pulse_s": 0.02}
    assert_on_station(fly("bandit-deploy", heavy | {"duration_s": 500}).summary)


def test_a_camera_exactly_on_target_fires_nothing_and_one_exactly_opposite_turns_round(fly, starting):
    still = {"world.dynamics": "free", "duration_s": 120, "guidance.settled_s": 100}
    facing, averted = ([x_m, 0, 0, 0, 0, 0, 1, 0, 0, 0, 0, 0, 0] for x_m in (-5, 5))
    assert fly("bandit-deploy", still | starting(facing)).summary["dv_mean_m_s"] == 0
    assert_on_station(fly("bandit-deploy", still | starting(averted)).summary)


@pytest.mark.parametrize("case", ["bandit-deploy", "bandit-dock"])
def test_at_zero_range_from_the_host_it_backs_away_from_where_it_looks(case):
    flight, level = prepare(case), np.array([1.0, 0, 0, 0, 0, 0, 0])
    nobody = np.empty(0, np.int64), np.empty((0, 6))
    seen = Observation(0, 0.0, 0.5, np.zeros(6), *nobody, 0.0, level, np.r_[np.zeros(6), level])
    pulses = Bandit(flight.mission.crafts[0], flight.scenario.guidance).act(seen).pulses
    assert flight.world.body.jet_directions[pulses[:, 2].astype(int), 0].sum() < -5


@pytest.mark.parametrize("potential", ["distance", "risk"])
def test_twins_at_zero_range_from_each_other_part(fly, starting, potential):
    twin = [-5, 0, 0, 0, 0, 0, 1, 0, 0, 0, 0, 0, 0]
    changes = {"swarm.collision_radius_m": 0, "duration_s": 40, "guidance.potential": potential}
    first, second = fly("bandit-deploy", changes | starting(twin, twin)).history().states[-1, :, :3]
    assert 0.2 < np.linalg.norm(first - second) < 5


def test_it_flies_on_through_faults(fly):
    faults = [
        {"kind": "sensor-outage", "start_s": 20, "end_s": 60},
        {"kind": "dead", "agents": ["b1"], "start_s": 150},
        {"kind": "jet-failure", "agents": ["b2"], "jets": [0], "start_s": 30, "end_s": 90},
        {"kind": "thruster-degraded", "agents": ["b3"]},
        {"kind": "blackout"},
    ]
    run = fly("bandit-deploy", {"duration_s": 300, "spacecraft.b4.propellant_m_s": 0.05}, faults=faults)
    ranges = np.linalg.norm(run.history().states[-1, :, :3], axis=1)
    assert ranges[[1, 2, 4, 5]] == pytest.approx(5, abs=0.5)
    assert run.summary["counts"]["frames_without_host"] == 5 * 40
    assert "tank was empty" in run.summary["spacecraft"][3]["notes"][0]


def test_a_checkpoint_resumes_to_the_same_digest_and_counts():
    flight = prepare("bandit-dock", {"duration_s": 30})
    first, second = InlineBackend(flight), InlineBackend(flight)
    first.start(None)
    first.fly(0, 25)
    second.start(first.capture(25))
    assert first.fly(25, 60).tally.digest == second.fly(25, 60).tally.digest
    assert first.debrief() == second.debrief()


@pytest.mark.ray
def test_the_benchmark_flies_one_actor_each_to_the_inline_digest(cli, fly):
    figures = json.loads(cli("bench", "bandit", "--duration-s", 30, "--json").stdout)
    assert figures["workers"] == figures["agents"] == 6
    assert figures["digest"] == fly("bandit-deploy", {"duration_s": 30}).summary["digest"]


@pytest.mark.parametrize("case", ["bandit-deploy", "bandit-rendezvous", "bandit-50", "bandit-dock"])
def test_every_condition_holds_for_the_built_ins(case):
    assert set(verdicts(case).values()) == {True}


@pytest.mark.parametrize(
    ("case", "changes", "name"),
    [
        ("bandit-deploy", {"guidance.host_speed_m_s": 0.2}, "Speed limits"),
        ("bandit-deploy", {"guidance.attitude_gain": 0.02, "guidance.pulse_cost": 2e-6}, "Steady errors"),
        ("bandit-50", {"guidance.potential": "distance"}, "Steady errors"),
        ("bandit-50", {"guidance.clearance_m": 2}, "Room"),
        ("bandit-rendezvous", {"sensor.range_m": 10}, "Host in sight"),
        ("bandit-deploy", {"step_s": 30}, "Sensor frame"),
        ("bandit-dock", {"guidance.dock.b2.port_m": [0.36, 0.1, 0]}, "Ports apart"),
        ("bandit-dock", {"host.spin_rad_s": [0, 0, 0.2]}, "b"),
    ],
)
def test_check_names_the_condition_that_fails(case, changes, name):
    failed = [each for each, holds in verdicts(case, changes).items() if not holds]
    assert failed and all(each.startswith(name) for each in failed)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"step_s": 0.005}, "step_s: a sensor frame"),
        ({"thruster.min_pulse_s": 0.5}, "thruster.min_pulse_s: pulses of 0.5 s are too coarse"),
        ({"guidance.range_m": 0.25}, "touches the host at 0.3 m"),
        ({"guidance.pointing_error_deg": 2}, "out of reach"),
        ({"guidance.attitude_gain": 0.1}, "give both"),
        ({"swarm.target": "start.csv"}, "swarm.target"),
        ({"guidance.dock.b9.port_m": [1, 0, 0]}, "no spacecraft has that id"),
        ({"guidance.dock.b1.port_m": [0.31, 0, 0]}, "at least 0.33 m"),
    ],
)
def test_what_it_cannot_fly_is_refused(changes, words):
    with pytest.raises(InputError, match=words):
        prepare("bandit-deploy", changes)


def test_a_missing_body_or_host_or_authority_is_explained(tmp_path):
    path = copy_built_in("bandit-deploy", tmp_path)
    jets = tmp_path / "jets.csv"
    jets.write_text("\n".join(jets.read_text().splitlines()[:-1]))
    with pytest.raises(InputError, match=r"body\.jets: the layout lacks"):
        prepare(path)
    assert list(verdicts(path, {"guidance.attitude_gain": 0.177, "guidance.pulse_cost": 0}).values()) == [False]
    path.write_text('duration_s = 9\n[swarm]\nstart = "start.csv"\ncollision_radius_m = 0\n[guidance]\nlaw = "bandit"')
    with pytest.raises(InputError, match=r"add a \[body\]"):
        prepare(path)
    with pytest.raises(InputError, match=r"add a \[host\]"):
        prepare(path, {"body": {"mass_kg": 2, "inertia_kg_m2": 1, "jets": "jets.csv", "jet_thrust_n": 1}})
