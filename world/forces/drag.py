"""Drag, on each spacecraft where it is."""

from dataclasses import dataclass

import numpy as np

from ...astro.constants import EARTH_RATE_RAD_S
from ...core.arrays import Stack, Vector
from ..reentry import share_of_drag
from .atmosphere import Exponential, Nrlmsise00
from .force import REFERENCE, Sampling, Scene

_SPIN = np.array([[0, EARTH_RATE_RAD_S, 0], [-EARTH_RATE_RAD_S, 0, 0], [0, 0, 0]])
"""Earth-fixed positions times this are the velocities of the air."""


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
        rates[:, REFERENCE] *= share_of_drag(states[:, REFERENCE])
        # In thick air the speed falls within a stretch, as v / (1 + rate t). A light body must not bounce back.
        rates /= 1 + rates * np.abs(scene.windows_s).max() * 4
        return scene.in_rtn(-rates[..., None] * winds)
