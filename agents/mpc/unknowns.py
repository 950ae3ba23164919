"""Which burns the solver is free to choose, and what each costs.

The solver minimises a sum of lengths of 3-vectors. Other wishes are put to it as changes of its unknowns.
"""

from typing import NamedTuple

import numpy as np

from ...core.arrays import Indices, Matrix, Vector
from .avoidance.encounters import THRUSTING, Encounters
from .schedule import FEWEST_STEPS
from .settings import Solver
from .solver.dispatch import Solution, solve
from .solver.problem import ConvexProblem
from .task import Task


class Unknowns(NamedTuple):
    """Rows and steps count from the problem's first step."""

    base: Matrix | None = None
    """Burns that are made in any case. The solver chooses, and pays for, what is added to them."""
    steps: Indices | None = None
    """The only ones at which it may add anything."""
    prices: Vector | None = None
    """Of a unit of delta-v, at each of `steps`."""
    per_axis: bool = False
    """Whether the limit and the fuel count for each axis."""


def unknowns_of(task: Task, encounters: Encounters, step: int, end: int, goal: int, per_axis: bool) -> Unknowns:
    """For a problem over the steps from `step` to `end`."""
    base = None if task.base is None else task.base[step:]
    prices = None if task.prices is None else task.prices[step:]
    if (chances := task.chances) is None:
        return Unknowns(base, None if task.prices is None else np.arange(end - step), prices, per_axis)
    steps, dodges = np.arange(step, end), encounters["when"][encounters["stop"] == THRUSTING]
    regular = ((goal - 1 - steps) % chances.every < chances.lasting) & (steps >= chances.not_before)
    if task.tube:
        at_will = steps < max(dodges.max(initial=0), step + FEWEST_STEPS)
    else:  # a transfer dodges at its regular chances, as long as it has some
        at_will = (steps < dodges[dodges < step + 2 * chances.every].max(initial=0)) | (goal - steps <= FEWEST_STEPS)
    ahead = np.flatnonzero(regular | at_will)
    return Unknowns(base, ahead, None if prices is None else prices[ahead], per_axis)


def solve_for(unknowns: Unknowns, problem: ConvexProblem, solver: Solver, hint: Matrix) -> Solution:
    """The burns at every step. `hint` is the plan so far."""
    if (base := unknowns.base) is not None:
        sizes = np.abs(base).max(axis=1) if unknowns.per_axis else np.linalg.norm(base, axis=1)
        goals = problem.goals - np.einsum("ij,j->i", problem.rows, base.ravel())
        problem = problem._replace(goals=goals, caps=np.maximum(problem.caps - sizes, 0.0))
        added, fell_back = solve_for(unknowns._replace(base=None), problem, solver, hint - base)
        return Solution(base + added, fell_back)
    if (steps := unknowns.steps) is not None:
        prices = np.ones((len(steps), 1)) if unknowns.prices is None else unknowns.prices[:, None]
        rows = problem.rows.reshape(len(problem.rows), -1, 3).take(steps, axis=1) / prices
        problem = problem._replace(rows=rows.reshape(len(rows), -1), caps=problem.caps[steps] * prices[:, 0])
        chosen, fell_back = solve_for(unknowns._replace(steps=None), problem, solver, hint[steps])
        burns = np.zeros_like(hint)
        burns[steps] = chosen / prices
        return Solution(burns, fell_back)
    if not unknowns.per_axis:
        return solve(problem, solver, hint)
    # Each axis becomes a 3-vector of its own, whose other two elements do nothing and so stay zero.
    rows, axes = np.zeros((len(problem.rows), 3 * hint.size)), np.zeros((hint.size, 3))
    rows[:, ::3], axes[:, 0] = problem.rows, hint.ravel()
    chosen, fell_back = solve(problem._replace(rows=rows, caps=problem.caps.repeat(3)), solver, axes)
    return Solution(chosen[:, 0].reshape(-1, 3), fell_back)
