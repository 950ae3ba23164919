"""Drag in an exponential atmosphere, for a reference orbit that does not decay."""

from dataclasses import dataclass

import numpy as np

from ...astro.constants import EARTH_RATE_RAD_S
from ...core.arrays import Stack, Vector
from ..settings import Drag
from .force import Sampling, Scene


@dataclass(frozen=True)
class DifferentialDrag:
    """-rho |v| v / 2 along the reference orbit, through air that turns with the Earth, times each one's extra area."""

    drag: Drag
    semi_major_axis_km: float
    extra_areas_m2_kg: Vector
    """Cd A / m of each spacecraft, less the reference's."""
    sampling: Sampling = "midpoints"

    def accelerations(self, scene: Scene) -> Stack:
        x, y, z, vx, vy, vz = scene.origins.T
        radius, momentum_z = np.sqrt(x**2 + y**2 + z**2), x * vy - y * vx
        climb = (x * vx + y * vy + z * vz) / radius
        speed = np.sqrt(vx**2 + vy**2 + vz**2 - climb**2)
        along, across = momentum_z / speed, (climb * z - radius * vz) / speed
        wind = np.column_stack([climb, speed - EARTH_RATE_RAD_S * along, -EARTH_RATE_RAD_S * across])
        height_km = radius / 1e3 - self.semi_major_axis_km
        density = self.drag.density_kg_m3 * np.exp(-height_km / self.drag.scale_height_km)
        per_area = -0.5 * (density * np.linalg.norm(wind, axis=1))[:, None] * wind
        return per_area[:, None] * self.extra_areas_m2_kg[scene.numbers, None]
