"""Everything that the world is built from."""

from dataclasses import dataclass

from ..astro.reference import Reference
from ..astro.rigid_body import RigidBody
from ..core.arrays import Matrix, Vector
from ..core.clock import Clock
from ..core.faults import ActiveFault
from .forces.force import Force
from .settings import Host, Sensor, Thruster


@dataclass(frozen=True)
class WorldSetup:
    seed: int
    clock: Clock
    reference: Reference
    states: Matrix
    collision_radius_m: float
    thruster: Thruster
    per_axis: bool
    max_accel_m_s2: Vector
    propellant_m_s: Vector
    sensor: Sensor
    forces: tuple[Force, ...] = ()
    body: RigidBody | None = None
    attitudes: Matrix | None = None
    host: Host | None = None
    active_faults: tuple[ActiveFault, ...] = ()
    record_every: int = 1
