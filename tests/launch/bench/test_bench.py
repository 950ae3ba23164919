import numpy as np
from scipy.spatial import KDTree

from orbswarm.launch.bench.scale_case import write_case
from orbswarm.launch.bench.solver_race import race
from orbswarm.launch.scenario.prepare import prepare


def test_scale_cases_are_valid_and_about_equally_crowded(tmp_path):
    def neighbours(count):
        points = prepare(write_case(tmp_path / str(count), count)).mission.starts[:, :3]
        return np.mean(KDTree(points).query_ball_point(points, 2000, return_length=True)) - 1

    assert 1 <= neighbours(10_000) / neighbours(1000) < 1.15


def test_the_solvers_race_on_problems_with_active_rows_and_agree():
    result = race(120, obstacles=3, count=3)
    assert result.active_rows >= 1
    assert result.worst_cost_gap_percent < 0.1
