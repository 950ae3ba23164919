import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from orbswarm.agents.mpc.avoidance.encounters import ENCOUNTER, NO_ENCOUNTERS
from orbswarm.agents.mpc.cuts import NO_CUTS
from orbswarm.agents.mpc.model import linearise, model_of
from orbswarm.agents.mpc.planner import Planner
from orbswarm.agents.mpc.settings import MpcSettings
from orbswarm.agents.mpc.solver import convex
from orbswarm.agents.mpc.solver import dispatch as solvers
from orbswarm.agents.mpc.solver.native import CERTIFIED_GAP, solve_native
from orbswarm.astro.orbit import Orbit
from orbswarm.astro.reference import Reference
from orbswarm.core.clock import Clock


def planner_for(dynamics="j2", step_s=60.0, duration_s=5677.0, orbit=None, **keys):
    model = model_of(Reference(orbit or Orbit(), dynamics, duration_s), Clock(step_s, duration_s))
    return Planner(model, MpcSettings(**keys))


def random_problem(seed):
    """Some are infeasible, some at the thrust limit, some a step or two long, some with a terminal ball."""
    random = np.random.default_rng(seed)
    ball = {"terminal_tolerance_m": random.choice([0, 0, 20]), "terminal_tolerance_m_s": random.choice([0, 0, 0.05])}
    planner = planner_for(random.choice(["j2", "cw", "free"]), **ball)
    tick = int(random.choice([0, 0, 40, 85, 93, 94]))
    start, target = random.normal(size=(2, 6)) * np.repeat([1000, 1], 3)
    planner.replan(tick, start, planner.transfer_to(target, 0.1))
    encounters = np.zeros(random.integers(6), ENCOUNTER)
    for each in encounters:
        step, normal = random.integers(tick + 1, 96), random.normal(size=3)
        normal /= np.linalg.norm(normal)
        each.when, each.needed_m, each.wanted_m = step, 150, random.choice([150, 190])
        each.normal, each.place = normal, planner.path[step, :3] - random.uniform(0, 200) * normal
    return planner.problem(
        tick, planner.transfer_to(target, random.choice([np.inf, 0.1, 0.003, 1e-4])), encounters, NO_CUTS
    )


@settings(max_examples=120)
@given(st.integers(0, 10**6))
def test_the_native_solver_is_held_to_the_cvxpy_model(seed):
    problem = random_problem(seed)
    burns, gap = solve_native(*problem, np.zeros((len(problem.caps), 3)))
    program, variable = convex.formulate(*convex.bounded(problem))
    assert convex.run_solver(program, variable, problem.caps, "clarabel") is not None
    assert gap <= CERTIFIED_GAP
    assert problem.cost(burns) == pytest.approx(program.value, rel=1e-3, abs=1e-6)
    assert (np.linalg.norm(burns, axis=1) <= problem.caps * (1 + 1e-9)).all()


def test_an_answer_without_a_certificate_is_replaced_and_counted(monkeypatch):
    problem = random_problem(1)
    nothing = np.zeros((len(problem.caps), 3))
    honest = solvers.solve(problem, "native", nothing)
    monkeypatch.setattr(solvers, "solve_native", lambda *_: (nothing, np.nan))
    rescued = solvers.solve(problem, "native", nothing)
    assert (honest.fell_back, rescued.fell_back) == (False, True)
    assert problem.cost(rescued.burns) == pytest.approx(problem.cost(honest.burns), rel=1e-3)


@pytest.mark.parametrize("solver", ["native", "ecos", "clarabel"])
def test_rest_to_rest_in_deep_space_costs_what_two_burns_do(solver):
    pytest.importorskip("numba" if solver == "native" else solver)
    planner = planner_for("free", 10.0, 1000.0, solver=solver)
    planner.replan(0, np.zeros(6), planner.transfer_to(np.array([300.0, 400, 0, 0, 0, 0]), 1.0))
    assert np.linalg.norm(planner.burns, axis=1).sum() == pytest.approx(2 * 500 / 990, rel=1e-4)
    assert planner.fallbacks == 0


def test_the_linearisation_is_the_derivative_of_the_nonlinear_step():
    planner = planner_for(step_s=90.0, orbit=Orbit(semi_major_axis_km=7600, eccentricity=0.1))
    start = np.array([20e3, -30e3, 15e3, 5, -40, 10])

    def after(change):
        planner.burns[7] = change[6:]
        planner.roll_out(7, start + change[:6])
        return planner.path[8].copy()

    differences = [(after(step) - after(-step)) / 2 for step in np.eye(9)]
    after(np.zeros(9))
    assert linearise(*planner.model[:2], 7, planner.path)[0] == pytest.approx(np.array(differences), rel=1e-5, abs=2e-6)


def test_iteration_closes_the_gap_that_one_linear_solve_leaves():
    start, target = np.array([5e3, -8e3, 3e3, 0, -11, 0]), np.array([-4e3, 9e3, 0, 5, 9, 2])
    planner = planner_for()
    planner.roll_out(0, start)
    planner.burns[:] = solvers.solve(
        planner.problem(0, planner.transfer_to(target, 0.1), NO_ENCOUNTERS, NO_CUTS), "native", planner.burns
    ).burns
    planner.roll_out(0, start)
    assert planner.off_aim_m(target) > 1
    planner.replan(0, start, planner.transfer_to(target, 0.1))
    assert planner.off_aim_m(target) < 1e-3


def test_the_solver_gives_the_same_answer_as_plain_python_for_a_debugger():
    problem = next(each for each in map(random_problem, range(50)) if len(each.caps) == 10 and len(each.goals) > 7)
    nothing = np.zeros((len(problem.caps), 3))
    with np.errstate(all="ignore"):
        burns, gap = solve_native.function(*problem, nothing)
    assert gap <= CERTIFIED_GAP
    assert burns == pytest.approx(solve_native(*problem, nothing)[0], abs=1e-6)
