import brahe
import numpy as np
import pytest
from scipy.spatial.distance import pdist

from orbswarm.astro.frames import states_inertial_to_rtn, states_rtn_to_inertial

import referee
from scenarios import in_a_row


def readings(world):
    return next(world.observe([np.arange(len(world.setup.states))]))


def test_it_agrees_with_brahe_over_an_eccentric_orbit(world, flown):
    orbit = {"semi_major_axis_km": 7500, "eccentricity": 0.08, "inclination_deg": 51, "true_anomaly_deg": 20}
    ours = world(
        [[1200, -3000, 800], [-500, 100, -2000]], duration_s=6400, step_s=30, orbit=orbit, world={"dynamics": "j2"}
    )
    chief = ours.setup.reference.orbit.inertial_state()
    integrator = brahe.RK4Integrator(6, lambda _, x: np.append(x[3:], brahe.accel_earth_zonal_gravity(x[:3], 2)))
    ends = np.vstack([chief, states_rtn_to_inertial(chief, ours.setup.states)])
    for t_s in range(0, 6400, 4):
        ends = np.array([integrator.step(float(t_s), state, 4.0) for state in ends])
    assert flown(ours).states[:, :3] == pytest.approx(states_inertial_to_rtn(ends[0], ends[1:])[:, :3], abs=0.005)


def test_short_overlapping_burns_under_j2_match_an_inertial_integration(world, flown):
    ours = world([[300, -900, 200]], duration_s=90, step_s=30, world={"dynamics": "j2"})
    burns = [[0, 1.3, 10, 0.02, 0, 0], [0, 7.7, 0.4, 0, -0.05, 0.01]]

    def thrust_at(t):
        return sum(np.array(row[3:]) * (row[1] < t % 30 < row[1] + row[2]) for row in burns)

    edges = sorted({90, *(30 * k + edge for k in range(3) for edge in (0, 1.3, 7.7, 8.1, 11.3))})
    expected = referee.fly(ours.setup.reference.orbit.inertial_state(), ours.setup.states, edges, thrust_at)[-1]
    assert flown(ours, burns).states[:, :3] == pytest.approx(expected, abs=1e-5)


def test_cw_out_of_plane_motion_is_a_cosine(world, flown):
    ours = world([[0, 0, 100]], duration_s=2000, world={"dynamics": "cw"})
    assert flown(ours).states[0, 2] == pytest.approx(100 * np.cos(2000 * np.sqrt(referee.MU / 6878e3**3)))


def test_thrust_is_limited_in_norm_and_by_the_tank(world, flown):
    ours = world(in_a_row(2), guidance={"max_accel_m_s2": 0.05}, spacecraft={"s1": {"propellant_m_s": 1.2}})
    tally = flown(ours, [[0, 0, 99, 3, 0, 4], [1, 0, 10, 0.1, 0, 0]])
    assert tally.states[:, 3:] == pytest.approx(np.array([[3, 0, 4], [1.2, 0, 0]]))
    assert tally.states[0, 0] == pytest.approx(0.03 * 100**2 / 2)
    assert tally.dv_m_s == pytest.approx([5, 1.2])


def test_execution_errors_have_the_stated_size(world, flown):
    ours = world(in_a_row(400), duration_s=10, thruster={"magnitude_error": 0.05, "pointing_error_deg": 2})
    velocities = flown(ours, [[who, 0, 10, 0.01, 0, 0] for who in range(400)]).states[:, 3:]
    assert np.linalg.norm(velocities, axis=1).std() == pytest.approx(0.005, rel=0.12)
    assert np.degrees(velocities[:, 1:] / velocities[:, :1]).std() == pytest.approx(2, rel=0.12)


def test_sensors_see_only_within_range_and_are_exact_by_default(world):
    seen = readings(world(in_a_row(4), sensor={"range_m": 150})).observations(0.0, 10.0)
    assert [each.neighbours.tolist() for each in seen] == [[1], [0, 2], [1, 3], [2]]
    assert seen[1].relative[:, 1].tolist() == [-100, 100]


def test_sensor_noise_has_the_stated_size(world):
    ours = world(in_a_row(200), sensor={"position_noise_m": 2, "relative_velocity_noise_m_s": 0.1})
    noisy = readings(ours)
    assert (noisy.states - ours.setup.states)[:, :3].std() == pytest.approx(2, rel=0.1)
    assert noisy.relative[:, 3:].std() == pytest.approx(0.1, rel=0.05)
    assert not noisy.relative[:, 0].any()


def test_a_pass_between_steps_is_a_breach(world, flown):
    tally = flown(world([[0, 0, 0, 0, 0, 0], [3, -1430, 4, 0, 100, 0]]))
    (breach,) = tally.breaches
    assert (breach.distance_m, breach.t_s) == pytest.approx((5, 14.3))


@pytest.mark.parametrize("radius_m", [1.0, 60.0])
def test_the_monitor_of_a_crowd_matches_brute_force(world, flown, radius_m):
    random = np.random.default_rng(3)
    grid = 200.0 * np.indices((4, 4, 4)).reshape(3, -1).T
    starts = np.hstack([grid, random.normal(0, 5, grid.shape)])
    tally = flown(world(starts, step_s=50, swarm={"collision_radius_m": radius_m}))
    least = np.min([pdist(grid + t * starts[:, 3:]) for t in np.linspace(0, 100, 5001)], axis=0)
    assert tally.closest.distance_m == pytest.approx(least.min(), abs=0.01)
    assert len(tally.breaches) == (least < radius_m).sum()


def test_hardware_faults_strike_their_victims_for_their_time(world, flown):
    faults = [
        {"kind": "thruster-off", "agents": ["s0"], "start_s": 20, "end_s": 50},
        {"kind": "thruster-degraded", "agents": ["s1"], "efficiency": 0.25},
        {"kind": "sensor-outage", "agents": ["s2"]},
        {"kind": "dead", "agents": ["s3"]},
    ]
    ours = world(in_a_row(4), faults=faults)
    first = readings(ours)
    assert (np.diff(first.offsets).tolist(), first.alive.tolist()) == ([3, 3, 0, 0], [True, True, True, False])
    assert flown(ours, [[who, 0, 10, 0.01, 0, 0] for who in range(3)]).dv_m_s == pytest.approx([0.7, 0.25, 1, 0])
