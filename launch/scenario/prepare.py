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
from ...agents.spacecraft import Formation, Hardware, Spacecraft
from ...astro.reference import Reference
from ...astro.rigid_body import RigidBody
from ...comms.medium import MediumSetup
from ...core import draws
from ...core.arrays import Vector
from ...core.clock import Clock
from ...core.errors import InputError
from ...core.faults import ActiveFault
from ...world.faults import JetFailure
from ...world.setup import WorldSetup
from .inputs.jets import read_jets
from .loading import LoadedScenario, load
from .payload import Payload
from .placement import Placement
from .schema import Scenario


@dataclass(frozen=True)
class PreparedScenario:
    loaded: LoadedScenario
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
        return Software(self.loaded.law, self.scenario.guidance, self.scenario.assignment)

    @property
    def payload(self) -> Payload:
        scenario = self.scenario
        return Payload(self.loaded.code, scenario.guidance.model_dump(), scenario.assignment, scenario.swarm.assignment)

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
    scenario = loaded.scenario
    clock = Clock(scenario.step_s, scenario.duration_s)
    reference = Reference(scenario.orbit, scenario.world.dynamics, scenario.duration_s)
    placement = Placement(loaded, reference)
    body = _body(loaded)
    active_faults = _active_faults(loaded, placement, body)
    if scenario.drag and reference.dynamics == "free":
        raise loaded.origin.error_at("drag", 'there is no air with world.dynamics = "free". Remove one of them')
    if scenario.thruster.on_off and math.isinf(scenario.guidance.max_accel_m_s2):
        raise loaded.origin.error_at("guidance.max_accel_m_s2", "must be finite, as thruster.on_off is set")

    def for_each(key: str, usual: float) -> Vector:
        values = np.full(len(placement.ids), usual)
        for craft_id, individual in scenario.spacecraft.items():
            values[placement.number_of(craft_id, f"spacecraft.{craft_id}")] = getattr(individual, key) or usual
        return values

    record_every, ballistic = scenario.run.record_every_steps or 1, "ballistic_coefficient_kg_m2"
    world = WorldSetup(
        seed=scenario.seed,
        clock=clock,
        reference=reference,
        states=placement.starts,
        collision_radius_m=scenario.swarm.collision_radius_m,
        thruster=scenario.thruster,
        per_axis=loaded.law.per_axis,
        max_accel_m_s2=for_each("max_accel_m_s2", scenario.guidance.max_accel_m_s2),
        propellant_m_s=for_each("propellant_m_s", scenario.thruster.propellant_m_s),
        sensor=scenario.sensor,
        drag=scenario.drag,
        ballistic_coefficient_kg_m2=for_each(ballistic, getattr(scenario.drag, ballistic, math.inf)),
        body=body,
        attitudes=placement.attitudes,
        host=scenario.host,
        active_faults=active_faults,
        record_every=record_every,
    )
    count, rounds = len(placement.ids), scenario.radio.rounds or 0
    medium = MediumSetup(count, scenario.seed, clock, scenario.radio, rounds, active_faults, record_every)
    spin = scenario.host.spin_rad_s if scenario.host else (0.0, 0.0, 0.0)
    mission = Mission(_crafts(scenario, placement, world), placement.starts, placement.formations, spin)
    try:
        loaded.law.validate(mission, scenario.guidance)
    except InputError as error:
        raise InputError(f"{loaded.origin.path}: {error}") from None
    return PreparedScenario(loaded, mission, world, medium, loaded.notes)


def _crafts(scenario: Scenario, placement: Placement, world: WorldSetup) -> tuple[Spacecraft, ...]:
    """Each spacecraft's own configuration. This is all that crosses from the ground to a law."""
    thruster, radio, assignment = scenario.thruster, scenario.radio, scenario.swarm.assignment
    usual = Hardware(
        on_off=thruster.on_off,
        min_pulse_s=thruster.min_pulse_s,
        thrust_error=math.hypot(thruster.magnitude_error, 2**0.5 * math.radians(thruster.pointing_error_deg)),
        sensor_range_m=scenario.sensor.range_m or 0.0,
        **scenario.sensor.model_dump(exclude={"range_m"}),
        radio_range_m=radio.range_m,
        radio_rate_bps=min(radio.rate_bps, radio.receive_rate_bps or math.inf),
        radio_queue_bytes=radio.queue_bytes,
        body=world.body,
    )
    own = list(zip(world.max_accel_m_s2.tolist(), world.propellant_m_s.tolist(), strict=True))
    hardware = {pair: dataclasses.replace(usual, max_accel_m_s2=pair[0], propellant_m_s=pair[1]) for pair in set(own)}

    def known_to(number: int, formation: Formation) -> Formation:
        if assignment != "none":
            return formation
        return dataclasses.replace(formation, ids=(formation.ids[number],), states=formation.states[[number]])

    return tuple(
        Spacecraft(
            id=craft_id,
            number=number,
            roster=placement.ids,
            seed=scenario.seed,
            clock=world.clock,
            reference=world.reference,
            collision_radius_m=world.collision_radius_m,
            hardware=hardware[own[number]],
            formations=tuple(known_to(number, formation) for formation in placement.formations),
            assignment=assignment,
            host_radius_m=scenario.host.radius_m if scenario.host else None,
        )
        for number, craft_id in enumerate(placement.ids)
    )


def _body(loaded: LoadedScenario) -> RigidBody | None:
    if (body := loaded.scenario.body) is None:
        return None
    positions, directions = read_jets(loaded.file(body.jets, "body.jets"))
    return RigidBody(body.mass_kg, np.array(body.inertia_kg_m2), positions, directions, body.jet_thrust_n)


def _active_faults(loaded: LoadedScenario, placement: Placement, body: RigidBody | None) -> tuple[ActiveFault, ...]:
    active_faults, count = [], len(placement.ids)
    for i, fault in enumerate(loaded.scenario.faults):
        jets = len(body.jet_positions_m) if body else 0
        if isinstance(fault, JetFailure) and max(fault.jets) >= jets:
            problem = f"there is no jet {max(fault.jets)}: [body] has {jets}, counted from 0"
            raise loaded.origin.error_at(f"faults.{i}.jets", problem)
        random = draws.generator(loaded.scenario.seed, "fault", i)
        seed, victims = int(random.integers(2**62)), np.full(count, fault.agents is None)
        if fault.fraction is not None:
            victims = random.permutation(count) < math.floor(fault.fraction * count + 0.5)
        for craft_id in fault.agents or ():
            victims[placement.number_of(craft_id, f"faults.{i}.agents")] = True
        active_faults.append(ActiveFault(fault, victims, seed))
    return tuple(active_faults)
