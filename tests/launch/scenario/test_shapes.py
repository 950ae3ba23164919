import numpy as np
import pytest
from scipy.spatial.distance import pdist

from orbswarm import InputError
from orbswarm.launch.scenario.prepare import prepare

SCENARIO = """
duration_s = 5677
[swarm]
start = { shape = "line", count = 1, spacing_m = 1 }
collision_radius_m = 1
[guidance]
law = "coast:Coast"
"""
COAST = """
from orbswarm import Command, Law
class Coast(Law):
    def act(self, seen):
        return Command()
"""


@pytest.fixture
def scenario(tmp_path):
    (tmp_path / "coast.py").write_text(COAST)
    (tmp_path / "scenario.toml").write_text(SCENARIO)
    return tmp_path / "scenario.toml"


@pytest.fixture
def positions(scenario):
    return lambda seed=0, **shape: prepare(scenario, {"swarm.start": shape, "seed": seed}).mission.starts[:, :3]


def test_a_cloud_is_gaussian_spaced_and_seeded(positions):
    cloud = {"shape": "cloud", "count": 1500, "sigma_m": 4000}
    points = positions(**cloud)
    assert 300 < pdist(points).min() < 305
    assert points.std(axis=0) == pytest.approx([4000] * 3, rel=0.06)
    assert (positions(**cloud) == points).all()
    assert (positions(seed=1, **cloud) != points).all()


def test_the_same_cloud_as_start_and_target_is_drawn_twice(scenario):
    cloud = {"shape": "cloud", "count": 5, "sigma_m": 500}
    mission = prepare(scenario, {"swarm.start": cloud, "swarm.target": cloud}).mission
    assert (mission.starts[:, :3] != mission.formations[0].states[:, :3]).all()


def test_a_line_is_evenly_spaced_about_its_centre(positions):
    points = positions(shape="line", count=3, spacing_m=10, direction=[0, 3, 4], center_m=[1, 0, 0])
    np.testing.assert_allclose(points, [[1, -6, -8], [1, 0, 0], [1, 6, 8]])


def test_a_grid_fills_a_square_or_a_cube(positions):
    square = positions(shape="grid", count=9, spacing_m=10)
    assert {tuple(each) for each in square} == {(0, y, z) for y in (-10, 0, 10) for z in (-10, 0, 10)}
    assert (np.abs(positions(shape="grid", count=8, spacing_m=10, layers=2)) == 5).all()
    assert np.ptp(positions(shape="grid", count=7, spacing_m=10, columns=5), axis=0).tolist() == [0, 40, 10]


@pytest.mark.parametrize("normal", [[1, 0, 0], [0, -2, 0], [1, 2, 3]])
def test_a_ring_of_six_is_a_hexagon_in_its_plane(positions, normal):
    points = positions(shape="ring", count=6, radius_m=100, normal=normal)
    np.testing.assert_allclose(points @ normal, 0, atol=1e-9)
    np.testing.assert_allclose(np.linalg.norm(points, axis=1), 100)
    np.testing.assert_allclose(np.linalg.norm(points - np.roll(points, 1, axis=0), axis=1), 100)


def test_a_sphere_is_evenly_covered(positions):
    points = positions(shape="sphere", count=200, radius_m=1000)
    np.testing.assert_allclose(np.linalg.norm(points, axis=1), 1000)
    assert pdist(points).min() > 0.8 * np.sqrt(4 * np.pi * 1000**2 / 200)


@pytest.mark.parametrize(("dynamics", "tolerance_m"), [("cw", 1e-3), ("j2", 15)])
def test_a_projected_circular_orbit_stays_a_circle_without_thrust(fly, scenario, dynamics, tolerance_m):
    shape = {"shape": "projected-circular-orbit", "count": 7, "radius_m": 800, "center_m": [0, 200, 0]}
    states = fly(scenario, {"swarm.start": shape, "world.dynamics": dynamics}).history().states
    np.testing.assert_allclose(np.hypot(states[..., 1] - 200, states[..., 2]), 800, atol=tolerance_m)


@pytest.mark.parametrize(
    ("shape", "message"),
    [
        ({"shape": "cloud", "count": 500, "sigma_m": 10}, "Raise sigma_m"),
        ({"shape": "ring", "count": 3, "radius_m": 9, "normal": [0, 0, 0]}, "normal.*must not be zero"),
        ({"shape": "ring", "count": 0, "radius_m": 9}, "count"),
        ({"shape": "spere", "count": 3}, "Did you mean sphere"),
        ({"shape": "projected-circular-orbit", "count": 3, "radius_m": 9, "center_m": [1, 0, 0]}, "track"),
    ],
)
def test_a_shape_that_cannot_be_made_says_why(positions, shape, message):
    with pytest.raises(InputError, match=message):
        positions(**shape)
