import cvxpy as cp
import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.linalg import expm, solve_continuous_are
from scipy.optimize import brentq, linear_sum_assignment

from orbswarm.agents.assignment.costs import is_singular, lqr_costs, two_burn_costs
from orbswarm.agents.assignment.min_fuel import least_dv, min_fuel_costs
from orbswarm.agents.assignment.settings import LqrWeights
from orbswarm.agents.gnc.lqr import horizon_gains, steady_gain
from orbswarm.astro.cw import system_matrix

N = 1.1e-3
PERIOD_S = 2 * np.pi / N
A, B = system_matrix(N), np.eye(6, 3, k=-3)
WEIGHTS = LqrWeights(position_m=2, velocity_m_s=0.05, accel_m_s2=5e-5)
Q, R = np.diag([1 / 2**2] * 3 + [1 / 0.05**2] * 3), np.eye(3) / 5e-5**2


def states(count, seed):
    return np.random.default_rng(seed).normal(size=(count, 6)) * ([500] * 3 + [0.5] * 3)


def test_two_burns_in_deep_space_go_in_a_straight_line():
    start, slot = np.array([[0, 0, 0, 0, 1.0, 0]]), np.array([[300.0, 0, 0, 0, 0, 0]])
    assert two_burn_costs(0.0, 100.0, start, slot).item() == pytest.approx(np.hypot(3, 1) + 3)


def test_the_singular_times_are_half_orbits_and_the_roots_of_the_tangent_equation():
    root = brentq(lambda angle: np.tan(angle / 2) - 3 * angle / 8, 2.1 * np.pi, 2.99 * np.pi) / (2 * np.pi)
    assert all(is_singular(N, orbits * PERIOD_S) for orbits in (0.5, 1, 1.005, 1.5, 2, root))
    assert not any(is_singular(N, orbits * PERIOD_S) for orbits in (1e-6, 0.01, 0.25, 0.48, 0.98, 1.25))
    assert not is_singular(0.0, PERIOD_S)


@pytest.mark.parametrize("orbits", [0.05, 0.5, 1, 1.4067, 3.3])
def test_the_least_fuel_is_that_of_a_cone_program(orbits):
    times_s = np.linspace(0, orbits * PERIOD_S, 300)
    scale = np.array([N] * 3 + [1] * 3)
    effects = np.hstack([expm(A * t_s) @ B for t_s in times_s]) * scale[:, None]
    burns, miss = cp.Variable((len(times_s), 3)), states(1, 1)
    reach = effects @ cp.vec(burns, order="C") == miss[0] * scale
    fuel = cp.Problem(cp.Minimize(cp.sum(cp.norm(burns, axis=1))), [reach]).solve(cp.CLARABEL)
    assert least_dv(N, times_s[-1], miss).item() == pytest.approx(fuel, rel=3e-3)


def test_a_plane_change_costs_its_closed_form_and_no_miss_costs_nothing():
    misses = np.array([[0, 0, 100.0, 0, 0, 0], [0.0] * 6])
    assert least_dv(N, PERIOD_S, misses) == pytest.approx([100 * N, 0], rel=3e-3)


@pytest.mark.parametrize("orbits", [0.5, 1, 2])
def test_the_table_prices_from_just_below_and_chooses_as_well_as_solving_each_pair(orbits):
    starts, slots, duration_s = states(25, 2), states(30, 3), orbits * PERIOD_S
    misses = slots[None] - (starts @ expm(A * duration_s).T)[:, None]
    exact = least_dv(N, duration_s, misses.reshape(-1, 6)).reshape(25, 30)
    quick = min_fuel_costs(N, duration_s, starts, slots)
    assert (quick / exact).max() < 1.0001
    assert (quick / exact).mean() > 0.98
    assert exact[linear_sum_assignment(quick)].sum() < 1.005 * exact[linear_sum_assignment(exact)].sum()


def test_the_gains_tend_to_those_of_the_algebraic_riccati_equation():
    continuous = -np.linalg.solve(R, B.T @ solve_continuous_are(A, B, Q, R))
    np.testing.assert_allclose(steady_gain(N, 0.1, WEIGHTS), continuous, rtol=0.01, atol=1e-9)
    np.testing.assert_allclose(horizon_gains(N, 30.0, WEIGHTS, 999)[-1], steady_gain(N, 30.0, WEIGHTS), atol=1e-9)


@pytest.mark.parametrize("at_rest", [True, False])
def test_the_lqr_cost_is_the_thrust_of_the_riccati_differential_equation(at_rest):
    duration_s, start, slot = 900.0, states(1, 4), states(1, 5) * ([1] * 3 + [not at_rest] * 3)

    def riccati(_, p):
        p = p.reshape(6, 6)
        return -(A.T @ p + p @ A - p @ B @ np.linalg.solve(R, B.T @ p) + Q).ravel()

    cost_to_go = solve_ivp(riccati, (duration_s, 0), np.zeros(36), dense_output=True, rtol=1e-7).sol

    def flight(t_s, x):
        goal = slot[0] if at_rest else expm(A * (t_s - duration_s)) @ slot[0]
        u = -np.linalg.solve(R, B.T @ cost_to_go(t_s).reshape(6, 6) @ (x[:6] - goal)) - at_rest * (A @ goal)[3:]
        return [*(A @ x[:6] + B @ u), np.linalg.norm(u)]

    fuel = solve_ivp(flight, (0, duration_s), [*start[0], 0], rtol=1e-7).y[6, -1]
    assert lqr_costs(N, duration_s, start, slot, WEIGHTS, at_rest=at_rest).item() == pytest.approx(fuel, rel=0.02)
