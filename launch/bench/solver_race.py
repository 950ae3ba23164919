"""The problems and the timing of `orbswarm bench solver`."""

import importlib.util
import time
from collections.abc import Callable, Iterator
from typing import NamedTuple, TypeVar

import cvxpy as cp
import numpy as np

from ...agents.mpc.avoidance.encounters import ENCOUNTER
from ...agents.mpc.cuts import NO_CUTS
from ...agents.mpc.model import model_of
from ...agents.mpc.planner import Planner
from ...agents.mpc.settings import MpcSettings
from ...agents.mpc.solver import convex
from ...agents.mpc.solver.native import CERTIFIED_GAP, solve_native
from ...agents.mpc.solver.problem import TERMINAL_ROWS, ConvexProblem
from ...core import draws
from ...core.errors import RunError
from ..scenario.prepare import prepare

_Answer = TypeVar("_Answer")
OTHER_SOLVER = "ecos" if importlib.util.find_spec("ecos") else "clarabel"


class Result(NamedTuple):
    steps: int
    active_rows: float
    """The mean number of collision rows that hold with equality."""
    native_ms: float
    other_ms: float
    speed_up: float
    worst_cost_gap_percent: float
    fallbacks: int


def problems(step_s: float, obstacles: int, count: int) -> Iterator[ConvexProblem]:
    """Transfers of `swarm-100`, each with obstacles set 10 to 100 m into the path that it would take."""
    mission = prepare("swarm-100", {"step_s": step_s}).mission
    craft, targets = mission.crafts[0], mission.formations[0].states
    for number in range(count):
        planner = Planner(model_of(craft.reference, craft.clock), MpcSettings())
        planner.replan(0, mission.starts[number], planner.transfer_to(targets[number], 0.1))
        random = draws.generator(1, "obstacles", number)
        encounters = np.zeros(obstacles, ENCOUNTER)
        for encounter in encounters:
            step, normal = int(random.uniform(200, 1800) / step_s), random.normal(size=3)
            normal /= np.linalg.norm(normal)
            encounter.when, encounter.needed_m, encounter.wanted_m = step, 150, 150
            encounter.normal, encounter.place = normal, planner.path[step, :3] - random.uniform(50, 140) * normal
        yield planner.problem(0, planner.transfer_to(targets[number], 0.1), encounters, NO_CUTS)


def race(step_s: float, obstacles: int, count: int) -> Result:
    cases = list(problems(step_s, obstacles, count))
    # Everything is a parameter but the penalties, which are the same throughout. cvxpy compiles it once.
    first = cases[0]
    parameters = {name: cp.Parameter(getattr(first, name).shape) for name in ("rows", "goals", "caps")}
    program, variable = convex.formulate(**(first._asdict() | parameters))
    cold = np.zeros((len(first.caps), 3))

    def solve_other(problem: ConvexProblem) -> float:
        for name, parameter in parameters.items():
            parameter.value = getattr(problem, name)
        if convex.run_solver(program, variable, problem.caps, OTHER_SOLVER) is None:
            raise RunError(f"{OTHER_SOLVER} failed on a problem of {len(cold)} steps")
        return float(program.value)

    native_ms, natives = _timed(lambda problem: solve_native(*problem, cold), cases)
    other_ms, optima = _timed(solve_other, cases)
    gaps, actives = [], []
    for problem, (burns, _), optimum in zip(cases, natives, optima, strict=True):
        gaps.append(abs(problem.cost(burns) / optimum - 1))
        actives.append((np.abs(problem.rows @ burns.ravel() - problem.goals)[TERMINAL_ROWS:] < 1e-5).sum())
    fallbacks = sum(not gap <= CERTIFIED_GAP for _, gap in natives)
    active = float(np.mean(actives))
    return Result(len(cold), active, native_ms, other_ms, other_ms / native_ms, 100 * max(gaps), fallbacks)


def _timed(solve: Callable[[ConvexProblem], _Answer], cases: list[ConvexProblem]) -> tuple[float, list[_Answer]]:
    """The median time in ms, after one solve to warm up, and the answers."""
    solve(cases[0])
    times_s, answers = [], []
    for problem in cases:
        began_s = time.process_time()
        answers.append(solve(problem))
        times_s.append(time.process_time() - began_s)
    return 1e3 * float(np.median(times_s)), answers
