"""The world with `[body]` and `[host]`: jets, attitude, contact and sensing."""

import dataclasses
import itertools

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.spatial.transform import Rotation

from orbswarm.astro.constants import EARTH_RADIUS_M, MU_M3_S2
from orbswarm.astro.orbit import Orbit
from orbswarm.astro.reference import Reference
from orbswarm.astro.rigid_body import RigidBody
from orbswarm.comms.batches import Orders
from orbswarm.core.clock import Clock
from orbswarm.core.faults import ActiveFault
from orbswarm.world.equipment import Equipment
from orbswarm.world.faults import JetFailure, SensorOutage
from orbswarm.world.settings import Host, Sensor, Thruster
from orbswarm.world.setup import WorldSetup
from orbswarm.world.world import World

INERTIA = np.array([[0.009, 0.001, -0.0005], [0.001, 0.013, 0.002], [-0.0005, 0.002, 0.018]])
ARMS = np.array([[0.0, 0.0, 0.0], [0.0, 0.05, 0.0], [0.0, -0.05, 0.0], [0.03, 0.01, -0.04]])
FORCES = np.array([[1.0, 0.0, 0.0], [1.0, 0.0, 0.0], [-1.0, 0.0, 0.0], [0.0, 0.6, 0.8]])
BODY = RigidBody(2.0, INERTIA, ARMS, FORCES, 0.05)
CENTRED, LEFT, RIGHT, SKEW = range(4)
ACCEL_M_S2 = 0.025
LEVEL = (1.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0)
TUMBLING = (0.5, 0.5, -0.5, 0.5, 0.1, -0.05, 0.08)
PLACE = (3.0, -4.0, 2.0, 0.0, 0.0, 0.0)


def make_world(dynamics="free", step_s=1.0, ticks=1, state=PLACE, attitude=LEVEL, count=1, **changes):
    setup = WorldSetup(
        seed=3,
        clock=Clock(step_s, step_s * ticks),
        reference=Reference(Orbit(), dynamics, step_s * ticks),
        states=np.tile(state, (count, 1)),
        collision_radii_m=np.zeros(count),
        thrusters=Equipment((changes.pop("thruster", Thruster()),), np.zeros(count, int)),
        max_accel_m_s2=np.full(count, 0.1),
        sensors=Equipment((changes.pop("sensor", Sensor(range_m=50.0)),), np.zeros(count, int)),
        body=BODY,
        attitudes=np.tile(attitude, (count, 1)),
    )
    return World(dataclasses.replace(setup, **changes))


def flown(world, pulses=()):
    """Everyone fires these pulses in every tick that is left."""
    rows = [(who, *pulse) for who in range(len(world.setup.states)) for pulse in pulses]
    while world.tick < world.setup.clock.ticks:
        world.advance([Orders(np.empty((0, 6)), np.array(rows, float).reshape(-1, 4))])
    return world.sample()


def observed(world):
    (readings,) = world.observe([np.arange(len(world.setup.states))])
    return readings.observations(0.0, 1.0)


def rotation(attitude):
    return Rotation.from_quat(np.array(attitude)[..., :4], scalar_first=True)


def rtn_axes(chief):
    """As columns, in the inertial frame."""
    radial, normal = (v / np.linalg.norm(v) for v in (chief[:3], np.cross(chief[:3], chief[3:])))
    return np.column_stack([radial, np.cross(normal, radial), normal])


def gravity(r, dynamics):
    size, sine2 = np.linalg.norm(r), r[2] ** 2 / (r @ r)
    oblate = 1.5 * 1.08262668e-3 * (EARTH_RADIUS_M / size) ** 2 * (dynamics == "j2")
    return -MU_M3_S2 / size**3 * r * (1 + oblate * (np.array([1, 1, 3]) - 5 * sine2))


@pytest.mark.parametrize("dynamics", ["cw", "j2"])
def test_a_coasting_body_keeps_its_inertial_angular_momentum_and_energy_for_an_hour(dynamics):
    world = make_world(dynamics, 10.0, 360, attitude=TUMBLING)
    momenta, energies = [], []
    for sample in (world.sample(), flown(world)):
        axes, w = rtn_axes(world.setup.reference.inertial(sample.t_s)[0]), sample.attitudes[0, 4:]
        momenta.append(axes @ rotation(sample.attitudes[0]).apply(INERTIA @ w))
        energies.append(w @ INERTIA @ w)
    assert np.linalg.norm(momenta[1] - momenta[0]) < 1e-6 * np.linalg.norm(momenta[0])
    assert energies[1] == pytest.approx(energies[0], rel=1e-8)


@pytest.mark.parametrize("dynamics", ["cw", "j2"])
def test_jets_on_a_tumbling_body_match_an_inertial_propagation(dynamics):
    pulses = [(1.0, 0.5, SKEW), (5.0, 2.0, CENTRED), (6.0, 0.25, LEFT), (20.0, 0.01, RIGHT)]
    world = make_world(dynamics, 30.0, state=(0.0,) * 6, attitude=TUMBLING)
    chief = world.setup.reference.inertial(0.0)[0]

    def rates(_, y, jets):
        matrix, w, forces = y[12:21].reshape(3, 3), y[21:], 0.05 * FORCES[jets]
        pull = gravity(y[:3], dynamics)
        accel = gravity(y[:3] + y[6:9], dynamics) - pull + matrix @ forces.sum(axis=0) / 2.0
        torque = np.cross(ARMS[jets], forces).sum(axis=0) - np.cross(w, INERTIA @ w)
        turning = matrix @ np.cross(np.eye(3), w)
        return [*y[3:6], *pull, *y[9:12], *accel, *turning.ravel(), *np.linalg.solve(INERTIA, torque)]

    y = [*chief, *[0.0] * 6, *(rtn_axes(chief) @ rotation(TUMBLING).as_matrix()).ravel(), *TUMBLING[4:]]
    edges = sorted({0.0, 30.0, *(start + part * length for start, length, _ in pulses for part in (0, 1))})
    for span in itertools.pairwise(edges):
        jets = [jet for start, length, jet in pulses if start < np.mean(span) < start + length]
        y = solve_ivp(rates, span, y, "DOP853", args=(jets,), rtol=1e-11, atol=1e-11).y[:, -1]

    end, axes = flown(world, pulses), rtn_axes(y[:6])
    assert np.linalg.norm(y[6:9]) > 1
    assert end.states[0, :3] == pytest.approx(axes.T @ y[6:9], abs=1e-4)
    assert rotation(end.attitudes[0]).as_matrix() == pytest.approx(axes.T @ y[12:21].reshape(3, 3), abs=1e-6)
    assert end.attitudes[0, 4:] == pytest.approx(y[21:], abs=1e-8)


def test_one_pulse_gives_the_impulse_and_its_moment():
    end = flown(make_world(step_s=0.01), [(0.0, 0.01, LEFT)])
    assert end.states[0, 3:] == pytest.approx([2.5e-4, 0, 0], abs=1e-8)
    assert INERTIA @ end.attitudes[0, 4:] == pytest.approx([0, 0, -0.05 * 0.05 * 0.01], abs=1e-10)


def test_a_couple_turns_without_pushing_and_still_uses_propellant():
    world = make_world()
    end = flown(world, [(0.0, 0.1, LEFT), (0.0, 0.1, RIGHT)])
    assert not end.states[0, 3:].any()
    assert np.linalg.norm(INERTIA @ end.attitudes[0, 4:]) == pytest.approx(2 * 0.05 * 0.05 * 0.1, rel=1e-5)
    assert end.propellant_used_m_s[0] == pytest.approx(2 * ACCEL_M_S2 * 0.1)


def test_a_jet_is_on_or_off_however_often_it_is_ordered():
    end = flown(make_world(), [(0.0, 0.4, CENTRED), (0.2, 0.4, CENTRED)])
    assert end.states[0, 3] == pytest.approx(ACCEL_M_S2 * 0.6)


def test_a_pulse_under_the_minimum_does_not_fire():
    world = make_world(thruster=Thruster(min_pulse_s=0.01))
    end = flown(world, [(0.0, 0.009, CENTRED), (0.5, 0.01, CENTRED)])
    assert end.states[0, 3] == pytest.approx(ACCEL_M_S2 * 0.01)


def test_force_and_torque_stop_together_when_the_tank_runs_dry():
    dry = flown(make_world(ticks=3, thruster=Thruster(propellant_m_s=ACCEL_M_S2 * 0.05)), [(0.0, 0.5, LEFT)])
    brief = flown(make_world(step_s=3.0), [(0.0, 0.05, LEFT)])
    assert dry.propellant_used_m_s[0] == pytest.approx(ACCEL_M_S2 * 0.05)
    assert dry.states == pytest.approx(brief.states)
    assert dry.attitudes == pytest.approx(brief.attitudes)


def test_a_failed_jet_stays_shut_for_its_victim_and_its_time():
    fault = JetFailure(kind="jet-failure", jets=(CENTRED,), start_s=1.0, end_s=3.0)
    world = make_world(ticks=5, count=2, active_faults=(ActiveFault(fault, np.array([True, False]), 0),))
    end = flown(world, [(0.0, 0.1, CENTRED), (0.5, 0.01, LEFT)])
    assert end.propellant_used_m_s == pytest.approx(ACCEL_M_S2 * np.array([0.35, 0.55]))
    assert end.attitudes[0] == pytest.approx(end.attitudes[1])


def test_thrust_errors_have_the_stated_spread_and_reach_the_torque():
    world = make_world(step_s=0.01, count=1500, thruster=Thruster(magnitude_error=0.05, pointing_error_deg=2))
    end = flown(world, [(0.0, 0.01, LEFT)])
    kicks = end.states[:, 3:] / (ACCEL_M_S2 * 0.01)
    assert kicks.std(axis=0) == pytest.approx([0.05, np.radians(2), np.radians(2)], rel=0.08)
    assert end.attitudes[:, 4:] @ INERTIA == pytest.approx(np.cross(ARMS[LEFT], 2.0 * end.states[:, 3:]), abs=1e-9)


@pytest.mark.parametrize(("miss_m", "contacts"), [(0.29, 1), (0.31, 0)])
def test_the_host_is_touched_between_ticks_at_its_radius_plus_half_the_collision_radius(miss_m, contacts):
    passing = (miss_m, -5.0, 0.0, 0.0, 1.0, 0.0)
    world = make_world(step_s=10.0, state=passing, host=Host(radius_m=0.2), collision_radii_m=np.array([0.2]))
    flown(world)
    tally = world.tally()
    assert tally.closest_to_host[:2] == pytest.approx((miss_m, 5.0), abs=1e-4)
    assert len(tally.host_contacts) == contacts


def test_the_host_is_sensed_with_its_tumble():
    spin = np.array([0.01, -0.02, 0.03])
    world = make_world("j2", 20.0, host=Host(radius_m=0.2, spin_rad_s=tuple(spin)))
    end = flown(world)
    (seen,) = observed(world)
    assert seen.host[:6] == pytest.approx(-end.states[0])
    assert rotation(seen.host[6:]).as_rotvec() == pytest.approx(20.0 * spin)
    assert seen.host[10:] == pytest.approx(spin)


@pytest.mark.parametrize(
    "changes",
    [
        {"sensor": Sensor(range_m=5.0)},
        {"active_faults": (ActiveFault(SensorOutage(kind="sensor-outage"), np.ones(1, bool), 0),)},
    ],
)
def test_out_of_range_or_in_an_outage_the_host_is_unseen_but_the_gyros_work(changes):
    (seen,) = observed(make_world(attitude=TUMBLING, host=Host(radius_m=0.2), **changes))
    assert seen.host is None
    assert seen.attitude == pytest.approx(TUMBLING)


def test_sensor_noises_are_unbiased_independent_and_of_the_stated_size():
    sensor = Sensor(
        range_m=50.0,
        relative_position_noise_m=0.02,
        relative_velocity_noise_m_s=0.003,
        attitude_noise_deg=0.5,
        gyro_noise_rad_s=0.001,
    )
    world = make_world(ticks=1000, sensor=sensor, host=Host(radius_m=0.2))
    errors = []
    for _ in range(1000):
        (seen,) = observed(world)
        tilts = [np.degrees(rotation(each).as_rotvec()) for each in (seen.attitude, seen.host[6:])]
        errors.append([*seen.host[:6] + PLACE, *tilts[0], *tilts[1], *seen.attitude[4:]])
        world.advance([Orders(np.empty((0, 6)), np.empty((0, 4)))])
    scores = np.array(errors) / np.repeat([0.02, 0.003, 0.5, 0.5, 0.001], 3)
    assert np.abs(scores.mean(axis=0)).max() < 0.13
    assert np.cov(scores.T) == pytest.approx(np.eye(15), abs=0.17)
    assert world.sample().attitudes[0] == pytest.approx(LEVEL)
