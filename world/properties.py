"""Masses, and the areas that air and sunlight push on."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple, Self

import numpy as np

from ..astro.orbit import Orbit
from ..core import draws
from ..core.arrays import Indices, Vector, frozen
from .settings import Body, Drag, Environment, Individual, SolarPressure


class Sections(NamedTuple):
    """Those parts of a scenario that decide the true reference orbit."""

    orbit: Orbit
    world: Environment
    drag: Drag | None = None
    solar_pressure: SolarPressure | None = None
    body: Body | None = None

    @classmethod
    def of(cls, table: Mapping[str, Any]) -> Self:
        """From a stored scenario, or from `dict(scenario)`."""
        models: tuple[Any, ...] = (Orbit, Environment, Drag, SolarPressure, Body)
        given = (table.get(name) for name in cls._fields)
        return cls._make(
            None if each is None else model.model_validate(each) for model, each in zip(models, given, strict=True)
        )

    @property
    def is_full(self) -> bool:
        return self.world.dynamics == "full"

    @property
    def mass_kg(self) -> float | None:
        return self.body.mass_kg if self.body else self.world.mass_kg


class Properties(NamedTuple):
    """A value for each spacecraft, and then the reference's. None where the scenario has no such thing."""

    masses_kg: Vector | None
    drag_m2_kg: Vector | None
    """Cd A / m."""
    solar_m2_kg: Vector | None
    """Cr A / m."""


class UnknownMassError(ValueError):
    """An area without a mass, or a mass without an area."""


def properties_of(sections: Sections, kinds: Sequence[Individual], numbers: Indices, seed: int) -> Properties:
    """`numbers` picks each spacecraft's kind. The spreads apply to every spacecraft, and not to the reference."""
    everyone, rows = [*kinds, Individual()], np.append(numbers, len(kinds))

    def factors(purpose: str, spread: float) -> Vector:
        """Log-normal, so that none is negative, with a mean of one."""
        variance = math.log1p(spread**2)
        return np.append(
            np.exp(math.sqrt(variance) * draws.normal(seed, purpose, np.arange(len(numbers))) - variance / 2), 1.0
        )

    heavier = factors("mass", sections.world.mass_spread)
    masses = [each.mass_kg or sections.mass_kg or math.nan for each in everyone]
    masses_kg, drag, solar = frozen(np.array(masses)[rows] * heavier), None, None
    if sections.drag:
        drag = np.array([_drag_m2_kg(sections, sections.drag, each) for each in everyone])[rows]
        drag *= factors("drag", sections.drag.spread) / heavier
    if sections.solar_pressure:
        solar = np.array([_solar_m2_kg(sections, sections.solar_pressure, each) for each in everyone])[rows]
        solar *= factors("solar pressure", sections.solar_pressure.spread) / heavier
    return Properties(None if np.isnan(masses).all() else masses_kg, drag, solar)


def _drag_m2_kg(sections: Sections, drag: Drag, own: Individual) -> float:
    if own.ballistic_coefficient_kg_m2:
        return 1 / own.ballistic_coefficient_kg_m2
    coefficient, area_m2 = own.drag_coefficient or drag.coefficient, own.drag_area_m2 or drag.area_m2
    if area_m2:
        return coefficient * area_m2 / _known(own.mass_kg or sections.mass_kg)
    assert drag.ballistic_coefficient_kg_m2
    lighter = _known(sections.mass_kg) / own.mass_kg if own.mass_kg else 1.0
    return coefficient / drag.coefficient * lighter / drag.ballistic_coefficient_kg_m2


def _solar_m2_kg(sections: Sections, solar: SolarPressure, own: Individual) -> float:
    coefficient, drag = own.solar_coefficient or solar.coefficient, sections.drag or Drag()
    if area_m2 := own.solar_area_m2 or solar.area_m2:
        return coefficient * area_m2 / _known(own.mass_kg or sections.mass_kg)
    return coefficient * _drag_m2_kg(sections, drag, own) / (own.drag_coefficient or drag.coefficient)


def _known(mass_kg: float | None) -> float:
    if mass_kg is None:
        raise UnknownMassError
    return mass_kg
