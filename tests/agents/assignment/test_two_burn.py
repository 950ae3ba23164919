import numpy as np
import pytest

from orbswarm import InputError
from orbswarm.launch.scenario.catalogue import locate
from orbswarm.launch.scenario.prepare import prepare
from orbswarm.launch.tools.assign import assign_slots

FOLDER = locate("rahmani-4").parent
N = np.sqrt(3.986004418e14 / 6_780_137.0**3)
ORBITS = {"shape": "projected-circular-orbit", "count": 4, "radius_m": 400}


def peak_accel(run):
    return np.linalg.norm(run.table("burns")[["ax_m_s2", "ay_m_s2", "az_m_s2"]], axis=1).max()


def test_the_flight_spends_what_equation_8_says(fly):
    best = assign_slots(FOLDER / "start.csv", FOLDER / "target.csv", altitude_km=402, duration_s=1800)
    run = fly("rahmani-4")
    for row in run.summary["spacecraft"]:
        assert row["target"] == best.pairs[row["id"]]
        assert row["dv_m_s"] == pytest.approx(best.dv_m_s[row["id"]], rel=0.005)
    assert run.table("burns").groupby("id").size().tolist() == [2] * 4
    assert run.summary["breaches"] == 0


@pytest.mark.parametrize("dynamics", ["cw", "j2", "free"])
def test_long_burns_arrive_within_the_thrust_limit(fly, dynamics):
    changes = {"world.dynamics": dynamics, "guidance.max_accel_m_s2": 0.001}
    run = fly("rahmani-4", changes)
    assert run.summary["terminal_error_max_m"] < 0.01
    assert run.summary["counts"]["corrections"] == 0  # so the thrusters never had to cut an order down
    assert peak_accel(run) == pytest.approx(0.001)


@pytest.mark.parametrize("orbits", [0.5, 1])
def test_at_a_singular_time_it_waits_and_then_arrives_cheaply(fly, orbits):
    changes = {"duration_s": orbits * 2 * np.pi / N, "step_s": 30, "world.dynamics": "j2"}
    summary = fly("rahmani-4", changes).summary
    assert summary["terminal_error_max_m"] < 0.01
    assert summary["dv_mean_m_s"] < 0.6
    assert [each.holds for each in check("rahmani-4", changes)] == [None, False]


def check(scenario, changes):
    flight = prepare(scenario, changes)
    return flight.loaded.law.check(flight.mission, flight.scenario.guidance)


@pytest.mark.parametrize(
    "changes", [{}, {"guidance.lqr_horizon": "finite"}, {"thruster.on_off": True}, {"guidance.transfer": "lqr"}]
)
def test_holding_a_point_at_rest_costs_the_tidal_acceleration(fly, changes):
    run = fly("rahmani-4", {"swarm.arrive_s": 1005, "duration_s": 3000} | changes)
    history = run.history()
    held = history.propellant_used_m_s[-1] - history.propellant_used_m_s[history.t_s == 2500][0]
    assert held == pytest.approx([3 * N**2 * 100 * 500] * 4, rel=0.005)
    assert run.summary["terminal_error_max_m"] < 0.01


def test_a_finite_horizon_lets_go_towards_its_end(fly):
    changes = {"guidance.transfer": "lqr", "duration_s": 200}
    last = [
        fly("rahmani-4", changes | {"guidance.lqr_horizon": horizon}).table("burns").tail(4)["ay_m_s2"].abs().sum()
        for horizon in ("finite", "infinite")
    ]
    assert last[0] < 0.1 * last[1]


def test_formations_follow_one_another_and_a_relative_orbit_is_held_for_nothing(fly):
    then = [{"target": ORBITS, "depart_s": 1505, "arrive_s": 3000}]
    run = fly("rahmani-4", {"swarm.arrive_s": 1000, "swarm.then": then, "duration_s": 4000})
    history = run.history()
    np.testing.assert_allclose(np.abs(history.states[history.t_s == 1500][0, :, :2]), 100, atol=0.01)
    np.testing.assert_allclose(np.linalg.norm(history.states[history.t_s >= 3000, :, 1:3], axis=2), 400, atol=0.01)
    assert (history.propellant_used_m_s[-1] - history.propellant_used_m_s[history.t_s == 3000] < 1e-4).all()
    assert len({row["target"] for row in run.summary["spacecraft"]}) == 4


def test_thrust_errors_are_corrected_on_the_way(fly):
    errors = {"thruster.magnitude_error": 0.05, "thruster.pointing_error_deg": 2}
    assert fly("rahmani-4", errors | {"guidance.miss_tolerance_m": np.inf}).summary["terminal_error_max_m"] > 10
    assert fly("rahmani-4", errors).summary["terminal_error_max_m"] < 1


def test_with_too_little_thrust_it_arrives_late_and_says_so(fly):
    changes = {"guidance.max_accel_m_s2": 0.0005, "swarm.arrive_s": 1800, "duration_s": 2700}
    summary = fly("rahmani-4", changes).summary
    assert "raise guidance.max_accel_m_s2" in summary["spacecraft"][0]["notes"][0]
    assert summary["terminal_error_max_m"] < 0.01


def test_it_needs_a_target(tmp_path):
    scenario = f"duration_s = 9\nguidance.law = 'two-burn'\nswarm.start = '{FOLDER / 'start.csv'}'\n"
    (tmp_path / "s.toml").write_text(scenario)
    with pytest.raises(InputError, match=r"swarm\.target is missing"):
        prepare(tmp_path / "s.toml")


def test_with_a_coarse_shortest_pulse_it_holds_the_square(fly):
    changes = {"swarm.arrive_s": 1800, "duration_s": 4000, "thruster.on_off": True, "thruster.min_pulse_s": 0.1}
    history = fly("rahmani-4", changes).history()
    assert np.abs(np.abs(history.states[history.t_s >= 2200, :, :2]) - 100).max() < 0.35


def test_it_makes_up_for_a_first_burn_that_failed(fly):
    summary = fly("rahmani-4", faults=[{"kind": "thruster-off", "start_s": 0, "end_s": 300}]).summary
    assert summary["terminal_error_max_m"] < 0.01
