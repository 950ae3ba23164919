"""Everything that the world is built from."""

from dataclasses import dataclass

from ..astro.arrays import Matrix, Vector
from ..astro.clock import Clock
from ..astro.reference import Reference
from ..astro.rigid_body import RigidBody
from ..comms.faults import Strike
from .settings import Drag, Host, Sensor, Thruster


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
    ballistic_coefficient_kg_m2: Vector
    drag: Drag | None = None
    body: RigidBody | None = None
    attitudes: Matrix | None = None
    host: Host | None = None
    strikes: tuple[Strike, ...] = ()
    record_every: int = 1
