"""The sections of a scenario that describe the world. Errors and noises are standard deviations."""

import math
from typing import Annotated, Any

import numpy as np
from pydantic import Field, field_validator

from ..astro.reference import Dynamics
from ..core.section import Limit, NonNegative, Positive, Reach, Section, Triple


class Environment(Section):
    """`[world]`"""

    dynamics: Dynamics = "j2"


class Thruster(Section):
    magnitude_error: Annotated[float, Field(ge=0, le=0.5)] = 0.0
    """As a fraction of each burn."""
    pointing_error_deg: Annotated[float, Field(ge=0, le=30)] = 0.0
    min_pulse_s: NonNegative = 0.0
    """A shorter burn or pulse does not fire."""
    on_off: bool = False
    """Whether thrust is full or nothing, whichever is nearer to the command."""
    propellant_m_s: Limit = math.inf
    per_axis: bool | None = None
    """Whether each RTN axis has thrusters of its own. Defaults to the law's choice."""


class Sensor(Section):
    range_m: Reach | None = None
    """Defaults to `radio.range_m`."""
    position_noise_m: NonNegative = 0.0
    velocity_noise_m_s: NonNegative = 0.0
    relative_position_noise_m: NonNegative = 0.0
    relative_velocity_noise_m_s: NonNegative = 0.0
    attitude_noise_deg: NonNegative = 0.0
    gyro_noise_rad_s: NonNegative = 0.0


class Drag(Section):
    """Differential drag: what each spacecraft feels, less what the reference orbit would."""

    density_kg_m3: Positive = 1e-12
    """At the radius of the semi-major axis."""
    scale_height_km: Annotated[float, Field(ge=5)] = 60.0
    ballistic_coefficient_kg_m2: Positive = 100.0
    """m / (Cd A) of the reference, and of every spacecraft that has none of its own."""


class Body(Section):
    """Makes every spacecraft a rigid body with jets."""

    mass_kg: Positive
    inertia_kg_m2: tuple[Triple, Triple, Triple]
    """A matrix in body axes, three principal moments, or one for all axes."""
    jets: str
    """A file with the columns x_m, y_m, z_m, force_x, force_y, force_z."""
    jet_thrust_n: Positive
    start_spin_rad_s: NonNegative = 0.0
    """Where the start file has no attitudes, each starts at a random one, spinning this fast."""

    @field_validator("inertia_kg_m2", mode="before")
    @classmethod
    def _as_matrix(cls, value: Any) -> Any:
        moments = value if isinstance(value, list | tuple) else [value] * 3
        return np.diag(moments).tolist() if all(isinstance(each, int | float) for each in moments) else value

    @field_validator("inertia_kg_m2")
    @classmethod
    def _physical(cls, rows: tuple[Triple, Triple, Triple]) -> tuple[Triple, Triple, Triple]:
        if not np.allclose(rows, np.transpose(rows), atol=0) or np.linalg.eigvalsh(rows)[0] <= 0:
            raise ValueError("must be symmetric, with positive principal moments")
        return rows


class Host(Section):
    """A passive sphere at the origin. Its axes start along RTN."""

    radius_m: Positive
    spin_rad_s: Triple = (0.0, 0.0, 0.0)
    """Its steady tumble, as seen in RTN."""


class Individual(Section):
    """`[spacecraft.ID]`: where one spacecraft differs from the rest."""

    max_accel_m_s2: Positive | None = None
    propellant_m_s: Limit | None = None
    ballistic_coefficient_kg_m2: Positive | None = None
