"""The whole problem solved in one place (Rahmani, Eq. 1): what the swarm's own answer is measured against."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.optimize import linear_sum_assignment

from ...astro import cw
from ...core.arrays import Indices, Matrix, Vector
from .costs import SINGULAR_GAIN, cost_matrix, two_burn_gain, usable_cost
from .min_fuel import least_dv
from .settings import Cost, LqrWeights


@dataclass(frozen=True)
class Matching:
    starts: Indices
    """Ascending."""
    slots: Indices
    dv_m_s: Vector
    cost: Cost
    """The one that was used."""


def best_matching(cost: Cost, n: float, duration_s: float, starts: Matrix, slots: Matrix, *, at_rest: bool) -> Matching:
    """As many pairs as there can be, for the least total delta-v."""
    cost = usable_cost(cost, n, duration_s)
    costs = cost_matrix(cost, n, duration_s, starts, slots, LqrWeights(), at_rest=at_rest)
    rows, columns = linear_sum_assignment(costs)
    if cost != "min-fuel":
        return Matching(rows, columns, costs[rows, columns], cost)
    # The matrix is a close lower bound. The pairs that were chosen are worth solving for.
    misses = slots[columns] - starts[rows] @ cw.transition(n, duration_s).T
    return Matching(rows, columns, least_dv(n, duration_s, misses), cost)


def singularity_note(n: float, duration_s: float) -> str:
    """Why two burns will not do at this time, and the nearest times at which they do."""
    orbits = n * duration_s / (2 * math.pi)
    halves = round(2 * orbits)
    if abs(math.sin(n * duration_s)) > 1 / SINGULAR_GAIN:
        cause = "tan(nt/2) = 3nt/8, where the first burn cannot steer in one direction of the orbit's plane"
    elif halves % 2:
        cause = "an odd number of half orbits, where the first burn cannot steer out of the orbit's plane"
    else:
        cause = "a whole number of orbits, where the first burn can steer along the track only"
    times_s = [duration_s + side * np.arange(1, 200) * 0.005 / n for side in (-1, 1)]
    before, after = (each[np.argmax(two_burn_gain(n, each) < SINGULAR_GAIN / 3)] for each in times_s)
    return (
        f"{duration_s:g} s is {orbits:.3f} orbits: at or near {cause}. The costs are those of the least fuel "
        f"with any number of burns. Two burns work at {before:.0f} s and at {after:.0f} s."
    )
