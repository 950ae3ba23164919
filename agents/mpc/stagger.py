"""Crossing the orbit plane early or late, so that a very large swarm does not all cross it at once.

Orbits that start with no speed across the plane all cross it a quarter of an orbit later, and every half orbit from
then on. A ball of spacecraft is then a disc, whose crowding grows with the cube root of their number. Each therefore
aims to be a little to one side at those moments. Added to a large burn, that costs little.
"""

import math

import numpy as np

from ...core import draws
from ..spacecraft import Spacecraft
from .cuts import CUT, NO_CUTS, Cuts
from .model import Model

_FEWEST_SPACECRAFT = 2000
"""Among fewer, the dodges that it spares cost less than it does."""
_RADII = 20
"""For 10,000 spacecraft: the most that one aims to be off the plane, in collision radii."""
_PRICE = 0.35
"""The most that it pays for a metre more, as a share of what that would cost with no other burn to join."""


def staggering(craft: Spacecraft, model: Model, first: int, goal: int) -> Cuts:
    """Planes to keep beyond, where that is cheap, for a transfer between these steps."""
    count, n = len(craft.roster), model.mean_motion_rad_s
    if count < _FEWEST_SPACECRAFT or not n:
        return NO_CUTS
    crossings_s = np.arange(model.times_s[first] + math.pi / (2 * n), model.times_s[goal], math.pi / n)
    share = draws.generator(craft.seed, "stagger", craft.number).uniform(-1, 1)
    cuts = np.zeros(len(crossings_s), CUT)
    cuts["step"] = np.maximum(np.searchsorted(model.times_s, crossings_s) - 2, first)
    cuts["direction"][:, 2] = math.copysign(1, share) * (-1) ** np.arange(len(cuts))
    cuts["limit"] = -abs(share) * _RADII * craft.collision_radius_m * (count / 10_000) ** (1 / 3)
    cuts["price_per_s"] = _PRICE * n
    return cuts
