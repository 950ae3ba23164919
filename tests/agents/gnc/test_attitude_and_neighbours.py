"""The filters on attitude and on many neighbours, against the textbook and against truth that scipy makes."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from orbswarm import Observation
from orbswarm.agents.gnc.attitude import AttitudeFilter
from orbswarm.agents.gnc.neighbours import Neighbours
from orbswarm.agents.spacecraft import Hardware
from orbswarm.launch.scenario.prepare import prepare

NOISE = np.repeat([0.05, 0.01], 3)
STILL = np.zeros(6)


def bank(memory_s=0.0):
    changes = {"sensor.relative_position_noise_m": NOISE[0], "sensor.relative_velocity_noise_m_s": NOISE[3]}
    return Neighbours(prepare("bandit-deploy", changes).mission.crafts[0], memory_s, 0.025)


def read(neighbours, tick, *readings):
    numbers = np.arange(2, 2 + len(readings))
    seen = Observation(tick, float(tick), 1.0, STILL, numbers, np.reshape(readings, (-1, 6)), 0.0)
    return neighbours.sense(seen, 1.0, STILL, STILL)


def test_a_track_is_the_textbook_kalman_filter():
    random, neighbours, truth = np.random.default_rng(1), bank(), np.array([1.0, 2, 3, 0.01, 0, -0.02])
    step, wander = np.eye(6) + np.eye(6, k=3), 1e-6 * np.kron([[1 / 3, 1 / 2], [1 / 2, 1]], np.eye(3))
    state, covariance = truth, np.diag(NOISE**2)
    read(neighbours, 0, truth)
    for tick in range(1, 30):
        truth = step @ truth
        reading = truth + NOISE * random.uniform(-1, 1, 6)
        state, covariance = step @ state, step @ covariance @ step.T + wander
        gain = covariance @ np.linalg.inv(covariance + np.diag(NOISE**2))
        state, covariance = state + gain @ (reading - state), (np.eye(6) - gain) @ covariance
        assert read(neighbours, tick, reading)[1][0] == pytest.approx(state, abs=1e-12)


def test_a_burn_is_followed_at_once_and_a_neighbour_that_goes_unseen_is_carried_on_for_a_while():
    neighbours = bank(memory_s=3)
    for tick in range(50):
        read(neighbours, tick, [1, 0, 0, 0, 0, 0])
    assert read(neighbours, 50, [1.05, 0, 0, 0.1, 0, 0])[1][0, 3] > 0.08
    unseen = [read(neighbours, tick) for tick in range(51, 55)]
    assert [numbers.tolist() for numbers, _ in unseen] == [[2], [2], [2], []]
    assert unseen[2][1][0, 0] == pytest.approx(1.35, abs=0.06)


def test_the_attitude_filter_beats_its_sensors_on_a_spinning_body_whatever_the_quaternions_sign():
    random, spin = np.random.default_rng(2), np.array([0.05, -0.02, 0.1])
    estimator, angles_deg, rates = AttitudeFilter(Hardware(attitude_noise_deg=2, gyro_noise_rad_s=0.01)), [], []
    for tick in range(200):
        truth = Rotation.from_rotvec([1, 2, 3]) * Rotation.from_rotvec(spin * tick)
        if tick:
            turned = Rotation.from_quat(estimator.attitude[:4], scalar_first=True) * Rotation.from_rotvec(
                estimator.attitude[4:]
            )
            estimator.predict(np.r_[turned.as_quat(scalar_first=True), estimator.attitude[4:]], 1.0, 0.0)
        seen = (truth * Rotation.from_rotvec(random.normal(0, 2, 3), degrees=True)).as_quat(scalar_first=True)
        estimator.correct(np.r_[random.choice([-1, 1]) * seen, spin + random.normal(0, 0.01, 3)])
        angles_deg.append(
            np.degrees((truth.inv() * Rotation.from_quat(estimator.attitude[:4], scalar_first=True)).magnitude())
        )
        rates.append(estimator.attitude[4:] - spin)
    assert np.sqrt(np.mean(np.square(angles_deg[50:])) / 3) < 1
    assert np.std(rates[50:]) < 0.002
