"""Formations generated from a few numbers, as in `start = { shape = "ring", count = 12, radius_m = 500 }`."""

import itertools
import math
from typing import Annotated, Literal

import numpy as np
from pydantic import AfterValidator, Field

from ...astro.kept_orbit import MAX_ECCENTRICITY, misalignment_rate_rad_s
from ...astro.reference import Reference
from ...core import draws
from ...core.arrays import Matrix, Vector
from ...core.errors import InputError
from ...core.section import Section, Triple
from .inputs.state_table import StateTable, numbered_ids

_FARTHEST_M = 1e7
_MISSES_IN_A_ROW = 1000
_LEAST_SPACING = 0.85
"""The share of a safe lattice's spacing that J2 is never allowed to eat into."""


def _not_zero(vector: Triple) -> Triple:
    if not any(vector):
        raise ValueError("must not be zero: give a direction in RTN, such as [0, 1, 0]")
    return vector


Count = Annotated[int, Field(ge=1, le=50_000)]
Length = Annotated[float, Field(gt=0, le=_FARTHEST_M)]
Coordinate = Annotated[float, Field(ge=-_FARTHEST_M, le=_FARTHEST_M)]
Direction = Annotated[Triple, AfterValidator(_not_zero)]


class Shape(Section):
    shape: str
    count: Count
    center_m: tuple[Coordinate, Coordinate, Coordinate] = (0.0, 0.0, 0.0)

    def generate(self, seed: int, purpose: str, reference: Reference, t_s: float) -> StateTable:
        """The formation at `t_s`. `purpose` keeps the draws of a start and a target apart."""
        offsets = self.offsets(draws.generator(seed, f"formation {purpose}"))
        return StateTable(numbered_ids(self.count), offsets + self.center_m)

    def offsets(self, random: np.random.Generator) -> Matrix:
        """The positions about the centre."""
        raise NotImplementedError

    def left_to_coast_s(self, reference: Reference, collision_radius_m: float) -> float:
        """For how long after arrival its slots coast, before their relative orbits are kept."""
        return math.inf

    def _require_relative_orbits(self, reference: Reference) -> None:
        if not reference.in_orbit:
            raise InputError('there are no relative orbits with world.dynamics = "free". Use shape = "ring"')
        if self.center_m[0] or self.center_m[2]:
            raise InputError("a relative orbit can be moved along the track only: make center_m [0, y, 0]")


class Cloud(Shape):
    """Gaussian, with each point drawn again until it is clear of those before it."""

    shape: Literal["cloud"]
    sigma_m: Length
    spacing_m: Length = 300.0

    def offsets(self, random: np.random.Generator) -> Matrix:
        points: list[list[float]] = []
        cells: dict[tuple[float, ...], list[list[float]]] = {}
        misses = 0
        while len(points) < self.count:
            point = random.normal(0, self.sigma_m, 3).tolist()
            # Cells are two spacings wide, so whatever is too near lies in one of eight.
            corner = [(each / self.spacing_m - 1) // 2 for each in point]
            near = itertools.product(*((each, each + 1) for each in corner))
            if all(math.dist(point, other) > self.spacing_m for at in near for other in cells.get(at, ())):
                cells.setdefault(tuple(each / self.spacing_m // 2 for each in point), []).append(point)
                points.append(point)
                misses = 0
            elif (misses := misses + 1) > _MISSES_IN_A_ROW:
                raise InputError(
                    f"only {len(points):,} of {self.count:,} points fit {self.spacing_m:g} m apart in a cloud "
                    f"of sigma_m = {self.sigma_m:g}. Raise sigma_m, or lower spacing_m or count"
                )
        return np.array(points)


class Line(Shape):
    shape: Literal["line"]
    spacing_m: Length
    direction: Direction = (0.0, 1.0, 0.0)

    def offsets(self, random: np.random.Generator) -> Matrix:
        return np.outer(np.arange(self.count) - (self.count - 1) / 2, self.spacing_m * _unit(self.direction))


class Grid(Shape):
    """Rows in a plane, as near to a square as the count allows, in one or more layers along the normal."""

    shape: Literal["grid"]
    spacing_m: Length
    normal: Direction = (1.0, 0.0, 0.0)
    columns: Count | None = None
    layers: Count = 1

    def offsets(self, random: np.random.Generator) -> Matrix:
        in_a_layer = math.ceil(self.count / self.layers)
        layer, place = np.divmod(np.arange(self.count), in_a_layer)
        row, column = np.divmod(place, self.columns or math.ceil(math.sqrt(in_a_layer)))
        steps = np.column_stack([column, row, layer])
        return self.spacing_m * (steps - steps.max(axis=0) / 2) @ _axes(self.normal)


class Ring(Shape):
    shape: Literal["ring"]
    radius_m: Length
    normal: Direction = (1.0, 0.0, 0.0)
    phase_deg: float = 0.0

    def offsets(self, random: np.random.Generator) -> Matrix:
        angles = _evenly_round(self.count, self.phase_deg)
        return self.radius_m * np.column_stack([np.cos(angles), np.sin(angles)]) @ _axes(self.normal)[:2]


class ProjectedCircularOrbit(Shape):
    """One drift-free relative orbit that, seen from the ground below, is a circle. It sets velocities too."""

    shape: Literal["projected-circular-orbit"]
    radius_m: Length
    phase_deg: float = 0.0

    def generate(self, seed: int, purpose: str, reference: Reference, t_s: float) -> StateTable:
        self._require_relative_orbits(reference)
        angles = _evenly_round(self.count, self.phase_deg)
        sin, cos, rate = np.sin(angles), np.cos(angles), reference.frames(t_s)[0, 3]
        positions = self.radius_m * np.column_stack([sin / 2, cos, sin]) + self.center_m
        velocities = self.radius_m * rate * np.column_stack([cos / 2, -sin, cos])
        states = reference.drift_free(np.hstack([positions, velocities]), t_s)
        return StateTable(numbered_ids(self.count), positions, states[:, 3:])


class SafeLattice(Shape):
    """Relative orbits of which no two come near across the flight direction, whatever happens along it.

    Each slot takes one point of a hexagonal lattice as both its relative eccentricity and its relative
    inclination vector. Those of any pair are then parallel, so the pair circles at a fixed distance in the
    radial-normal plane (D'Amico and Montenbruck's e/i separation). It sets velocities too.
    """

    shape: Literal["safe-lattice"]
    spacing_m: Length

    def generate(self, seed: int, purpose: str, reference: Reference, t_s: float) -> StateTable:
        self._require_relative_orbits(reference)
        if reference.has_j2 and reference.orbit.eccentricity > MAX_ECCENTRICITY:
            raise InputError(
                f"a safe lattice needs a near-circular orbit: lower the eccentricity to {MAX_ECCENTRICITY}"
            )
        reach = np.arange(-math.ceil(math.sqrt(self.count)), math.ceil(math.sqrt(self.count)) + 1)
        columns, rows = (each.ravel() for each in np.meshgrid(reach, reach))
        nearest = np.argsort(columns**2 + columns * rows + rows**2, kind="stable")[: self.count]
        x, z = self.spacing_m * np.array([columns + rows / 2, rows * math.sqrt(3) / 2])[:, nearest]
        rate = reference.frames(t_s)[0, 3]
        positions = np.column_stack([x, 2 * z, z]) + self.center_m
        states = reference.drift_free(np.hstack([positions, rate * np.column_stack([z, -2 * x, -x])]), t_s)
        return StateTable(numbered_ids(self.count), positions, states[:, 3:])

    def left_to_coast_s(self, reference: Reference, collision_radius_m: float) -> float:
        """Keeping costs fuel, so it starts only when J2 has used up the spacing that can be spared.

        Vectors an angle out of line leave the square root of (1 - sin angle) of the spacing.
        """
        least = min(max(_LEAST_SPACING, (1 + collision_radius_m / self.spacing_m) / 2), 1.0)
        rate_rad_s = misalignment_rate_rad_s(reference)
        return math.asin(1 - least**2) / rate_rad_s if rate_rad_s else math.inf


class Sphere(Shape):
    """A Fibonacci lattice: equal steps in height, and the golden angle between one point and the next."""

    shape: Literal["sphere"]
    radius_m: Length

    def offsets(self, random: np.random.Generator) -> Matrix:
        heights = 1 - (2 * np.arange(self.count) + 1) / self.count
        angles, widths = np.pi * (3 - math.sqrt(5)) * np.arange(self.count), np.sqrt(1 - heights**2)
        return self.radius_m * np.column_stack([widths * np.cos(angles), widths * np.sin(angles), heights])


SHAPES: tuple[type[Shape], ...] = (Cloud, Line, Grid, Ring, ProjectedCircularOrbit, SafeLattice, Sphere)
"""Each narrows `shape` to a Literal."""


def _unit(vector: Triple) -> Vector:
    return np.array(vector) / math.hypot(*vector)


def _axes(normal: Triple) -> Matrix:
    """Rows of two axes in the plane, the first as near to along-track as it can be, and then the normal."""
    third = _unit(normal)
    first = np.eye(3)[1 if abs(third[1]) < 0.999 else 2]
    first = _unit(tuple(first - (first @ third) * third))
    return np.array([first, np.cross(third, first), third])


def _evenly_round(count: int, phase_deg: float) -> Vector:
    return math.radians(phase_deg) + 2 * np.pi * np.arange(count) / count
