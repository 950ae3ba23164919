"""Calling the laws' ground hooks. In a mixed fleet each law is shown its own spacecraft, as if they were all."""

import dataclasses
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ...agents.ground import Amendment, Finding, History, Mission
from ...agents.law import Guidance, Law
from ...core.arrays import Indices
from ...core.errors import InputError
from .fleet import Fleet


@dataclass(frozen=True)
class LawGroup:
    """The spacecraft that fly one law, all with a target or all without."""

    law: type[Law]
    settings: tuple[Guidance, ...]
    """Each that occurs among them. The first speaks for the group."""
    numbers: Indices
    mission: Mission

    @property
    def name(self) -> str:
        return self.settings[0].law

    def validate(self, path: Path) -> None:
        try:
            for settings in self.settings:
                self.law.validate(self.mission, settings)
        except InputError as error:
            raise InputError(f"{path}: {error}") from None

    def amend(self) -> Amendment | None:
        return self.law.amend(self.mission, self.settings[0])

    def check(self) -> list[Finding]:
        return self.law.check(self.mission, self.settings[0])

    def assess(self, history: Callable[[], History]) -> dict[str, float]:
        def own_history() -> History:
            t_s, *columns = whole = history()
            if len(self.numbers) == whole.states.shape[1]:
                return whole
            return History._make([t_s, *(None if each is None else each[:, self.numbers] for each in columns)])

        return self.law.assess(self.mission, self.settings[0], own_history)


def law_groups(fleet: Fleet, mission: Mission) -> tuple[LawGroup, ...]:
    members: dict[tuple[str, bool], list[int]] = {}
    for craft in mission.crafts:
        members.setdefault((fleet.type_of(craft.number).guidance.law, bool(craft.formations)), []).append(craft.number)
    groups = []
    for numbers in map(np.array, members.values()):
        types = [fleet.types[each] for each in np.unique(fleet.type_numbers[numbers])]
        if fleet.types[0].law is types[0].law and len(members) == 1:
            types.insert(0, fleet.types[0])
        # The thrust limit is hardware, which the mission tells of.
        settings = {repr(each.guidance.model_dump(exclude={"max_accel_m_s2"})): each.guidance for each in types[::-1]}
        ordered = (types[0].guidance, *(each for each in settings.values() if each is not types[0].guidance))
        groups.append(
            LawGroup(types[0].law, ordered, numbers, mission if len(members) == 1 else _part(mission, numbers))
        )
    return tuple(groups)


def _part(mission: Mission, numbers: Indices) -> Mission:
    first = mission.crafts[numbers[0]]
    common: dict[str, Any] = {
        "roster": tuple(first.roster[number] for number in numbers),
        "manoeuvring": None,
        "needs_slot": None,
    }
    common["collision_radii_m"] = None if first.collision_radii_m is None else first.collision_radii_m[numbers]
    crafts = tuple(
        dataclasses.replace(mission.crafts[number], number=place, **common)
        for place, number in enumerate(numbers.tolist())
    )
    formations = first.formations
    if formations and first.assignment == "none":
        rows = np.cumsum([bool(craft.formations) for craft in mission.crafts])[numbers] - 1
        formations = tuple(each.only(rows) for each in mission.formations)
    return dataclasses.replace(mission, crafts=crafts, starts=mission.starts[numbers], formations=formations)
