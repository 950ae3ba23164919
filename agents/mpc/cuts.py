"""Limits on speed and on the distance from a slot, as planes that touch their sphere where the path has left it."""

import math
from typing import Annotated, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...core.arrays import Layout, Matrix, Vector, record_type

INSIDE = 0.995
"""Plans aim this far inside the terminal ball and the speed limit, so that they are flown inside too."""
_MOST_NEW_CUTS = 16
"""In one iteration. Neighbouring steps break a limit in nearly the same direction, so one plane serves several."""
_BINDING = 0.97
"""A plane on speed is dropped once the path stays within this share of its limit."""
_CUTS_A_CYCLE = 8
"""An error swings out twice an orbit, and a plane's direction is good for about an eighth of one."""

# What a hold pays to be a metre nearer at one plane, in units of its cycle's angular rate. Given a cycle's notice,
# moving by a metre costs between a quarter of that unit and one.
_KEEPING_PRICE = 1.5
"""Enough to stay inside, and too little for a dash back."""
_EXCUSED_PRICE = 0.05
"""While it dodges or comes back from afar: enough to prefer the nearer of two plans that cost the same."""


class Cut:
    step: int
    """It holds at the end of this one."""
    direction: Annotated[Vector, ("<f8", 3)]
    limit: float
    """The most that the velocity, or the position, may be along the direction."""
    price_per_s: float
    """For a position: the delta-v that a metre of it is worth. 0 marks a velocity."""


CUT = record_type(Cut)
Cuts = Annotated[NDArray[Any], Layout(CUT, 1)]
NO_CUTS = np.empty(0, CUT)


class Tube(NamedTuple):
    """Where a spacecraft that holds a slot is to stay. Arrays have a row for each of the plan's states."""

    slot: Matrix
    radii_m: Vector
    slack_m: float
    """A plan this far outside is good enough."""
    cycle_steps: int
    rate_rad_s: float
    """Of the cycle."""
    excused_until: int
    """Before this step it stays inside only where that is nearly free."""


def errors_m(path: Matrix, slot: Matrix) -> Vector:
    gaps = path[:, :3] - slot[:, :3]
    return np.sqrt(np.einsum("ij,ij->i", gaps, gaps))


def speed_cuts(path: Matrix, first: int, goal: int, limit_m_s: float) -> Cuts:
    """Planes against the worst of the steps that end too fast. The last before the goal ends at the slot's speed."""
    if math.isinf(limit_m_s):
        return NO_CUTS
    speeds = np.linalg.norm(path[:, 3:], axis=1)
    fast = first + 1 + np.flatnonzero(speeds[first + 1 : goal] > limit_m_s * (1 + INSIDE) / 2)
    groups = np.array_split(fast, min(len(fast), _MOST_NEW_CUTS)) if len(fast) else []
    nodes = np.array([group[np.argmax(speeds[group])] for group in groups], np.int64)
    cuts = np.zeros(len(nodes), CUT)
    cuts["step"], cuts["direction"], cuts["limit"] = (
        nodes - 1,
        path[nodes, 3:] / speeds[nodes, None],
        INSIDE * limit_m_s,
    )
    return cuts


def tube_cuts(path: Matrix, first: int, tube: Tube) -> Cuts:
    """A plane against the worst of each stretch of states after `first` that leaves the tube."""
    away_m, stretch = errors_m(path, tube.slot), max(tube.cycle_steps // _CUTS_A_CYCLE, 1)
    beyond_m = (away_m - tube.radii_m - tube.slack_m)[first + 1 :]
    if not beyond_m.max(initial=0) > 0:
        return NO_CUTS
    stretches = np.append(beyond_m, np.zeros(-len(beyond_m) % stretch)).reshape(-1, stretch)
    broken = np.flatnonzero(stretches.max(axis=1) > 0)
    nodes = first + 1 + stretch * broken + stretches[broken].argmax(axis=1)
    directions = (path[nodes, :3] - tube.slot[nodes, :3]) / away_m[nodes, None]
    cuts = np.zeros(len(nodes), CUT)
    cuts["step"], cuts["direction"], cuts["price_per_s"] = nodes - 1, directions, _KEEPING_PRICE * tube.rate_rad_s
    cuts["limit"] = tube.radii_m[nodes] + (directions * tube.slot[nodes, :3]).sum(axis=1)
    return cuts


def renewed(cuts: Cuts, new: Cuts, path: Matrix) -> Cuts:
    """The old planes that may still bind, and the new."""
    if not len(cuts):
        return new
    along = (path[cuts["step"] + 1, 3:] * cuts["direction"]).sum(axis=1)
    return np.concatenate([cuts[(cuts["price_per_s"] > 0) | (along > _BINDING * cuts["limit"])], new])


def excuse(cuts: Cuts, tube: Tube) -> None:
    """Cheapen the tube's planes that stand where it is excused."""
    prices = cuts["price_per_s"]
    prices[(prices > 0) & (cuts["step"] < tube.excused_until)] = _EXCUSED_PRICE * tube.rate_rad_s
