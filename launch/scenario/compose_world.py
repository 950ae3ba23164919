"""What the world is built from."""

import math

import numpy as np

from ...astro.reference import Reference
from ...astro.rigid_body import RigidBody
from ...core.clock import Clock
from ...core.faults import ActiveFault
from ...world.faults import JetFailure
from ...world.forces.differential_drag import DifferentialDrag
from ...world.forces.force import Force
from ...world.setup import WorldSetup
from .fleet import Fleet
from .inputs.jets import read_jets
from .loading import LoadedScenario
from .placement import Placement
from .schema import Scenario


def reference_of(scenario: Scenario) -> Reference:
    """The reference orbit, as everybody knows it."""
    return Reference(scenario.orbit, scenario.world.dynamics, scenario.duration_s)


def compose_world(
    loaded: LoadedScenario, reference: Reference, placement: Placement, fleet: Fleet, faults: tuple[ActiveFault, ...]
) -> WorldSetup:
    scenario, body = loaded.scenario, _body(loaded)
    if scenario.drag and not reference.in_orbit:
        raise loaded.origin.error_at("drag", 'there is no air with world.dynamics = "free". Remove one of them')
    if scenario.thruster.on_off and math.isinf(scenario.guidance.max_accel_m_s2):
        raise loaded.origin.error_at("guidance.max_accel_m_s2", "must be finite, as thruster.on_off is set")
    jets = len(body.jet_positions_m) if body else 0
    for i, fault in enumerate(scenario.faults):
        if isinstance(fault, JetFailure) and max(fault.jets) >= jets:
            problem = f"there is no jet {max(fault.jets)}: [body] has {jets}, counted from 0"
            raise loaded.origin.error_at(f"faults.{i}.jets", problem)
    return WorldSetup(
        seed=scenario.seed,
        clock=Clock(scenario.step_s, scenario.duration_s),
        reference=reference,
        states=placement.starts,
        collision_radius_m=scenario.swarm.collision_radius_m,
        thruster=scenario.thruster,
        per_axis=fleet.types[0].per_axis,
        max_accel_m_s2=fleet.column(lambda each: each.guidance.max_accel_m_s2),
        propellant_m_s=fleet.column(lambda each: each.thruster.propellant_m_s),
        sensor=scenario.sensor,
        forces=_forces(scenario, fleet),
        body=body,
        attitudes=placement.attitudes,
        host=scenario.host,
        active_faults=faults,
        record_every=scenario.run.record_every_steps or 1,
    )


def _forces(scenario: Scenario, fleet: Fleet) -> tuple[Force, ...]:
    if (drag := scenario.drag) is None:
        return ()
    usual_kg_m2 = drag.ballistic_coefficient_kg_m2
    ballistic_kg_m2 = fleet.column(lambda each: each.own.ballistic_coefficient_kg_m2 or usual_kg_m2)
    return (DifferentialDrag(drag, scenario.orbit.semi_major_axis_km, 1 / ballistic_kg_m2 - 1 / usual_kg_m2),)


def _body(loaded: LoadedScenario) -> RigidBody | None:
    if (body := loaded.scenario.body) is None:
        return None
    positions, directions = read_jets(loaded.file(body.jets, "body.jets"))
    return RigidBody(body.mass_kg, np.array(body.inertia_kg_m2), positions, directions, body.jet_thrust_n)
