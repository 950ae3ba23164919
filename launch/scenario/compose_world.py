"""What the world is built from."""

import ast
import re
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from ...astro.reference import Reference
from ...astro.rigid_body import RigidBody
from ...core.arrays import Vector
from ...core.clock import Clock
from ...core.errors import InputError
from ...core.faults import ActiveFault
from ...world.equipment import Equipment
from ...world.faults import JetFailure, ThrusterStuck
from ...world.notes import assumptions, unused_keys
from ...world.properties import Properties, Sections, UnknownMassError, properties_of
from ...world.setup import WorldSetup
from .fleet import Fleet
from .inputs.jets import read_jets
from .inputs.text import read_text
from .loading import LoadedScenario
from .placement import Placement
from .schema import Scenario

if TYPE_CHECKING:
    from ...world.forces.own_force import OwnForce
    from ...world.true_orbit import TrueOrbit
    from ...world.truth import TruthModel


def reference_of(scenario: Scenario) -> Reference:
    """The reference orbit, as everybody knows it. Under `full`, that is by J2."""
    dynamics = scenario.world.dynamics
    return Reference(scenario.orbit, "j2" if dynamics == "full" else dynamics, scenario.duration_s)


def true_orbit_of(loaded: LoadedScenario) -> "TrueOrbit | None":
    """The reference orbit as it really goes, where that is not as everybody knows it."""
    if not (sections := Sections.of(dict(loaded.scenario))).is_full:
        return None
    from ...world.true_orbit import true_orbit

    try:
        return true_orbit(sections)
    except UnknownMassError:
        raise _no_mass(loaded) from None


def compose_world(
    loaded: LoadedScenario, reference: Reference, placement: Placement, fleet: Fleet, faults: tuple[ActiveFault, ...]
) -> WorldSetup:
    scenario, body, sections = loaded.scenario, _body(loaded), Sections.of(dict(loaded.scenario))
    thrusters = tuple(each.thruster.model_copy(update={"per_axis": each.per_axis}) for each in fleet.types)
    individuals = [each.own for each in fleet.types]
    try:
        properties = properties_of(sections, individuals, fleet.type_numbers, scenario.seed)
    except UnknownMassError:
        raise _no_mass(loaded) from None
    _check_sections(loaded, reference, fleet)
    masses_kg = None if properties.masses_kg is None else properties.masses_kg[:-1]
    setup = WorldSetup(
        seed=scenario.seed,
        clock=Clock(scenario.step_s, scenario.duration_s),
        reference=reference,
        states=placement.starts,
        collision_radii_m=fleet.column(lambda each: each.collision_radius_m),
        thrusters=Equipment(thrusters, fleet.type_numbers),
        max_accel_m_s2=fleet.column(lambda each: each.guidance.max_accel_m_s2),
        sensors=Equipment(tuple(each.sensor for each in fleet.types), fleet.type_numbers),
        truth=_truth(sections, properties, _own_force(loaded, fleet.ids, masses_kg)),
        body=body,
        masses_kg=masses_kg,
        attitudes=placement.attitudes,
        host=scenario.host,
        active_faults=faults,
        record_every=scenario.run.record_every_steps or 1,
        notes=(*unused_keys(sections, individuals), *assumptions(sections, scenario.duration_s)),
    )
    _check_hardware(loaded, setup)
    return setup


def force_file(loaded: LoadedScenario) -> tuple[Path, str] | None:
    """The file and the function that `world.force` names."""
    if (name := loaded.scenario.world.force) is None:
        return None
    if not (parts := re.fullmatch(r"(.+?)(?:\.py)?:(\w+)", name)):
        problem = f'cannot be {name!r}. Name a file beside the scenario and a function in it, as in "my_force:push"'
        raise loaded.origin.error_at("world.force", problem)
    return loaded.file(f"{parts[1]}.py", "world.force"), parts[2]


def _truth(sections: Sections, properties: Properties, own: "OwnForce | None") -> "TruthModel | None":
    if not (sections.is_full or sections.drag or sections.solar_pressure or own):
        return None
    # Imported here, so that other runs do not wait for its kernels to compile.
    from ...world.forces.catalogue import natural_forces
    from ...world.truth import TruthModel

    return TruthModel(sections, [*natural_forces(sections, properties), *([own] if own else [])])


def _own_force(loaded: LoadedScenario, ids: tuple[str, ...], masses_kg: Vector | None) -> "OwnForce | None":
    if (found := force_file(loaded)) is None:
        return None
    from ...world.forces.own_force import OwnForce

    path, function = found
    force = OwnForce(str(path.resolve()), read_text(path), function, ids, masses_kg)
    try:
        if beside := [name for name in _imports(force.text, path) if (path.parent / f"{name}.py").is_file()]:
            raise InputError(f"{path} imports {beside[0]}.py, which would not travel with the run. Keep to one file")
        _ = force.loaded
    except InputError as error:
        raise loaded.origin.error_at("world.force", str(error)) from None
    return force


def _imports(text: str, path: Path) -> list[str]:
    try:
        nodes = list(ast.walk(ast.parse(text)))
    except SyntaxError as error:
        raise InputError(f"{path}, line {error.lineno}: {error.msg}") from None
    plain = [alias.name for node in nodes if isinstance(node, ast.Import) for alias in node.names]
    return plain + [node.module or "" for node in nodes if isinstance(node, ast.ImportFrom)]


def _check_sections(loaded: LoadedScenario, reference: Reference, fleet: Fleet) -> None:
    scenario, error_at = loaded.scenario, loaded.origin.error_at
    if scenario.drag and not reference.in_orbit:
        raise error_at("drag", 'there is no air with world.dynamics = "free". Remove one of them')
    if scenario.solar_pressure and not reference.in_orbit:
        raise error_at("solar_pressure", 'there is no Sun with world.dynamics = "free". Remove one of them')
    if scenario.body and scenario.world.mass_kg not in (None, scenario.body.mass_kg):
        raise error_at("world.mass_kg", f"differs from body.mass_kg, which is {scenario.body.mass_kg:g}. Remove it")
    for craft_id, number in zip(fleet.ids, fleet.type_numbers.tolist(), strict=True):
        own = fleet.types[number].own
        if own.ballistic_coefficient_kg_m2 and (own.drag_area_m2 or own.drag_coefficient):
            problem = "has a ballistic_coefficient_kg_m2, which includes drag_area_m2 and drag_coefficient. Keep one"
            raise error_at("spacecraft", f"{craft_id} {problem}")


def _check_hardware(loaded: LoadedScenario, setup: WorldSetup) -> None:
    error_at, unlimited = loaded.origin.error_at, np.isinf(setup.max_accel_m_s2)
    if setup.thrusters["on_off"][unlimited].any():
        raise error_at("guidance.max_accel_m_s2", "must be finite, as thruster.on_off is set")
    if setup.body is None and setup.sensors["field_of_view_deg"].min() < 360:
        raise error_at("sensor.field_of_view_deg", "needs an attitude to look along. Add a [body], or remove it")
    jets = len(setup.body.jet_positions_m) if setup.body else 0
    for i, active in enumerate(setup.active_faults):
        fault = active.fault
        if isinstance(fault, JetFailure | ThrusterStuck) and fault.jets and max(fault.jets) >= jets:
            raise error_at(f"faults.{i}.jets", f"there is no jet {max(fault.jets)}: [body] has {jets}, counted from 0")
        if isinstance(fault, ThrusterStuck) and not fault.jets and unlimited[active.victims].any():
            cure = "Name its jets" if jets else "Set guidance.max_accel_m_s2"
            raise error_at(f"faults.{i}", f"a thruster that sticks open needs a finite thrust. {cure}")


def _no_mass(loaded: LoadedScenario) -> InputError:
    problem = "is missing. An area, or one spacecraft's own mass, means nothing without the usual mass. Add it"
    return loaded.origin.error_at("world.mass_kg", problem)


def _body(loaded: LoadedScenario) -> RigidBody | None:
    if (body := loaded.scenario.body) is None:
        return None
    positions, directions = read_jets(loaded.file(body.jets, "body.jets"))
    return RigidBody(body.mass_kg, np.array(body.inertia_kg_m2), positions, directions, body.jet_thrust_n)
