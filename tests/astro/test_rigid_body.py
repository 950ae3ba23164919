"""Quaternions and Euler's equations, against scipy and closed forms."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import solve_ivp
from scipy.spatial.transform import Rotation

from orbswarm.astro.rigid_body import RigidBody, body_to_rtn, from_rotation_vector, multiply, rtn_to_body, turn

INERTIA = np.array([[0.9, 0.1, -0.05], [0.1, 1.3, 0.2], [-0.05, 0.2, 1.8]])
LEVEL, STILL = (1.0, 0.0, 0.0, 0.0), (0.0, 0.0, 0.0)
vectors = st.tuples(*[st.floats(-3, 3)] * 3)


def rotation(q):
    return Rotation.from_quat(q, scalar_first=True)


def turned(w, span_s, inertia=INERTIA, torque=STILL, frame_rate=STILL):
    inverse = np.linalg.inv(inertia)
    q, w = turn(LEVEL, w, tuple(inverse @ torque), inertia, inverse, frame_rate, span_s)
    return rotation(q), np.array(w)


@given(vectors, vectors, vectors)
def test_quaternions_are_hamiltons_scalar_first_and_turn_body_into_rtn(first, second, v):
    q = multiply(from_rotation_vector(first), from_rotation_vector(second))
    expected = Rotation.from_rotvec(first) * Rotation.from_rotvec(second)
    assert body_to_rtn(q, v) == pytest.approx(expected.apply(v), abs=1e-12)
    assert rtn_to_body(q, v) == pytest.approx(expected.inv().apply(v), abs=1e-12)


@pytest.mark.parametrize("w", [(0.3, -0.2, 0.4), (0.1, 1.0, 0.0), (2.0, 0.1, -1.0)])
def test_a_free_body_keeps_its_angular_momentum_and_energy(w):
    attitude, after = turned(w, 40.0)
    assert np.abs(after - w).max() > 0.05
    assert attitude.apply(INERTIA @ after) == pytest.approx(INERTIA @ w, abs=1e-7)
    assert after @ INERTIA @ after == pytest.approx(w @ INERTIA @ w, rel=1e-9)


def test_a_symmetric_top_precesses_as_the_closed_form_says():
    across, along, w, span_s = 2.0, 3.0, np.array([0.2, 0.0, 0.5]), 30.0
    inertia, wobble = np.diag([across, across, along]), (along / across - 1) * w[2] * span_s
    attitude, after = turned(tuple(w), span_s, inertia)
    expected = Rotation.from_rotvec(inertia @ w / across * span_s) * Rotation.from_rotvec([0, 0, -wobble])
    assert after == pytest.approx([0.2 * np.cos(wobble), 0.2 * np.sin(wobble), 0.5], abs=1e-9)
    assert (attitude.inv() * expected).magnitude() < 1e-8


def test_a_torqued_body_in_a_turning_frame_matches_an_integrated_rotation_matrix():
    w, torque, frame_rate = (0.1, -0.3, 0.2), (0.02, 0.05, -0.03), (0.01, 0.0, 0.05)

    def skew(v):
        return np.cross(np.eye(3), v)

    def rates(_, y):
        matrix, w = y[:9].reshape(3, 3), y[9:]
        spin_up = np.linalg.solve(INERTIA, torque - np.cross(w, INERTIA @ w))
        return [*(matrix @ skew(w) - skew(frame_rate) @ matrix).ravel(), *spin_up]

    end = solve_ivp(rates, (0, 15), [*np.eye(3).ravel(), *w], "DOP853", rtol=1e-12, atol=1e-12).y[:, -1]
    attitude, after = turned(w, 15.0, torque=torque, frame_rate=frame_rate)
    assert attitude.as_matrix().ravel() == pytest.approx(end[:9], abs=1e-8)
    assert after == pytest.approx(end[9:], abs=1e-9)


def test_a_jet_off_the_centre_pushes_and_turns():
    body = RigidBody(4.0, np.diag([1.0, 2.0, 5.0]), np.array([[0.0, 0.5, 0.0]]), np.array([[1.0, 0.0, 0.0]]), 2.0)
    assert body.jet_accelerations()[0] == pytest.approx([0.5, 0, 0, 0, 0, -0.2])
