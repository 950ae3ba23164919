"""The pull of the Sun and the Moon."""

from dataclasses import dataclass

import numpy as np

from ...astro.constants import MU_MOON_M3_S2, MU_SUN_M3_S2
from ...core.arrays import Stack
from .force import Sampling, Scene


@dataclass(frozen=True)
class SunAndMoon:
    sampling: Sampling = "nodes"

    def accelerations(self, scene: Scene) -> Stack:
        """Each body's pull on the spacecraft, less its pull on the Earth."""
        positions = np.concatenate([scene.inertial[..., :3], np.zeros((len(scene.times_s), 1, 3))], axis=1)
        pulls = _pull(MU_SUN_M3_S2, scene.sky.sun_m[:, None] - positions)
        pulls += _pull(MU_MOON_M3_S2, scene.sky.moon_m[:, None] - positions)
        return scene.in_rtn(pulls[:, :-1] - pulls[:, -1:])


def _pull(mu_m3_s2: float, offsets_m: Stack) -> Stack:
    squares = np.einsum("kni,kni->kn", offsets_m, offsets_m)
    return offsets_m * (mu_m3_s2 / (squares * np.sqrt(squares)))[..., None]
