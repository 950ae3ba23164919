"""Sunlight on a sphere, and the Earth's shadow (Montenbruck and Gill, "Satellite Orbits")."""

from dataclasses import dataclass

import numpy as np

from ...astro.constants import ASTRONOMICAL_UNIT_M, EARTH_RADIUS_M, MU_M3_S2, SOLAR_PRESSURE_PA, SUN_RADIUS_M
from ...core.arrays import Stack, Vector
from .force import Sampling, Scene

_SHARES = (np.arange(16) + 0.5) / 16
"""Where in a moment's window the shadow is sampled. A low orbit crosses the penumbra in ten seconds."""
_FASTEST_RAD_S = 3e-3
"""No orbit moves the Earth's limb across the Sun faster."""


@dataclass(frozen=True)
class Sunlight:
    areas_m2_kg: Vector
    """Cr A / m of each spacecraft."""
    sampling: Sampling = "nodes"

    def accelerations(self, scene: Scene) -> Stack:
        away = scene.inertial[..., :3] - scene.sky.sun_m[:, None]
        pressures = SOLAR_PRESSURE_PA * ASTRONOMICAL_UNIT_M**2 / _lengths(away) ** 3
        return scene.in_rtn(away * (pressures * _mean_light(scene) * self.areas_m2_kg[scene.numbers])[..., None])


def _mean_light(scene: Scene) -> np.ndarray:
    """The share of the Sun that is seen, as a mean over each moment's window, so that no eclipse starts late."""
    sun, earth, apart = _discs(scene.inertial[..., :3], scene.sky.sun_m[:, None])
    light = (apart > earth).astype(float)
    margin = sun + _FASTEST_RAD_S * np.abs(scene.windows_s).max()
    moments, rows = np.nonzero((np.abs(apart - earth) < margin) | (earth < margin))
    if len(moments):
        (first_s, last_s), states = scene.windows_s[moments].T, scene.inertial[moments, rows, None]
        later_s = (first_s[:, None] + (last_s - first_s)[:, None] * _SHARES)[..., None]
        positions = states[..., :3] + later_s * states[..., 3:]
        # The orbit bends away from its tangent, and a slow crossing of the shadow's edge is sensitive to that.
        positions -= states[..., :3] * later_s**2 * (MU_M3_S2 / 2 / _lengths(states[..., :3]) ** 3)[..., None]
        light[moments, rows] = _uncovered(*_discs(positions, scene.sky.sun_m[moments, None])).mean(axis=1)
    return light


def _discs(positions: Stack, sun_m: Stack) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The angular radii of the Sun and the Earth, and the angle between their centres."""
    to_sun = sun_m - positions
    to_sun_m, to_earth_m = _lengths(to_sun), _lengths(positions)
    cosines = -np.einsum("kni,kni->kn", positions, to_sun) / (to_sun_m * to_earth_m)
    earth = np.arcsin(np.minimum(EARTH_RADIUS_M / to_earth_m, 1))
    return np.arcsin(SUN_RADIUS_M / to_sun_m), earth, np.arccos(cosines.clip(-1, 1))


def _uncovered(sun: np.ndarray, earth: np.ndarray, apart: np.ndarray) -> np.ndarray:
    """The share of one disc that the other leaves in view."""
    to_chord = (apart**2 + sun**2 - earth**2) / (2 * apart + 1e-300)
    return 1 - (_segment(sun, to_chord) + _segment(earth, apart - to_chord)) / (np.pi * sun**2)


def _segment(radius: np.ndarray, to_chord: np.ndarray) -> np.ndarray:
    """The area of a disc beyond a chord."""
    cosine = (to_chord / radius).clip(-1, 1)
    return radius**2 * (np.arccos(cosine) - cosine * np.sqrt(1 - cosine**2))


def _lengths(vectors: Stack) -> np.ndarray:
    return np.sqrt(np.einsum("kni,kni->kn", vectors, vectors))
