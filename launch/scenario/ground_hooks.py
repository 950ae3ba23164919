"""Calling the laws' ground hooks. In a mixed fleet each law is shown its own spacecraft, as if they were all."""

import dataclasses
import traceback
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from operator import attrgetter
from pathlib import Path
from typing import Any

import numpy as np

from ...agents import registry
from ...agents.checks import LawError
from ...agents.ground import Amendment, Finding, History, Mission, Overlay
from ...agents.law import Guidance, Law
from ...agents.worker import explained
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
                self._call("validate", self.mission, settings)
            self._listed("overlays", Overlay, self.settings[0])  # a slip in it must not wait for the flight
        except InputError as error:
            raise InputError(f"{path}: {error}") from None

    def amend(self) -> Amendment | None:
        amendment = self._call("amend", self.mission, self.settings[0])
        # Any record with these fields serves, here and in `_listed`.
        if amendment and not (hasattr(amendment, "reason") and isinstance(getattr(amendment, "changes", 0), Mapping)):
            raise InputError(self._wrong("amend", amendment, "None, or Amendment(reason, {key: value})"))
        return amendment

    def check(self) -> list[Finding]:
        return self._listed("check", Finding, self.mission, self.settings[0])

    def assess(self, history: Callable[[], History]) -> dict[str, float]:
        def own_history() -> History:
            t_s, *columns = whole = history()
            if len(self.numbers) == whole.states.shape[1]:
                return whole
            return History._make([t_s, *(None if each is None else each[:, self.numbers] for each in columns)])

        try:
            metrics = self._call("assess", self.mission, self.settings[0], own_history)
        except InputError as error:
            failure = LawError(str(error))
            failure.trace = "".join(traceback.format_exception(error.__cause__ or error))
            raise failure from None
        if not isinstance(metrics, Mapping):
            raise LawError(self._wrong("assess", metrics, "a dict of names and numbers"))
        return dict(metrics)

    def _call(self, hook: str, *arguments: Any) -> Any:
        """A slip in a user's hook is told as one in flight is: by the innermost line of the user's files."""
        try:
            return getattr(self.law, hook)(*arguments)
        except Exception as error:
            if isinstance(error, InputError) or registry.name_of(self.law):
                raise
            raise InputError(f"{self.law.__name__}.{hook} failed: {explained(error)}") from error

    def _listed(self, hook: str, kind: type[Finding] | type[Overlay], *arguments: Any) -> list[Any]:
        given = self._call(hook, *arguments)
        try:
            return [kind(*(each if isinstance(each, tuple) else attrgetter(*kind._fields)(each))) for each in given]
        except (TypeError, AttributeError):
            raise InputError(self._wrong(hook, given, f"a list of orbswarm.{kind.__name__}")) from None

    def _wrong(self, hook: str, given: object, wanted: str) -> str:
        return f"{self.law.__name__}.{hook} returned {repr(given)[:60]}. It must return {wanted}"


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
