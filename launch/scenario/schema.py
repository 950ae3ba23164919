"""The shape of a scenario. Each part of the package owns its section; this composes them."""

from typing import Annotated, Any, Literal

from pydantic import Field, SerializeAsAny

from ...agents.assignment.settings import AssignmentSettings
from ...agents.gnc.safety.settings import Safety
from ...agents.law import Guidance
from ...agents.spacecraft import Assignment
from ...astro.orbit import Orbit
from ...comms.radio import Radio
from ...core.faults import Fault
from ...core.section import NonNegative, Positive, Section
from ...world.settings import Body, Drag, Environment, Host, Individual, Sensor, Thruster
from .shapes import Shape

FORMAT_VERSION = 1
MAX_SPACECRAFT = 50_000
MAX_TICKS = 10_000_000
MAX_DURATION_S = 366 * 86_400

StateSource = Annotated[str | SerializeAsAny[Shape], Field(union_mode="left_to_right")]
"""A state file, or a shape to generate."""


class Stage(Section):
    """`[[swarm.then]]`: a further formation."""

    target: StateSource
    depart_s: NonNegative
    arrive_s: Positive


class Swarm(Section):
    start: StateSource
    target: StateSource | None = None
    velocities: Literal["passive", "rest"] = "passive"
    assignment: Assignment = "none"
    collision_radius_m: NonNegative = 150.0
    arrive_s: NonNegative | None = None
    """When the target is to be reached. Defaults to `duration_s`."""
    target_epoch_s: NonNegative | None = None
    """When the target's states hold. Defaults to `arrive_s`; otherwise they coast to it."""
    then: tuple[Stage, ...] = ()


class Running(Section):
    """`[run]`: how the simulator works. Nothing here changes the digest."""

    record_every_steps: Annotated[int, Field(ge=1)] | None = None
    """Defaults to what keeps about 2,000 samples."""
    checkpoint_every_s: NonNegative = 10.0
    """In wall time."""
    law_timeout_s: Positive = 60.0
    """The wall time that one call of one spacecraft's law may take."""


class Scenario(Section):
    """A validated scenario."""

    format_version: Annotated[int, Field(ge=1, le=FORMAT_VERSION)] = FORMAT_VERSION
    seed: Annotated[int, Field(ge=0, lt=2**63)] = 0
    duration_s: Annotated[float, Field(gt=0, le=MAX_DURATION_S)]
    step_s: Annotated[float, Field(ge=1e-4)] = 30.0
    orbit: Orbit = Orbit()
    world: Environment = Environment()
    swarm: Swarm
    guidance: SerializeAsAny[Guidance] = Guidance()
    assignment: AssignmentSettings = AssignmentSettings()
    safety: Safety = Safety()
    radio: Radio = Radio()
    sensor: Sensor = Sensor()
    thruster: Thruster = Thruster()
    drag: Drag | None = None
    body: Body | None = None
    host: Host | None = None
    spacecraft: dict[str, Individual] = Field(default_factory=dict)
    faults: tuple[SerializeAsAny[Fault], ...] = ()
    run: Running = Running()

    def as_table(self) -> dict[str, Any]:
        """As TOML holds it."""
        return self.model_dump(exclude_none=True)
