"""What the planner is asked to do."""

import math
from typing import NamedTuple

from ...core.arrays import Matrix, Vector
from ..spacecraft import Spacecraft
from .cuts import NO_CUTS, Cuts, Tube

FINEST_M = 2e-4
"""A predicted miss smaller than this is left alone."""
ARRIVED_M, ARRIVED_M_S = 0.01, 1e-3
"""A plan that ends no further than this outside the terminal ball has arrived."""
_CHANCES_A_CYCLE = 12
"""To burn, where not every step is one. The best moment is then at most 15 degrees away, which costs under 4%."""


class Chances(NamedTuple):
    """The steps at which a plan may burn, besides those that a dodge or the arrival needs."""

    every: int
    lasting: int
    """How many steps in a row."""
    not_before: int = 0


class Task(NamedTuple):
    """What a plan is to do."""

    target: Vector | None
    """The state to be in at the planner's goal step, to within the two balls."""
    ball_m: float
    ball_m_s: float
    max_accel_m_s2: float
    accuracy_m: float = FINEST_M
    """How near the nonlinear path must end to where the convex problem promised."""
    base: Matrix | None = None
    """For each step, a burn to make in any case."""
    tube: Tube | None = None
    chances: Chances | None = None
    """By default it may burn at every step."""
    prices: Vector | None = None
    """For each step, what a unit of delta-v counts for. By default 1."""
    wishes: Cuts = NO_CUTS
    """Planes to keep behind where that is worth their price."""


def chances_for(craft: Spacecraft, cycle_steps: int, dv_m_s: float, not_before: int = 0) -> Chances:
    """Each long enough for this delta-v."""
    every = max(cycle_steps // _CHANCES_A_CYCLE, 1)
    return Chances(every, max(math.ceil(dv_m_s / (craft.hardware.max_accel_m_s2 * craft.clock.step_s)), 1), not_before)
