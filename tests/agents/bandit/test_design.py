"""The design tool, against Neubauer's figures, closed forms and a linear program."""

import json
import math

import numpy as np
import pytest
from scipy.optimize import linprog

from orbswarm import InputError, design_jets
from orbswarm.agents.bandit.authority import authority
from orbswarm.launch.scenario.catalogue import locate

JETS = locate("bandit-deploy").with_name("jets.csv")
PAPER = {"alpha": 2.04e-4, "alpha_v": 2.88e-4, "alpha_w": 2.20e-3}


def layout(tmp_path, rows):
    path = tmp_path / "jets.csv"
    np.savetxt(path, rows, delimiter=",", header="x_m,y_m,z_m,force_x,force_y,force_z", comments="")
    return path


def test_the_papers_alphas_give_its_bounds_and_gains():
    found = design_jets(JETS, **PAPER)
    assert round(found.best_joint.range_error_m * 1e3, 1) == 6.2
    assert round(found.best_joint.pointing_error_deg) == 67
    assert round(found.best_separate.range_error_m * 1e3, 1) == 4.4
    assert round(found.best_separate.pointing_error_deg, 1) == 5.9
    assert round(found.attitude_gain, 3) == 0.177
    assert found.pulse_cost == pytest.approx(1.90e-6, abs=0.01e-6)


def test_the_papers_gains_give_its_steady_errors():
    bounds = design_jets(JETS, attitude_gain=0.177, pulse_cost=1.9e-6, **PAPER).separate
    assert (bounds.range_error_m, bounds.pointing_error_deg) == pytest.approx((0.5, 10), rel=0.003)


def test_the_reconstructed_layout_has_the_papers_pulse_and_alphas():
    found = design_jets(JETS)
    assert found.complete_authority and not found.problems
    assert (found.dv_m_s, found.dw_rad_s) == pytest.approx((2.5e-4, 4e-3), rel=1e-4)
    assert (found.alpha, found.alpha_v, found.alpha_w) == pytest.approx((2.04e-4, 2.89e-4, 2.43e-3), rel=0.003)
    assert (found.max_host_speed_m_s, found.max_turn_rate_rad_s) == pytest.approx((0.025**0.5, 0.8**0.5), rel=1e-4)


@pytest.mark.parametrize(("dv", "dw"), [(1.0, 1.0), (2.5e-4, 4e-3), (1e-7, 10.0)])
def test_alpha_of_one_jet_each_way_on_each_axis_is_that_of_a_cross_polytope(dv, dw):
    axes = np.diag([dv] * 3 + [dw] * 3)
    assert authority(np.vstack([axes, -axes])).alpha == pytest.approx(2 / math.sqrt(3 / dv**2 + 3 / dw**2))


def test_authority_agrees_with_a_linear_program_and_alpha_is_the_worst_case_of_equation_9():
    random, verdicts = np.random.default_rng(1), set()
    for jets in [*range(1, 17)] * 2:
        kicks = random.normal(size=(jets, 6)) * np.repeat([1e-4, 3e-3], 3)
        # Jets span every direction exactly when they have full rank and some positive mix of all cancels.
        cancel = linprog(np.ones(jets), A_eq=1e4 * kicks.T, b_eq=np.zeros(6), bounds=(1, None)).success
        alpha, weakest = authority(kicks)
        verdicts.add(alpha > 0)
        assert (alpha > 0) == (cancel and jets > 6)
        assert max(2 * (kicks @ weakest).max(), 0) == pytest.approx(alpha, abs=1e-12)
        probes = random.normal(size=(500, 6))
        assert not alpha or (2 * (probes @ kicks.T).max(axis=1) >= alpha * np.linalg.norm(probes, axis=1)).all()
    assert verdicts == {True, False}


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda rows: rows[:4], "at least 7 jets, and it has 4"),
        (lambda rows: rows[:7], "not independently"),
        (lambda rows: rows * [0, 0, 0, 1, 1, 1], "no jet turns the body about"),
        (lambda rows: rows * [1, 1, 1, 1, 1, 0], r"no jet pushes along (0, 0, "),
    ],
)
def test_a_layout_without_authority_is_explained(tmp_path, change, words):
    found = design_jets(layout(tmp_path, change(np.loadtxt(JETS, delimiter=",", skiprows=1))), **PAPER)
    assert not found.complete_authority and found.attitude_gain is None
    assert words in found.problems[0]


def test_a_goal_out_of_reach_is_told_where_reach_ends():
    assert "within 5.9 degrees" in design_jets(JETS, pointing_error_deg=5, **PAPER).problems[0]
    assert "at least 0.0107 m" in design_jets(JETS, range_error_m=0.01, **PAPER).problems[0]
    assert not design_jets(JETS, range_error_m=0.0108, **PAPER).problems
    assert "under 0.158" in design_jets(JETS, host_speed_m_s=0.2).problems[0]


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"mass_kg": -1}, "mass_kg"),
        ({"mass_kg": 1e-300}, "Check the units"),
        ({"inertia_kg_m2": (1, 1, -1)}, "positive principal moments"),
        ({"turn_rate_rad_s": 1e-300}, "turn_rate_rad_s"),
        ({"attitude_gain": 1}, "both"),
        ({"alpha": 0}, "alpha"),
        ({"range_error": 1}, "Did you mean range_error_m"),
    ],
)
def test_bad_input_is_named(keys, words):
    with pytest.raises(InputError, match=words):
        design_jets(JETS, **keys)


def test_the_command_has_the_functions_defaults_and_explains_a_failure(cli):
    found = json.loads(cli("design", JETS, "--json").stdout)
    expected = design_jets(JETS)
    assert (found["attitude_gain"], found["pulse_cost"]) == (expected.attitude_gain, expected.pulse_cost)
    assert found["joint"]["pointing_error_deg"] is None
    done = cli("design", JETS, "--inertia-kg-m2", "0.002,0.003,0.004", code=2)
    assert "complete control authority" in done.stdout
    assert "out of reach" in done.stderr
