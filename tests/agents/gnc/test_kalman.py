"""The filter against batch least squares, the Riccati equation, and the statistics of its own errors."""

import numpy as np
import pytest
from scipy.linalg import expm, solve_discrete_are

from orbswarm.gnc import Bias, Kalman

N, STEP_S = 1.1e-3, 10.0
SIGMAS = np.repeat([1.0, 0.01], 3)
A = np.eye(6, k=3)
A[3, 0], A[3, 4], A[4, 3], A[5, 2] = 3 * N**2, 2 * N, -2 * N, -(N**2)
PHI = expm(A * STEP_S)
START = np.array([100, -50, 30, 0.01, -0.2, 0.05])


def step(kalman, measured, doubt_m_s=0.0):
    if kalman.is_running:
        kalman.predict(PHI @ kalman.state, STEP_S, doubt_m_s)
    kalman.correct(measured)


def test_over_a_short_arc_it_equals_weighted_least_squares():
    rng, kalman = np.random.default_rng(0), Kalman(N, 1.0, 0.01)
    powers = [np.linalg.matrix_power(PHI, k) for k in range(10)]
    readings = [each @ START + SIGMAS * rng.normal(size=6) for each in powers]
    for each in readings:
        step(kalman, each)
    design = np.vstack([each / SIGMAS[:, None] for each in powers])
    fitted = powers[-1] @ np.linalg.lstsq(design, np.concatenate(readings / SIGMAS))[0]
    covariance = powers[-1] @ np.linalg.inv(design.T @ design) @ powers[-1].T
    np.testing.assert_allclose(kalman.state / SIGMAS, fitted / SIGMAS, atol=2e-3)
    np.testing.assert_allclose(kalman.covariance.diagonal(), covariance.diagonal(), rtol=0.01)


def test_its_covariance_settles_on_the_riccati_solution():
    kalman, doubt_m_s, noise = Kalman(N, 1.0, 0.01), 2e-3, np.diag(SIGMAS**2)
    for _ in range(300):
        step(kalman, np.zeros(6), doubt_m_s)
    spread = np.kron([[STEP_S**2 / 3, STEP_S / 2], [STEP_S / 2, 1]], np.eye(3))
    before = solve_discrete_are(PHI.T, np.eye(6), doubt_m_s**2 * spread, noise)
    after = np.linalg.inv(np.linalg.inv(before) + np.linalg.inv(noise))
    np.testing.assert_allclose(kalman.covariance.diagonal(), after.diagonal(), rtol=1e-3)


@pytest.mark.parametrize(
    ("flown", "told", "consistent"),
    [(None, None, True), (Bias(2.0, 0.02, 500.0), Bias(2.0, 0.02, 500.0), True), (Bias(2.0, 0.02, 500.0), None, False)],
)
def test_its_errors_are_as_large_as_it_says_if_it_is_told_of_any_bias(flown, told, consistent):
    rng, squares = np.random.default_rng(1), []
    sizes, kept = (np.repeat(flown[:2], 3), np.exp(-STEP_S / flown.time_s)) if flown else (0.0, 0.0)
    for _ in range(40):
        kalman, state, offset = Kalman(N, 1.0, 0.01, told), START, sizes * rng.normal(size=6)
        for _ in range(25):
            state, offset = PHI @ state, kept * offset + np.sqrt(1 - kept**2) * sizes * rng.normal(size=6)
            step(kalman, state + offset + SIGMAS * rng.normal(size=6))
        squares.append((error := kalman.state - state) @ np.linalg.solve(kalman.covariance, error))
    assert (4.5 < np.mean(squares) < 7.5) == consistent  # a chi-square of six degrees of freedom


def test_a_burn_that_nobody_announced_restarts_it():
    kalman = Kalman(N, 1.0, 0.01)
    for _ in range(50):
        step(kalman, np.zeros(6))
    step(kalman, pushed := np.array([0, 1.0, 0, 0, 0.2, 0]))
    np.testing.assert_array_equal(kalman.state, pushed)
    assert kalman.deviations() == (1.0, 0.01)


@pytest.mark.parametrize("noises", [(0.0, 0.0), (0.0, 0.01), (1.0, 0.0)])
def test_what_is_measured_perfectly_is_taken_as_it_is(noises):
    rng, kalman, state, sigmas = np.random.default_rng(2), Kalman(N, *noises), START, np.repeat(noises, 3)
    for _ in range(20):
        state = PHI @ state
        step(kalman, state + sigmas * rng.normal(size=6))
    np.testing.assert_allclose(kalman.state[sigmas == 0], state[sigmas == 0], atol=1e-8)
    assert (np.abs(kalman.state - state) <= 0.7 * sigmas + 1e-8).all()


@pytest.mark.parametrize("push_m_s2", [2e-6, 1e-2])
def test_it_learns_a_steady_push_whether_drag_or_a_stuck_valve(push_m_s2):
    rng, kalman, state = np.random.default_rng(3), Kalman(N, 1.0, 0.01, pushed=True), START
    block = np.eye(9, k=3)
    block[:6, :6] = A
    push = np.array([0, -push_m_s2, 0])
    for _ in range(1500):
        state = PHI @ state + expm(block * STEP_S)[:6, 6:] @ push
        step(kalman, state + SIGMAS * rng.normal(size=6))
    np.testing.assert_allclose(kalman.push_m_s2, push, atol=max(2e-7, 1e-3 * push_m_s2))
    assert np.abs(kalman.state - state)[:3].max() < 0.5
