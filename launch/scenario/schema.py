"""The shape of a scenario. Each part of the package owns its section; this composes them."""

from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, ConfigDict, Field, SerializeAsAny, WrapValidator, field_validator

from ...agents.assignment.settings import AssignmentSettings
from ...agents.gnc.safety.settings import Safety
from ...agents.law import Guidance
from ...agents.spacecraft import Assignment
from ...astro.orbit import Orbit
from ...comms.radio import Radio
from ...core.faults import Fault
from ...core.section import NonNegative, Positive, Section
from ...world.settings import Body, Drag, Environment, Host, Individual, Sensor, SolarPressure, Thruster
from .shapes import Shape

FORMAT_VERSION = 1
MAX_SPACECRAFT = 50_000
MAX_TICKS = 10_000_000
MAX_DURATION_S = 366 * 86_400


def _or_given_in_python(value: Any, validate: Callable[[Any], Any]) -> Any:
    """Arrays, data frames, paths and a shape's keys are left as they are, until the scenario is loaded."""
    return value if isinstance(value, dict | list | tuple | Path) or hasattr(value, "__array__") else validate(value)


StateSource = Annotated[
    str | SerializeAsAny[Shape], Field(union_mode="left_to_right"), WrapValidator(_or_given_in_python)
]
"""A state file, or a shape to generate."""


class _AnyGuidance(Guidance):
    """Keys given in Python. Which are allowed is known only once the law is loaded."""

    model_config = ConfigDict(extra="allow")
    law: Any = "mpc"


class _AnyFault(Fault):
    model_config = ConfigDict(extra="allow")


class Override(Individual):
    """`[spacecraft.ID]`: where the spacecraft that ID matches differ from the rest.

    A key of the law or of the hardware may also stand here by itself, without its section.
    """

    model_config = ConfigDict(extra="allow")
    law: Any = None
    cooperative: bool | None = None
    """False takes it out of the formations, and out of the figures of fuel and error."""
    collision_radius_m: NonNegative | None = None
    guidance: dict[str, Any] | None = None
    sensor: dict[str, Any] | None = None
    thruster: dict[str, Any] | None = None
    radio: dict[str, Any] | None = None


class Stage(Section):
    """`[[swarm.then]]`: a further formation."""

    target: StateSource
    depart_s: NonNegative
    arrive_s: Positive


def as_list(names: Any) -> Any:
    """So that `--set swarm.select=A,B` needs no brackets or quotes."""
    return [each.strip() for each in str(names).split(",")] if type(names) in (str, int) else names


class Swarm(Section):
    start: StateSource
    select: Annotated[tuple[str, ...], Field(min_length=1), BeforeValidator(as_list)] | None = None
    """The names, catalogue numbers, designators or patterns of the objects to take from `start`."""
    target: StateSource | None = None
    velocities: Literal["passive", "rest"] = "passive"
    slots: Literal["coasting", "kept"] | None = None
    """What a moving slot does after its arrival. By default it coasts, unless its shape needs keeping."""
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
    amended: str | None = None
    """Written into a run folder's copy: why a law changed the scenario. It is then not asked again."""


class Scenario(Section):
    """The keys of a scenario. Those of its law, its faults and its shapes are checked when it is flown."""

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
    solar_pressure: SolarPressure | None = None
    body: Body | None = None
    host: Host | None = None
    spacecraft: dict[str, Override] = Field(default_factory=dict)
    faults: tuple[SerializeAsAny[Fault], ...] = ()
    run: Running = Running()

    @field_validator("guidance", mode="before")
    @classmethod
    def _any_law(cls, keys: Any) -> Any:
        return _AnyGuidance(**keys) if isinstance(keys, dict) else keys

    @field_validator("faults", mode="before")
    @classmethod
    def _any_kind(cls, faults: Any) -> Any:
        if not isinstance(faults, list | tuple):
            return faults
        return [_AnyFault(**each) if isinstance(each, dict) else each for each in faults]

    def as_table(self) -> dict[str, Any]:
        """As TOML holds it."""
        return self.model_dump(exclude_none=True)
