"""A scenario made ready to fly: what the world, the bus and each spacecraft are built from."""

import dataclasses
import functools
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...agents.ground import Mission
from ...agents.onboard import Program, Software
from ...comms.assessment import notes_before
from ...comms.medium import MediumSetup
from ...core import draws
from ...core.arrays import Flags
from ...core.faults import ActiveFault
from ...world.setup import WorldSetup
from .compose_radio import compose_radio
from .compose_spacecraft import compose_spacecraft
from .compose_world import compose_world, reference_of, true_orbit_of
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
        return Software(
            programs, self.fleet.type_numbers, scenario.assignment, scenario.safety, files, self.loaded.code.packages
        )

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

    def links_in_range(self) -> float:
        """About how many directed pairs sense or hear each other at the start, from a sample of the swarm."""
        positions = self.mission.starts[:, :3]
        ranges_m = np.array(
            [max(each.hardware.radio_range_m, each.hardware.sensor_range_m) for each in self.mission.crafts]
        )
        sample = range(0, len(positions), len(positions) // 32 + 1)
        near = [(np.linalg.norm(positions - positions[number], axis=1) <= ranges_m[number]).sum() for number in sample]
        return len(positions) * float(np.mean(near))

    def renamed(self, name: str, notes: Sequence[str]) -> "PreparedScenario":
        """As it was first launched, for a flight that was read back from its run folder."""
        return dataclasses.replace(self, loaded=dataclasses.replace(self.loaded, name=name), notes=tuple(notes))


Flying = Callable[[PreparedScenario], Sequence[LawGroup]]
"""Picks the groups whose laws will fly, and so have a say."""


def _all_groups(prepared: PreparedScenario) -> Sequence[LawGroup]:
    return prepared.groups


def prepare(
    source: ScenarioSource,
    changes: Mapping[str, Any] | None = None,
    faults: Sequence[Mapping[str, Any]] = (),
    flying: Flying = _all_groups,
) -> PreparedScenario:
    """Read, check and compose a scenario, as the laws that will be `flying` amend it. Raises InputError."""

    prepared = validated(compose(load(source, changes, faults)), flying)
    reason = prepared.scenario.run.amended
    # A run folder's copy has been amended already. Only a change to it can call for more.
    if reason is None or faults or any(not key.startswith("run.") for key in changes or ()):
        amendments = [each for group in flying(prepared) if (each := group.amend())]
        reason = " ".join(each.reason for each in amendments) or reason
        if asked := {key: value for each in amendments for key, value in each.changes.items()}:
            prepared = validated(
                compose(load(source, {**(changes or {}), **asked, "run.amended": reason}, faults)), flying
            )
    return dataclasses.replace(prepared, notes=(*prepared.notes, reason)) if reason else prepared


def validated(prepared: PreparedScenario, flying: Flying = _all_groups) -> PreparedScenario:
    for group in flying(prepared):
        group.validate(prepared.loaded.origin.path)
    return prepared


def compose(loaded: LoadedScenario) -> PreparedScenario:
    """As written: no law has yet been asked about it."""
    scenario, reference = loaded.scenario, reference_of(loaded.scenario)
    placement = Placement(loaded, reference, true_orbit_of(loaded))
    fleet = placement.fleet
    world = compose_world(loaded, reference, placement, fleet, _active_faults(loaded, fleet.ids))
    crafts = compose_spacecraft(scenario, placement, fleet, world)
    spin = scenario.host.spin_rad_s if scenario.host else (0.0, 0.0, 0.0)
    mission = Mission(crafts, placement.starts, placement.formations, spin)
    groups = law_groups(fleet, mission)
    medium = compose_radio(loaded, fleet, world)
    idle_keys = [*notes_before(scenario.radio), *scenario.assignment.notes_under(scenario.swarm.assignment)]
    notes = tuple(dict.fromkeys([*loaded.notes, *placement.notes, *world.notes, *idle_keys]))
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
