import numpy as np
from scipy import stats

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
