"""Sensors as they are, thrust that nobody ordered, and hardware that differs by spacecraft."""

import numpy as np
import pytest

from orbswarm import InputError
from orbswarm.comms.batches import Orders
from orbswarm.core import snapshot
from orbswarm.world.world import World

from scenarios import in_a_row

NOTHING = [Orders(np.empty((0, 6)), np.empty((0, 4)))]
JETS = "x_m,y_m,z_m,force_x,force_y,force_z\n0,0,0,1,0,0\n0,0.1,0,1,0,0\n"
BODY = {"mass_kg": 2, "inertia_kg_m2": 0.5, "jets": "jets.csv", "jet_thrust_n": 0.02}


def frames(world):
    """Everyone's readings at every tick."""
    while world.tick < world.setup.clock.ticks:
        yield next(world.observe([np.arange(len(world.setup.states))]))
        world.advance(NOTHING)


def seen_by_each(readings):
    return [each.tolist() for each in np.split(readings.neighbours, readings.offsets[1:-1])]


@pytest.fixture
def bodies(world, tmp_path):
    """A world of rigid bodies, whose +x axes all point along the track."""
    (tmp_path / "jets.csv").write_text(JETS)

    def make(starts, **sections):
        setup = world(starts, body=BODY, **sections).setup
        setup.attitudes[:] = [0.5**0.5, 0, 0, 0.5**0.5, 0, 0, 0]
        return World(setup)

    return make


def test_noise_grows_with_range(world):
    sensor = {"range_m": 5000, "relative_position_noise_m": 1, "relative_position_noise_m_per_km": 2}
    sensor["relative_velocity_noise_m_s_per_km"] = 0.01
    ours = world([[0, 0, 0], [500, 0, 0], [0, 4000, 0]], duration_s=4000, sensor=sensor)
    spreads = np.array([each.relative[:2] for each in frames(ours)]).std(axis=0)
    assert spreads.reshape(2, 2, 3).mean(axis=2) == pytest.approx(np.array([[2, 0.005], [9, 0.04]]), rel=0.08)


def test_a_bias_has_its_size_from_the_start_and_forgets_over_its_time(world):
    sensor = {"position_bias_m": 3, "relative_velocity_bias_m_s": 0.1, "bias_time_s": 50, "range_m": 150}
    ours = world(in_a_row(600), sensor=sensor)
    readings = list(frames(ours))
    errors = np.array([(each.states - ours.setup.states)[:, :3].ravel() for each in readings])
    assert errors.std(axis=1) == pytest.approx(3, rel=0.06)
    assert np.corrcoef(errors)[0, [1, 5]] == pytest.approx(np.exp([-0.2, -1]), abs=0.06)
    assert readings[0].relative[:, 3:].std() == pytest.approx(0.1, rel=0.06)
    assert (readings[0].relative[1, 3:] == readings[0].relative[2, 3:]).all()  # one sensor, two targets


def test_biases_carry_on_from_a_checkpoint(world):
    first, second = (world(in_a_row(2), sensor={"velocity_bias_m_s": 1}) for _ in range(2))
    first.advance(NOTHING)
    snapshot.restore(second, snapshot.capture(first))
    assert np.array_equal([each.states for each in frames(first)], [each.states for each in frames(second)])


def test_detections_are_missed_at_their_rate_and_each_way_apart(world):
    readings = list(frames(world(in_a_row(2), duration_s=10_000, sensor={"missed_detection": 0.3})))
    seen = np.array([np.diff(each.offsets) for each in readings])
    assert seen.mean() == pytest.approx(0.7, abs=0.03)
    assert seen.all(axis=1).mean() == pytest.approx(0.49, abs=0.04)


def test_a_field_of_view_is_a_cone_about_the_body_x_axis(bodies):
    starts = [[0, -200, 0], [57, -100, 0], [0, -100, 59], [0, 50, 0]]  # 29.7 and 30.5 degrees off, and dead ahead
    readings = next(frames(bodies(starts, sensor={"field_of_view_deg": 60}, host={"radius_m": 1})))
    assert seen_by_each(readings) == [[1, 3], [3], [3], []]
    assert np.isfinite(readings.hosts[:, 0]).tolist() == [True, True, False, False]


@pytest.mark.parametrize("count", [5, 80])
def test_each_sees_as_far_and_as_well_as_its_own_sensor(world, count):
    own = {"s0": {"sensor": {"range_m": np.inf}}, "s2": {"sensor": {"range_m": 0, "position_noise_m": 1}}}
    ours = world(in_a_row(count), sensor={"range_m": 150}, spacecraft=own)
    readings = next(frames(ours))
    assert seen_by_each(readings)[:4] == [list(range(1, count)), [0, 2], [], [2, 4]]
    assert np.flatnonzero((readings.states != ours.setup.states).any(axis=1)).tolist() == [2]


def test_each_has_its_own_thrusters(world, flown):
    kinds = [{"per_axis": True}, {"on_off": True}, {"min_pulse_s": 6}, {"magnitude_error": 0.1}]
    own = {f"s{i + 1}": {"thruster": each} for i, each in enumerate(kinds)}
    ours = world(in_a_row(5), duration_s=10, guidance={"max_accel_m_s2": 0.1}, spacecraft=own)
    tally = flown(ours, [[i, 0, 5, 0.03, 0.04 + 0.2 * (i == 1), 0.0] for i in range(5)])
    assert tally.states[:4, 3:5] == pytest.approx(np.array([[0.15, 0.2], [0.15, 0.5], [0.3, 0.4], [0, 0]]))
    assert tally.propellant_used_m_s[:4] == pytest.approx([0.25, 0.65, 0.5, 0])
    assert 1e-4 < abs(tally.dv_m_s[4] / 0.25 - 1) < 0.4


@pytest.mark.parametrize("count", [4, 40])
def test_a_pair_has_the_larger_of_its_radii(world, flown, count):
    starts = np.pad(in_a_row(count), ((0, 0), (0, 3))).astype(float)
    starts[[0, 2], 4] = 0.3, -0.3  # each ends 70 m from s1, which has a radius of 10 m
    ours = world(starts, spacecraft={"s2": {"collision_radius_m": 80}})
    assert [(each.first, each.second) for each in flown(ours).breaches] == [(1, 2)]


def test_a_leak_pushes_with_its_share_until_the_tank_is_empty(world, flown):
    leak = {"kind": "leak", "agents": ["s1"], "start_s": 20, "loss_m_s2": 0.01, "direction": [0, 0, 2]}
    faults = [leak, {"kind": "dead", "start_s": 30}]
    tally = flown(world(in_a_row(2), thruster={"propellant_m_s": 0.45}, faults=faults))
    assert tally.propellant_used_m_s == pytest.approx([0, 0.45])
    assert tally.states[1] == pytest.approx([0, 100, 1e-3 * 45**2 / 2 + 0.045 * 35, 0, 0, 0.045])


def test_a_stuck_thruster_can_be_fought_at_twice_the_fuel_and_cannot_be_helped(world, flown):
    stuck = {"kind": "thruster-stuck", "direction": [1, 0, 0], "end_s": 100}
    ours = world(in_a_row(3), guidance={"max_accel_m_s2": 0.01}, faults=[stuck])
    tally = flown(ours, [[1, 0, 10, -0.01, 0, 0], [2, 0, 10, 0.01, 0, 0]])
    assert tally.states[:, 3] == pytest.approx([1, 0, 1])
    assert tally.propellant_used_m_s == pytest.approx([1, 2, 1])


def test_without_a_direction_each_victim_has_its_own_for_the_whole_fault(world, flown):
    faults = [{"kind": "thruster-stuck", "throttle": 0.01}]
    velocities = flown(world(in_a_row(3), faults=faults, spacecraft={"s2": {"per_axis": True}})).states[:, 3:]
    assert np.linalg.norm(velocities, axis=1) == pytest.approx(0.1)
    assert np.count_nonzero(velocities, axis=1).tolist() == [3, 3, 1]
    assert abs(velocities[0] - velocities[1]).max() > 0.01


def test_a_stuck_jet_pushes_and_spins_the_body(bodies, flown):
    faults = [{"kind": "thruster-stuck", "jets": [i], "agents": [f"s{i}"]} for i in range(2)]
    ours = bodies(in_a_row(2), duration_s=10, faults=faults, spacecraft={"s0": {"mass_kg": 4}})
    assert flown(ours).states[0, 3:] == pytest.approx([0, 0.02 / 4 * 10, 0])
    assert ours.sample().attitudes[1, 4:] == pytest.approx([0, 0, -0.02 * 0.1 / 0.5 * 10])


@pytest.mark.parametrize(
    ("sections", "message"),
    [
        ({"sensor": {"field_of_view_deg": 40}}, r"field_of_view_deg.*Add a \[body\]"),
        ({"faults": [{"kind": "thruster-stuck", "jets": [0]}]}, "there is no jet 0"),
        ({"faults": [{"kind": "leak", "direction": [0, 0, 0]}]}, "points nowhere"),
        ({"faults": [{"kind": "thruster-stuck"}], "guidance": {"max_accel_m_s2": np.inf}}, "finite thrust"),
    ],
)
def test_what_cannot_be_flown_is_refused(world, sections, message):
    with pytest.raises(InputError, match=message):
        world(in_a_row(2), **sections)
