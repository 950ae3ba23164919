import os
import subprocess
import sys
import textwrap

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from scipy.spatial.distance import cdist

from orbswarm.astro.approach import closest_approach, least_possible_distance
from orbswarm.astro.neighbours import closest_pair, graph_within
from orbswarm.core import draws


def test_draws_are_distributed_as_named_and_independent_across_keys():
    keys = np.arange(200)[:, None], np.arange(100)
    assert stats.kstest(draws.uniform(1, "a", *keys).ravel(), "uniform").pvalue > 0.01
    normal = draws.normal(1, "a", *keys)
    assert stats.kstest(normal.ravel(), "norm").pvalue > 0.01
    for other in (draws.normal(2, "a", *keys), draws.normal(1, "b", *keys), np.roll(normal, 1, 0)):
        assert abs(np.corrcoef(normal.ravel(), other.ravel())[0, 1]) < 0.03


def test_a_draw_does_not_depend_on_what_is_drawn_with_it():
    assert draws.uniform(5, "x", 3, np.arange(10))[7] == draws.uniform(5, "x", 3, 7)[0]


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


def test_the_cache_notices_a_change_to_a_helper_in_another_file(tmp_path):
    header = "from orbswarm.core.kernels import helper, kernel\n"
    (tmp_path / "top.py").write_text(f"{header}from low import f\n@kernel\ndef g(x: int) -> int:\n    return f(x)\n")
    answers = []
    for factor in (2, 30):
        (tmp_path / "low.py").write_text(f"{header}@helper\ndef f(x):\n    return {factor} * x\n")
        command, cache = [sys.executable, "-c", "import top; print(top.g(1))"], {"ORBSWARM_CACHE_DIR": "cache"}
        answers.append(subprocess.check_output(command, cwd=tmp_path, env=os.environ | cache, text=True).strip())
    assert answers == ["2", "30"]
    assert len(list(tmp_path.glob("cache/**/*.nbc"))) == 1


def test_a_cached_kernel_loads_without_numbas_compiler_and_others_still_compile_after_it(tmp_path):
    program = """
        import sys
        import numpy as np
        from orbswarm.core.arrays import Vector
        from orbswarm.core.kernels import kernel

        @kernel
        def first(n: int) -> Vector:
            return np.arange(n) * 2.0

        @kernel
        def second(x: Vector) -> float:
            return np.median(x)

        doubled = first(4)
        print("numba.typed.typeddict" in sys.modules, second(doubled) if sys.argv[1:] else doubled[-1])
    """
    (tmp_path / "both.py").write_text(textwrap.dedent(program))
    options = {"cwd": tmp_path, "env": os.environ | {"ORBSWARM_CACHE_DIR": "cache"}, "text": True}
    said = [subprocess.check_output([sys.executable, "both.py", *more], **options) for more in ([], ["second"])]
    assert said == ["True 6.0\n", "False 3.0\n"]
