"""The types of spacecraft in a swarm: the scenario's sections, as `[spacecraft.ID]` changes them."""

import fnmatch
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...agents import registry
from ...agents.law import Guidance, Law
from ...comms.radio import Radio
from ...core.arrays import Indices, Vector
from ...core.section import Section
from ...world.settings import Individual, Sensor, Thruster
from .loading import LoadedScenario
from .schema import Override
from .validation import suggestion

_HARDWARE: dict[str, type[Section]] = {"sensor": Sensor, "thruster": Thruster, "radio": Radio}


@dataclass(frozen=True)
class SpacecraftType:
    law: type[Law]
    guidance: Guidance
    sensor: Sensor
    thruster: Thruster
    radio: Radio
    collision_radius_m: float
    own: Individual
    """What no section holds, such as its ballistic coefficient."""
    cooperative: bool | None = True
    """Whether it takes a slot, and counts in the figures. None: only if the target has a row for it."""

    @property
    def per_axis(self) -> bool:
        return self.law.per_axis if self.thruster.per_axis is None else self.thruster.per_axis


@dataclass(frozen=True)
class Fleet:
    ids: tuple[str, ...]
    types: tuple[SpacecraftType, ...]
    """The first has the scenario's own sections, even if no spacecraft is left with them."""
    type_numbers: Indices
    """For each spacecraft, its place in `types`."""

    def type_of(self, number: int) -> SpacecraftType:
        return self.types[self.type_numbers[number]]

    def column(self, value: Callable[[SpacecraftType], float]) -> Vector:
        """One number for each spacecraft, as in `fleet.column(lambda each: each.radio.range_m)`."""
        return np.array([value(each) for each in self.types], float)[self.type_numbers]


def fleet_of(loaded: LoadedScenario, ids: tuple[str, ...]) -> Fleet:
    """Where several tables match a spacecraft, patterns apply in the order written, and its own id last."""
    matched: list[tuple[str, ...]] = [()] * len(ids)
    numbers = {each: number for number, each in enumerate(ids)}
    for pattern in sorted(loaded.scenario.spacecraft, key=numbers.__contains__):
        for number in matching(pattern, numbers, loaded, f"spacecraft.{pattern}"):
            matched[number] += (pattern,)
    places = {patterns: place for place, patterns in enumerate(dict.fromkeys([(), *matched]))}
    types = tuple(_type(loaded, patterns) for patterns in places)
    return Fleet(ids, types, np.array([places[patterns] for patterns in matched], np.int64))


def matching(pattern: str, numbers: dict[str, int], loaded: LoadedScenario, key: str) -> list[int]:
    """The spacecraft with this id, or else those whose ids fit it as a pattern."""
    if pattern in numbers:
        return [numbers[pattern]]
    if found := [number for each, number in numbers.items() if fnmatch.fnmatchcase(each, pattern)]:
        return found
    raise loaded.origin.error_at(key, f"there is no spacecraft {pattern}. {suggestion(pattern, numbers)}")


def _type(loaded: LoadedScenario, patterns: tuple[str, ...]) -> SpacecraftType:
    scenario = loaded.scenario
    overrides = {pattern: scenario.spacecraft[pattern] for pattern in patterns}
    keys = {key: value for each in overrides.values() for key, value in each if value is not None}
    name = keys.get("law", scenario.guidance.law)
    law = loaded.laws[name]
    # Another law's keys may have the same names and other meanings, so of those only the thrust limit is inherited.
    inherited = None if name == scenario.guidance.law else {"max_accel_m_s2"}
    tables = {"guidance": scenario.guidance.model_dump(include=inherited) | {"law": name}}
    tables |= {section: getattr(scenario, section).model_dump(exclude_none=True) for section in _HARDWARE}
    if scenario.radio.receive_rate_bps == scenario.radio.rate_bps:
        del tables["radio"]["receive_rate_bps"]

    sections: dict[str, Any] = {section: getattr(scenario, section) for section in tables}
    places = {"guidance": patterns[-1]} if inherited else {}
    for pattern, override in overrides.items():
        for section, key, value in _changes(loaded, pattern, override, law):
            both = isinstance(value, dict) and isinstance(tables[section].get(key), dict)
            tables[section][key], places[section] = tables[section][key] | value if both else value, pattern
    for section, pattern in places.items():
        model, at = _HARDWARE.get(section, law.Settings), f"spacecraft.{pattern}"
        sections[section] = loaded.origin.validate(model, tables[section], at, loaded.origin.data_file)

    mixed = len(loaded.laws) > 1
    usual = False if mixed and not law.manoeuvres else None if inherited else True
    return SpacecraftType(
        law=law,
        **sections,
        collision_radius_m=keys.get("collision_radius_m", scenario.swarm.collision_radius_m),
        own=Individual.model_construct(**{key: keys[key] for key in Individual.model_fields if key in keys}),
        cooperative=keys.get("cooperative", usual),
    )


def _changes(loaded: LoadedScenario, pattern: str, override: Override, law: type[Law]) -> list[tuple[str, str, Any]]:
    """Each key that the table changes, with its section and its value."""
    models: dict[str, type[Section]] = {"guidance": law.Settings, **_HARDWARE}
    bare = override.model_dump(include={"max_accel_m_s2", "propellant_m_s"}, exclude_none=True)
    changes = []
    for key, value in (bare | (override.model_extra or {})).items():
        homes = [(section, key) for section, model in models.items() if key in model.model_fields]
        homes += [(each, own) for each in _HARDWARE if (own := key.removeprefix(f"{each}_")) != key]
        homes = [(section, own) for section, own in homes if own in models[section].model_fields]
        if not homes:
            raise loaded.origin.error_at(f"spacecraft.{pattern}.{key}", _unknown(key, models))
        if len(homes) > 1 and homes[0][0] != "guidance":
            choices = " or ".join(f"{section}.{own}" for section, own in homes)
            raise loaded.origin.error_at(f"spacecraft.{pattern}.{key}", f"could mean two things. Write {choices}")
        changes.append((*homes[0], value))
    return changes + [(each, key, value) for each in models for key, value in (getattr(override, each) or {}).items()]


def _unknown(key: str, models: dict[str, type[Section]]) -> str:
    if owners := [name for name in registry.LAWS if key in registry.built_in_law(name).Settings.model_fields]:
        return f"is a key of {owners[0]}, which this spacecraft does not fly. Remove it, or set its law"
    known = [*Override.model_fields, *(each for model in models.values() for each in model.model_fields)]
    return f"there is no such key. {suggestion(key, dict.fromkeys(known))}"
