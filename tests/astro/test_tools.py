import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.distance import cdist

from orbswarm.astro.approach import closest_approach, least_possible_distance
from orbswarm.astro.neighbours import closest_pair, graph_within


def scattered():
    random = np.random.default_rng(0)
    cloud, lattice = random.normal(size=(200, 3)), np.indices((6, 6, 6)).reshape(3, -1).T - 3.0
    return {
        "cloud": cloud,
        "lattice": random.permutation(lattice),
        "line": cloud * [0, 30, 0],
        "far from the origin": cloud + 1e7,
        "with strays": np.vstack([cloud, [[1e12, 0, 0], [1e12, 0.5, 0], [-1e12, -1e12, -1e12]]]),
        "all in one place": np.zeros((70, 3)),
        "two": cloud[:2],
    }


@pytest.mark.parametrize("name", scattered())
def test_neighbours_match_brute_force(name):
    points = scattered()[name]
    distances = cdist(points, points)
    np.fill_diagonal(distances, np.nan)
    for range_m in (1e-3, 0.8, 1.0, 3.0, np.inf):
        graph = graph_within(points, range_m)
        assert np.array_equal([graph.owners(), graph.members], np.nonzero(distances <= range_m))
    first, second, distance_m = closest_pair(points)
    assert first < second
    assert distances[first, second] == pytest.approx(distance_m) == np.nanmin(distances)


@given(st.integers(0, 10**6))
def test_closest_approach_under_constant_acceleration_matches_dense_sampling(seed):
    r, v, a = np.random.default_rng(seed).normal(size=(3, 3)) * [[100], [5], [0.2]]
    t = np.linspace(0, 30, 20_001)[:, None]
    distances = np.linalg.norm(r + v * t + a * t**2 / 2, axis=1)
    ends = (*r, *v), (*(r + 30 * v + 450 * a), *(v + 30 * a))
    assert closest_approach(*ends, 30.0)[1] == pytest.approx(distances.min(), abs=0.01)
    assert least_possible_distance(*ends, 30.0) <= distances.min()
