"""The switching curves, analytic and numerical, against each other and against figures checked by an LP."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from orbswarm import InputError
from orbswarm.agents.orion.keeping.numerical import best_meeting, switching_curves
from orbswarm.agents.orion.keeping.switching import Effort, one_vehicle, two_vehicles

efforts = st.builds(Effort, st.floats(0.005, 0.05), st.floats(0.05, 4))


@pytest.mark.parametrize(
    ("first", "second", "expected"),
    [
        (Effort(0.02, 1.86), Effort(0.02, 1.99), [[0.00496, 0.06436], [0.00365, 0.08]]),
        (Effort(0.02, 1.0), Effort(0.03, 1.8), [[0.00867, 0.06494], [0.00514, 0.1]]),
    ],
)
def test_the_two_vehicle_curves_in_either_order(first, second, expected):
    np.testing.assert_allclose(two_vehicles(first, second), expected, atol=5e-6)
    np.testing.assert_allclose(two_vehicles(second, first), expected[::-1], atol=5e-6)


@given(efforts, efforts)
def test_optimising_the_switching_times_finds_the_analytic_curves(first, second):
    found = best_meeting([first, second], np.array([3.0, 0.5])).steering
    for steering, curves in zip(found, two_vehicles(first, second), strict=True):
        assert (steering is None) == (curves is None)
        if curves:
            np.testing.assert_allclose(steering.curves, curves, rtol=1e-6, atol=1e-9)


def test_the_fit_is_within_two_percent_of_equation_2_and_the_refinement_within_a_millionth():
    found, exact = switching_curves([0.02], [2.0], [-2.0]), (4 / (1 + 4 * 2) * 0.01, 4 * 0.01)
    np.testing.assert_allclose(one_vehicle(Effort(0.02, 2)), exact)
    np.testing.assert_allclose(found.fitted[0], exact, rtol=0.02)
    np.testing.assert_allclose(found.refined[0], exact, rtol=1e-6)


def test_for_three_vehicles_free_thrust_histories_agree_with_bang_off_bang():
    found = switching_curves([0.02, 0.02, 0.03], [1.0, 0.7, 1.5], [1.0, -0.4, -0.6])
    assert found.partners == (2, 0, 0)
    np.testing.assert_allclose(found.fitted, found.refined, rtol=0.05)


@pytest.mark.parametrize(
    "arguments", [([], [], []), ([1, 1], [1], [0, 1]), ([0], [1], [1]), ([1], [1], [np.nan]), ([1, 1], [1, 1], [2, 2])]
)
def test_nonsense_is_refused(arguments):
    with pytest.raises(InputError):
        switching_curves(*arguments)


def test_the_trajectories_are_bang_off_bang_and_end_together_at_rest():
    accels = np.array([0.02, 0.02, 0.03])
    family = switching_curves(accels, [1.0, 0.7, 1.5], [1.0, -0.4, -0.6]).trajectories
    assert [each.positions_m[0, 0] for each in family] == [1, 0.75, 0.5, 0.25, 0.125]
    t_s, positions_m, velocities_m_s, controls = family[0]
    np.testing.assert_allclose(np.diff(velocities_m_s, axis=0), accels * controls * np.diff(t_s)[:, None], atol=1e-12)
    assert np.ptp(positions_m[-1]) < 1e-6 and np.ptp(velocities_m_s[-1]) < 1e-6
    assert (np.abs(controls - controls.round()) > 1e-6).sum(axis=0).max() <= 2  # only the steps with a switch
