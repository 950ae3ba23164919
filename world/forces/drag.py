"""Drag, on each spacecraft where it is."""

from dataclasses import dataclass

import numpy as np

from ...astro.constants import EARTH_RADIUS_M, EARTH_RATE_RAD_S, MU_M3_S2
from ...core.arrays import Matrix, Stack, Vector
from ..reentry import ENTRY_ALTITUDE_M
from .atmosphere import Exponential, Nrlmsise00
from .force import REFERENCE, Sampling, Scene

_SPIN = np.array([[0, EARTH_RATE_RAD_S, 0], [-EARTH_RATE_RAD_S, 0, 0], [0, 0, 0]])
"""Earth-fixed positions times this are the velocities of the air."""
FADING_M = 20e3
"""The reference must outlast the swarm, so its drag fades as its perigee comes within this of the entry altitude."""


@dataclass(frozen=True)
class AirDrag:
    """-rho |v| v Cd A / 2m, through air that turns with the Earth."""

    atmosphere: Exponential | Nrlmsise00
    areas_m2_kg: Vector
    """Cd A / m of each spacecraft."""
    sampling: Sampling = "nodes"

    def accelerations(self, scene: Scene) -> Stack:
        turns, states = scene.sky.to_earth_fixed, scene.inertial
        winds = states[..., 3:] - states[..., :3] @ (turns.mT @ _SPIN @ turns)
        speeds = np.sqrt(np.einsum("kni,kni->kn", winds, winds))
        rates = self.atmosphere.densities(scene) * self.areas_m2_kg[scene.numbers] * speeds / 2
        rates[:, REFERENCE] *= ((perigee_altitudes_m(states[:, REFERENCE]) - ENTRY_ALTITUDE_M) / FADING_M).clip(0, 1)
        # In thick air the speed falls within a stretch, as v / (1 + rate t). A light body must not bounce back.
        rates /= 1 + rates * np.abs(scene.windows_s).max() * 4
        return scene.in_rtn(-rates[..., None] * winds)


def perigee_altitudes_m(states: Matrix) -> Vector:
    """Of the osculating orbits of inertial states, above the equator."""
    positions, velocities = states[:, :3], states[:, 3:]
    radii2, speeds2 = np.einsum("ni,ni->n", positions, positions), np.einsum("ni,ni->n", velocities, velocities)
    semi_latus = (radii2 * speeds2 - np.einsum("ni,ni->n", positions, velocities) ** 2) / MU_M3_S2
    eccentricities = np.sqrt(np.abs(1 + semi_latus * (speeds2 / MU_M3_S2 - 2 / np.sqrt(radii2))))
    return semi_latus / (1 + eccentricities) - EARTH_RADIUS_M
