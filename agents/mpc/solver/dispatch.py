"""Three solvers for one problem."""

from typing import NamedTuple

import numpy as np

from ....core.arrays import Matrix
from ..settings import Solver
from .native import CERTIFIED_GAP, NEGLIGIBLE_M_S, solve_native
from .problem import ConvexProblem


class Solution(NamedTuple):
    burns: Matrix
    fell_back: bool


def solve(problem: ConvexProblem, solver: Solver, hint: Matrix) -> Solution:
    """Always gives burns within the caps. Clarabel steps in where the chosen solver cannot be trusted."""
    if solver == "native":
        burns, gap = solve_native(*problem, hint)
        if gap <= CERTIFIED_GAP:
            return Solution(burns, fell_back=False)
    elif (answer := _through_cvxpy(problem, solver)) is not None:
        return Solution(answer, fell_back=False)
    else:
        burns, _ = solve_native(*problem, hint)
    second = _through_cvxpy(problem, "clarabel")
    return Solution(burns if second is None else min(burns, second, key=problem.cost), fell_back=True)


def _through_cvxpy(problem: ConvexProblem, solver: Solver) -> Matrix | None:
    from .convex import solve_convex

    if (burns := solve_convex(problem, solver)) is not None:
        burns[np.linalg.norm(burns, axis=1) < NEGLIGIBLE_M_S] = 0
    return burns
