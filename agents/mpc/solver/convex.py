"""The problem as cvxpy states it: its readable form, the oracle in tests, and the native solver's fallback."""

import warnings
from typing import Any

import cvxpy as cp
import numpy as np

from ....core.arrays import Matrix
from .problem import TERMINAL_ROWS, ConvexProblem

_AMPLE_M_S = 1e5
"""Stands in for no cap: beyond any burn, yet small enough to leave the problem well scaled."""


def formulate(rows: Any, goals: Any, penalties: Any, caps: Any, balls: Any) -> tuple[cp.Problem, cp.Variable]:
    """The program and its burns. The arguments are those of `ConvexProblem`, as arrays or as cvxpy parameters."""
    burns = cp.Variable((caps.shape[0], 3))
    dv = cp.Variable(caps.shape[0])
    missed = cp.Variable(penalties.shape[0], nonneg=True)
    short = goals - rows @ cp.vec(burns, order="C")
    constraints = [
        cp.SOC(dv, burns, axis=1),
        dv <= caps,
        cp.SOC(balls[0] + missed[0], short[:3]),
        cp.SOC(balls[1] + missed[1], short[3:TERMINAL_ROWS]),
    ]
    if goals.shape[0] > TERMINAL_ROWS:
        constraints.append(short[TERMINAL_ROWS:] <= missed[2:])
    return cp.Problem(cp.Minimize(cp.sum(dv) + penalties @ missed), constraints), burns


def bounded(problem: ConvexProblem) -> ConvexProblem:
    """General solvers cannot take an infinite cap."""
    return problem._replace(caps=np.minimum(problem.caps, _AMPLE_M_S))


def run_solver(program: cp.Problem, burns: cp.Variable, caps: np.ndarray, solver: str) -> Matrix | None:
    """The burns, within their caps, or None if the solver gave up."""
    try:
        with warnings.catch_warnings(action="ignore"):  # "inaccurate" is judged by the status and the cost
            program.solve(solver=solver.upper(), warm_start=False, enforce_dpp=True)
    except cp.SolverError:
        return None
    if program.status not in (cp.OPTIMAL, cp.OPTIMAL_INACCURATE) or burns.value is None:
        return None
    sizes = np.linalg.norm(burns.value, axis=1)
    return np.ascontiguousarray(burns.value * np.minimum(1, caps / np.maximum(sizes, 1e-300))[:, None])


def solve_convex(problem: ConvexProblem, solver: str) -> Matrix | None:
    return run_solver(*formulate(*bounded(problem)), problem.caps, solver)
