"""A scenario made ready to fly: what the world, the bus and each spacecraft are built from."""

import dataclasses
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ...agents.ground import Mission
from ...agents.onboard import Software
from ...comms.medium import MediumSetup
from ...core import draws
from ...core.errors import InputError
from ...core.faults import ActiveFault
from ...world.setup import WorldSetup
from .compose_radio import compose_radio
from .compose_spacecraft import compose_spacecraft
from .compose_world import compose_world, reference_of
from .fleet import Fleet, fleet_of
from .loading import LoadedScenario, load
from .payload import Payload
from .placement import Placement
from .schema import Scenario


@dataclass(frozen=True)
class PreparedScenario:
    loaded: LoadedScenario
    fleet: Fleet
    mission: Mission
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
        return Software(self.loaded.law, self.scenario.guidance, self.scenario.assignment, self.scenario.safety)

    @property
    def payload(self) -> Payload:
        scenario = self.scenario
        return Payload(
            self.loaded.code,
            scenario.guidance.model_dump(),
            scenario.assignment,
            scenario.swarm.assignment,
            scenario.safety,
        )

    def renamed(self, name: str, notes: Sequence[str]) -> "PreparedScenario":
        """As it was first launched, for a flight that was read back from its run folder."""
        return dataclasses.replace(self, loaded=dataclasses.replace(self.loaded, name=name), notes=tuple(notes))


def prepare(
    source: str | Path, changes: Mapping[str, Any] | None = None, faults: Sequence[Mapping[str, Any]] = ()
) -> PreparedScenario:
    """Read, check and compose a scenario. Raises InputError."""
    prepared = compose(load(source, changes, faults))
    amendment = prepared.loaded.law.amend(prepared.mission, prepared.scenario.guidance)
    if amendment is None:
        return prepared
    if amendment.changes:
        prepared = compose(load(source, {**(changes or {}), **amendment.changes}, faults))
    return dataclasses.replace(prepared, notes=(*prepared.notes, amendment.reason))


def compose(loaded: LoadedScenario) -> PreparedScenario:
    scenario, reference = loaded.scenario, reference_of(loaded.scenario)
    placement = Placement(loaded, reference)
    fleet = fleet_of(loaded, placement)
    world = compose_world(loaded, reference, placement, fleet, _active_faults(loaded, placement))
    crafts = compose_spacecraft(scenario, placement, fleet, world)
    spin = scenario.host.spin_rad_s if scenario.host else (0.0, 0.0, 0.0)
    mission = Mission(crafts, placement.starts, placement.formations, spin)
    try:
        loaded.law.validate(mission, scenario.guidance)
    except InputError as error:
        raise InputError(f"{loaded.origin.path}: {error}") from None
    return PreparedScenario(loaded, fleet, mission, world, compose_radio(loaded, fleet, world), loaded.notes)


def _active_faults(loaded: LoadedScenario, placement: Placement) -> tuple[ActiveFault, ...]:
    faults, count = [], len(placement.ids)
    for i, fault in enumerate(loaded.scenario.faults):
        random = draws.generator(loaded.scenario.seed, "fault", i)
        seed, victims = int(random.integers(2**62)), np.full(count, fault.agents is None)
        if fault.fraction is not None:
            victims = random.permutation(count) < math.floor(fault.fraction * count + 0.5)
        for craft_id in fault.agents or ():
            victims[placement.number_of(craft_id, f"faults.{i}.agents")] = True
        faults.append(ActiveFault(fault, victims, seed))
    return tuple(faults)
