"""The Earth's gravity field, EGM2008, beyond the point mass and J2 that the integrator has."""

import functools
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...astro.constants import K_J2, MU_M3_S2
from ...core.arrays import Indices, Matrix, Stack
from .expansion import over_swarm
from .force import Sampling, Scene

_REACH_M = 20e3
"""Of the expansion. At degree 120 and 300 km up it is then within 1% of what the field adds to the relative motion."""


@dataclass(frozen=True)
class Harmonics:
    degree: int
    sampling: Sampling = "nodes"

    def accelerations(self, scene: Scene) -> Stack:
        def field(moments: Indices, positions: Matrix) -> Matrix:
            turns, evaluate = scene.sky.to_earth_fixed[moments], _model().compute_spherical_harmonics
            fixed = np.array(
                [evaluate(each, self.degree, self.degree) for each in np.einsum("nij,nj->ni", turns, positions)]
            )
            return np.einsum("nij,ni->nj", turns, fixed) - _point_mass_and_j2(positions)

        return scene.in_rtn(over_swarm(field, scene.inertial[..., :3], _REACH_M))


def _point_mass_and_j2(positions: Matrix) -> Matrix:
    """`astro.motion.gravity` about the inertial z axis, for many positions at once."""
    inverse2 = 1 / np.einsum("ni,ni->n", positions, positions)
    inverse3, heights = inverse2**1.5, positions[:, 2]
    oblate = K_J2 * inverse3 * inverse2
    pulls = positions * (oblate * (5 * heights**2 * inverse2 - 1) - MU_M3_S2 * inverse3)[:, None]
    pulls[:, 2] -= 2 * oblate * heights
    return pulls


@functools.cache
def _model() -> Any:
    import brahe

    return brahe.GravityModel.from_model_type(brahe.GravityModelType.EGM2008_120)
