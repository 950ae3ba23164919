"""Past the paper: the risk potential and the docking field."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import minimize_scalar
from scipy.spatial.transform import Rotation

from orbswarm.agents.bandit.docking import docking_velocity
from orbswarm.agents.bandit.potentials import risk_term

UP = (0.0, 0.0, 1.0)
vectors = st.tuples(*[st.floats(-1, 1)] * 3).map(np.array)


def risk(r, v):
    return risk_term(tuple(r), tuple(v), UP, 1.0, 0.05, 0.6, 30.0)


@given(vectors.filter(lambda r: r @ r > 0.01), vectors)
def test_risk_follows_the_least_gap_in_space_and_time_and_both_yield_alike(r, v):
    v = v / 20

    def gap(t_s):
        return np.hypot(np.linalg.norm(r + v * t_s), 0.6 * t_s / 30)

    least = minimize_scalar(gap, bounds=(0, 60), options={"xatol": 1e-9}).fun
    (gain, error), (their_gain, their_error) = risk(r, v), risk(-r, -v)
    assert gain == their_gain == pytest.approx(max(0.6 / least - 1, 0), abs=1e-5)
    assert error == pytest.approx(-np.array(their_error))


def test_a_near_neighbour_that_will_miss_weighs_nothing_and_a_far_one_that_will_hit_does():
    assert risk((0.7, 0.0, 0.0), (0.0, 0.1, 0.0))[0] == 0
    assert risk((1.5, 0.0, 0.0), (-0.1, 0.0, 0.0))[0] > 0


@pytest.mark.parametrize("speed_m_s", [0.03, 0.1])
def test_risk_dodges_a_dead_drifter_that_the_papers_potential_hits(fly, starting, speed_m_s):
    changes = starting([0, 5, 0, 0, 0, 0], [0, 5, 3, 0, 0, -speed_m_s]) | {"duration_s": 300}
    paper, weighed = (
        fly("bandit-deploy", changes | {"guidance.potential": each}, faults=[{"kind": "dead", "agents": ["b2"]}])
        for each in ("distance", "risk")
    )
    assert paper.summary["breaches"] == 1
    assert weighed.summary["min_separation_m"] > 0.25


def test_fifty_inspectors_reach_station_without_contact(fly):
    summary = fly("bandit-50", {"duration_s": 660, "guidance.settled_s": 650}).summary
    assert summary["min_separation_m"] > 0.3 and not summary["host"]["contacts"]
    assert summary["metrics"]["range_error_max_m"] <= 0.5


@given(vectors.filter(lambda v: v @ v > 0.01), vectors)
def test_the_docking_field_never_points_at_the_hull_and_carries_the_port_with_the_host(up, spin):
    up, port = up / np.linalg.norm(up), (0.0, 0.0, 0.4)
    assert np.dot(docking_velocity(tuple(up), 0.39, port, tuple(spin), 0.05, 0.1), up) > 0
    assert docking_velocity(UP, 0.4, port, tuple(spin), 0.05, 0.1) == pytest.approx(np.cross(spin, port))


@pytest.mark.parametrize("spin", [(0.0, 0.0, 0.0), (0.0, 0.03, 0.04)])
def test_inspectors_dock_softly_from_the_far_side_and_stay_on_the_port(fly, spin):
    run = fly("bandit-dock", {"host.spin_rad_s": list(spin), "guidance.dock.b2.start_s": 60, "duration_s": 330})
    history, metrics = run.history(), run.summary["metrics"]
    late = history.t_s >= metrics["dock_time_max_s"]
    turned = Rotation.from_rotvec(np.outer(history.t_s[late], spin))
    assert metrics["docked"] == 2 and late.sum() > 100
    for number, port in enumerate([[0.36, 0, 0], [0, -0.36, 0]]):
        assert np.linalg.norm(history.states[late, number, :3] - turned.apply(port), axis=1).max() <= 0.03
    assert metrics["dock_speed_max_m_s"] < 0.02 and metrics["dock_angle_max_deg"] < 20
    assert run.summary["breaches"] == 0 and not run.summary["host"]["contacts"]


@pytest.mark.parametrize("potential", ["distance", "risk"])
def test_a_docked_inspector_is_not_pushed_into_the_hull_by_one_that_passes_over_it(fly, starting, potential):
    changes = starting([0.36, 0, 0, 0, 0, 0], [0.4, 0.6, 0, 0, 0, 0]) | {"guidance.potential": potential}
    changes |= {"host.spin_rad_s": [0, 0, 0], "guidance.dock.b2.start_s": 0, "duration_s": 150}
    summary = fly("bandit-dock", changes).summary
    assert summary["host"]["min_range_m"] > 0.33 and summary["breaches"] == 0
    assert summary["metrics"]["docked"] == 2


def test_an_inspector_that_loses_sight_of_the_host_backs_off(fly):
    run = fly("bandit-dock", {"duration_s": 280}, faults=[{"kind": "sensor-outage", "start_s": 200}])
    assert run.summary["host"]["min_range_m"] < 0.4 and not run.summary["host"]["contacts"]
    assert run.summary["metrics"]["docked"] == 0
    assert np.linalg.norm(run.history().states[-1, 0, :3]) > 2
