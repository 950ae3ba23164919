"""The sections of a scenario that describe the world. Errors and noises are standard deviations."""

import math
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, field_validator, model_validator

from ..astro.reference import Dynamics
from ..core.section import Limit, NonNegative, Positive, Probability, Reach, Section, Triple

Spread = Annotated[float, Field(ge=0, le=1)]
"""The standard deviation among the spacecraft, as a fraction of the mean."""


class Environment(Section):
    """`[world]`"""

    dynamics: Dynamics = "j2"
    gravity_degree: Annotated[int, Field(ge=0, le=120)] = 20
    """Under `full`: the degree and order of the gravity field. Below 2 the Earth is a point mass."""
    sun_and_moon: bool = True
    """Under `full`: whether they pull."""
    mass_kg: Positive | None = None
    """Of the reference, and of every spacecraft that has none of its own. Defaults to `body.mass_kg`."""
    mass_spread: Spread = 0.0
    force: str | None = None
    """A force of the user's own, as `file:function`."""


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
    relative_position_noise_m_per_km: NonNegative = 0.0
    """What each kilometre of range adds to the noise."""
    relative_velocity_noise_m_s_per_km: NonNegative = 0.0
    position_bias_m: NonNegative = 0.0
    """Biases wander, and forget their past over `bias_time_s`."""
    velocity_bias_m_s: NonNegative = 0.0
    relative_position_bias_m: NonNegative = 0.0
    relative_velocity_bias_m_s: NonNegative = 0.0
    bias_time_s: Limit = 3600.0
    missed_detection: Probability = 0.0
    """The chance that a target in view is left out of one frame."""
    field_of_view_deg: Annotated[float, Field(gt=0, le=360)] = 360.0
    """The full angle of the cone about the body's +x axis in which targets are seen."""
    attitude_noise_deg: NonNegative = 0.0
    gyro_noise_rad_s: NonNegative = 0.0


class Drag(Section):
    """Under `full` the reference orbit feels it too. Otherwise each spacecraft feels its own, less the reference's."""

    model: Literal["exponential", "nrlmsise00"] = "exponential"
    density_kg_m3: Positive = 1e-12
    """Of the exponential model, at the radius of the semi-major axis."""
    scale_height_km: Annotated[float, Field(ge=5)] = 60.0
    f107_sfu: Annotated[float, Field(ge=50, le=400)] | None = None
    """With `ap`, steady space weather for NRLMSISE-00, in place of the epoch's."""
    ap: Annotated[float, Field(ge=0, le=400)] | None = None
    ballistic_coefficient_kg_m2: Positive | None = None
    """m / (Cd A) of the reference, and of every spacecraft that has none of its own. 100, unless an area is given."""
    area_m2: Positive | None = None
    coefficient: Positive = 2.2
    spread: Spread = 0.0

    @model_validator(mode="before")
    @classmethod
    def _usual_ballistic_coefficient(cls, keys: Any) -> Any:
        unsized = isinstance(keys, dict) and not (keys.get("area_m2") or "ballistic_coefficient_kg_m2" in keys)
        return keys | {"ballistic_coefficient_kg_m2": 100.0} if unsized else keys

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if (self.area_m2 is None) == (self.ballistic_coefficient_kg_m2 is None):
            raise ValueError("give area_m2 or ballistic_coefficient_kg_m2, not both")
        if (self.f107_sfu is None) != (self.ap is None):
            raise ValueError("give both f107_sfu and ap, or neither. A middling Sun has f107_sfu = 150 and ap = 15")
        return self


class SolarPressure(Section):
    """Sunlight on a sphere, which the Earth can shade."""

    area_m2: Positive | None = None
    """Defaults to the area that drag acts on."""
    coefficient: Positive = 1.3
    """Cr: 1 absorbs all the light, and 2 sends it all straight back."""
    spread: Spread = 0.0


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
    mass_kg: Positive | None = None
    drag_area_m2: Positive | None = None
    drag_coefficient: Positive | None = None
    solar_area_m2: Positive | None = None
    solar_coefficient: Positive | None = None
