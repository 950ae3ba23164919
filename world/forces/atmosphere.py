"""The density of the air."""

from dataclasses import dataclass
from datetime import datetime

import numpy as np

from ...astro.brahe_data import SteadyWeather, space_weather, with_tables
from ...astro.constants import EARTH_RADIUS_M
from ...astro.inertial_time import brahe_epoch
from ...core.arrays import Indices, Matrix, Vector
from .expansion import over_swarm
from .force import Scene

_REACH_M = 20e3
_REACH_OF_ALTITUDE = 0.04
"""The expansion reaches less far lower down, where the density changes faster. It is then within 0.2%."""
_DENSEST_KG_M3 = 1.225
_THINNEST_KG_M3 = 1e-30


@dataclass(frozen=True)
class Exponential:
    density_kg_m3: float
    at_radius_m: float
    scale_height_m: float

    def densities(self, scene: Scene) -> Matrix:
        depths = (self.at_radius_m - np.linalg.norm(scene.inertial[..., :3], axis=2)) / self.scale_height_m
        return self.density_kg_m3 * np.exp(np.minimum(depths, np.log(_DENSEST_KG_M3 / self.density_kg_m3)))


@dataclass(frozen=True)
class Nrlmsise00:
    epoch: datetime
    weather: SteadyWeather | None
    """None takes the epoch's."""

    def densities(self, scene: Scene) -> Matrix:
        def logarithms(moments: Indices, positions: Matrix) -> Matrix:
            fixed = np.einsum("nij,nj->ni", scene.sky.to_earth_fixed[moments], positions)
            return np.log(np.maximum(_nrlmsise00(self, scene.times_s[moments], fixed), _THINNEST_KG_M3))[:, None]

        altitudes_m = np.linalg.norm(scene.origins[:, :3], axis=1) - EARTH_RADIUS_M
        reach_m = np.minimum(_REACH_OF_ALTITUDE * altitudes_m, _REACH_M)
        return np.exp(over_swarm(logarithms, scene.inertial[..., :3], reach_m)[..., 0])


@with_tables
def _nrlmsise00(model: Nrlmsise00, times_s: Vector, earth_fixed_m: Matrix) -> list[float]:
    import brahe

    start = brahe_epoch(brahe, model.epoch)
    with space_weather(model.weather):
        return [
            brahe.density_nrlmsise00(start + t_s, each)
            for t_s, each in zip(times_s.tolist(), earth_fixed_m, strict=True)
        ]
