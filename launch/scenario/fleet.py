"""The types of spacecraft in a swarm: the scenario's sections, as `[spacecraft.ID]` changes them."""

import dataclasses
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ...agents.law import Guidance, Law
from ...comms.radio import Radio
from ...core.arrays import Indices, Vector
from ...world.settings import Individual, Sensor, Thruster
from .law_code import LawCode
from .loading import LoadedScenario
from .placement import Placement


@dataclass(frozen=True)
class SpacecraftType:
    code: LawCode
    law: type[Law]
    guidance: Guidance
    sensor: Sensor
    thruster: Thruster
    radio: Radio
    collision_radius_m: float
    own: Individual
    """What no section holds, such as its ballistic coefficient."""

    @property
    def per_axis(self) -> bool:
        return self.law.per_axis if self.thruster.per_axis is None else self.thruster.per_axis


@dataclass(frozen=True)
class Fleet:
    ids: tuple[str, ...]
    types: tuple[SpacecraftType, ...]
    type_numbers: Indices
    """For each spacecraft, its place in `types`."""

    def type_of(self, number: int) -> SpacecraftType:
        return self.types[self.type_numbers[number]]

    def column(self, value: Callable[[SpacecraftType], float]) -> Vector:
        """One number for each spacecraft, as in `fleet.column(lambda each: each.radio.range_m)`."""
        return np.array([value(each) for each in self.types], float)[self.type_numbers]


def fleet_of(loaded: LoadedScenario, placement: Placement) -> Fleet:
    scenario = loaded.scenario
    sections = scenario.guidance, scenario.sensor, scenario.thruster, scenario.radio
    usual = SpacecraftType(loaded.code, loaded.law, *sections, scenario.swarm.collision_radius_m, Individual())
    types, numbers = [usual], np.zeros(len(placement.ids), np.int64)
    for craft_id, own in scenario.spacecraft.items():
        numbers[placement.number_of(craft_id, f"spacecraft.{craft_id}")] = len(types)
        guidance = usual.guidance.model_copy(update=own.model_dump(include={"max_accel_m_s2"}, exclude_none=True))
        thruster = usual.thruster.model_copy(update=own.model_dump(include={"propellant_m_s"}, exclude_none=True))
        types.append(dataclasses.replace(usual, guidance=guidance, thruster=thruster, own=own))
    return Fleet(placement.ids, tuple(types), numbers)
