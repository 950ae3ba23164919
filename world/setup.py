"""Everything that the world is built from."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

from ..astro.reference import Reference
from ..astro.rigid_body import RigidBody
from ..core.arrays import Matrix, Vector
from ..core.clock import Clock
from ..core.faults import ActiveFault
from .equipment import Equipment
from .settings import Host, Sensor, Thruster

if TYPE_CHECKING:
    from .truth import TruthModel


@dataclass(frozen=True)
class WorldSetup:
    seed: int
    clock: Clock
    reference: Reference
    states: Matrix
    collision_radii_m: Vector
    thrusters: Equipment[Thruster]
    max_accel_m_s2: Vector
    sensors: Equipment[Sensor]
    truth: "TruthModel | None" = None
    """None where the truth is the model on board."""
    body: RigidBody | None = None
    masses_kg: Vector | None = None
    """What the jets push. Defaults to the body's mass."""
    attitudes: Matrix | None = None
    host: Host | None = None
    active_faults: tuple[ActiveFault, ...] = ()
    record_every: int = 1
    notes: tuple[str, ...] = ()
    """What was assumed or ignored."""
