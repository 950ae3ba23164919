"""A scenario made ready to fly: what the world, the bus and each spacecraft are built from."""

import dataclasses
import functools
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...agents.ground import Amendment, Mission
from ...agents.onboard import Program, Software
from ...comms.medium import MediumSetup
from ...core import draws
from ...core.arrays import Flags
from ...core.faults import ActiveFault
from ...world.setup import WorldSetup
from .compose_radio import compose_radio
from .compose_spacecraft import compose_spacecraft
from .compose_world import compose_world, reference_of
from .fleet import Fleet, matching
from .ground_hooks import LawGroup, law_groups
from .loading import LoadedScenario, ScenarioSource, load
from .payload import Payload
from .placement import Placement
from .schema import Scenario


@dataclass(frozen=True)
class PreparedScenario:
    loaded: LoadedScenario
    fleet: Fleet
    mission: Mission
    groups: tuple[LawGroup, ...]
    cooperative: Flags
    """Who counts in the figures of fuel and error."""
    world: WorldSetup
    medium: MediumSetup
    notes: tuple[str, ...]

    @property
    def scenario(self) -> Scenario:
        return self.loaded.scenario

    @property
    def ids(self) -> tuple[str, ...]:
        return self.mission.crafts[0].roster

    @property
    def software(self) -> Software:
        scenario, programs = self.scenario, tuple(Program(each.law, each.guidance) for each in self.fleet.types)
        files = tuple(dict.fromkeys(self.loaded.origin.data_files.values()))
        return Software(programs, self.fleet.type_numbers, scenario.assignment, scenario.safety, files)

    @functools.cached_property
    def payload(self) -> Payload:
        scenario, software = self.scenario, self.software
        return Payload(
            code=self.loaded.code,
            settings=tuple(each.guidance.model_dump() for each in software.programs),
            program_numbers=software.program_numbers,
            assignment=scenario.assignment,
            chooser=scenario.swarm.assignment,
            safety=scenario.safety,
            data_files={str(path): path.read_bytes() for path in software.data_files},
        )

    def renamed(self, name: str, notes: Sequence[str]) -> "PreparedScenario":
        """As it was first launched, for a flight that was read back from its run folder."""
        return dataclasses.replace(self, loaded=dataclasses.replace(self.loaded, name=name), notes=tuple(notes))


def prepare(
    source: ScenarioSource, changes: Mapping[str, Any] | None = None, faults: Sequence[Mapping[str, Any]] = ()
) -> PreparedScenario:
    """Read, check and compose a scenario, as its laws amend it. Raises InputError."""
    prepared = compose(load(source, changes, faults))
    reason = prepared.scenario.run.amended
    # A run folder's copy has been amended already. Only a change to it can call for more.
    if reason is None or faults or any(not key.startswith("run.") for key in changes or ()):
        amendment = amendment_of(prepared)
        reason = amendment.reason if amendment else reason
        if amendment and amendment.changes:
            prepared = compose(load(source, {**(changes or {}), **amendment.changes, "run.amended": reason}, faults))
    return dataclasses.replace(prepared, notes=(*prepared.notes, reason)) if reason else prepared


def amendment_of(prepared: PreparedScenario) -> Amendment | None:
    asked = [each for group in prepared.groups if (each := group.law.amend(group.mission, group.settings[0]))]
    changes = {key: value for each in asked for key, value in each.changes.items()}
    return Amendment(" ".join(each.reason for each in asked), changes) if asked else None


def compose(loaded: LoadedScenario, *, flown_by_laws: bool = True) -> PreparedScenario:
    """The laws are asked whether they can fly it, unless something else will."""
    scenario, reference = loaded.scenario, reference_of(loaded.scenario)
    placement = Placement(loaded, reference)
    fleet = placement.fleet
    world = compose_world(loaded, reference, placement, fleet, _active_faults(loaded, fleet.ids))
    crafts = compose_spacecraft(scenario, placement, fleet, world)
    spin = scenario.host.spin_rad_s if scenario.host else (0.0, 0.0, 0.0)
    mission = Mission(crafts, placement.starts, placement.formations, spin)
    groups = law_groups(fleet, mission)
    for group in groups if flown_by_laws else ():
        group.validate(loaded.origin.path)
    medium = compose_radio(loaded, fleet, world)
    notes = tuple(dict.fromkeys(loaded.notes + placement.notes))
    return PreparedScenario(loaded, fleet, mission, groups, placement.cooperative, world, medium, notes)


def _active_faults(loaded: LoadedScenario, ids: tuple[str, ...]) -> tuple[ActiveFault, ...]:
    faults, count, numbers = [], len(ids), {each: number for number, each in enumerate(ids)}
    for i, fault in enumerate(loaded.scenario.faults):
        random = draws.generator(loaded.scenario.seed, "fault", i)
        seed, victims = int(random.integers(2**62)), np.full(count, fault.agents is None)
        if fault.fraction is not None:
            victims = random.permutation(count) < math.floor(fault.fraction * count + 0.5)
        for craft_id in fault.agents or ():
            victims[matching(craft_id, numbers, loaded, f"faults.{i}.agents")] = True
        faults.append(ActiveFault(fault, victims, seed))
    return tuple(faults)
