"""The `[orbit]` section: the reference orbit's osculating elements at t = 0."""

from datetime import UTC, datetime
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, field_validator, model_validator

from ..core.arrays import Matrix, Vector
from ..core.section import Section
from . import cw
from .constants import EARTH_RADIUS_M, MU_M3_S2


class Orbit(Section):
    semi_major_axis_km: Annotated[float, Field(gt=0, le=1e6)] = 6878.0
    eccentricity: Annotated[float, Field(ge=0, le=0.9)] = 0.0
    inclination_deg: Annotated[float, Field(ge=0, le=180)] = 45.0
    raan_deg: float = 60.0
    arg_perigee_deg: float = 0.0
    true_anomaly_deg: float = 0.0
    epoch: datetime = datetime(2000, 1, 1, 12, tzinfo=UTC)
    """The UTC time of t = 0. It dates exports, input files, and the Earth, Sun and Moon of full dynamics."""
    frame: Literal["EME2000", "GCRF", "TEME"] = "EME2000"
    """The inertial frame that the elements are given in. TEME stands for its axes at `epoch`."""

    @field_validator("epoch")
    @classmethod
    def _in_utc(cls, epoch: datetime) -> datetime:
        if not 1957 <= epoch.year <= 2200:
            raise ValueError(f"must lie between the years 1957 and 2200, not in {epoch.year}")
        return epoch.astimezone(UTC) if epoch.tzinfo else epoch.replace(tzinfo=UTC)

    @model_validator(mode="before")
    @classmethod
    def _no_altitude(cls, keys: Any) -> Any:
        if isinstance(keys, dict) and isinstance(altitude_km := keys.get("altitude_km"), int | float):
            raise ValueError(
                f"has no altitude_km. Write semi_major_axis_km = {altitude_km + EARTH_RADIUS_M / 1e3:.10g}"
            )
        return keys

    @model_validator(mode="after")
    def _above_the_surface(self) -> Self:
        depth_km = EARTH_RADIUS_M / 1e3 - self.semi_major_axis_km * (1 - self.eccentricity)
        if depth_km >= 0:
            raise ValueError(
                f"the perigee is {depth_km:.0f} km below the surface. semi_major_axis_km counts from the "
                f"Earth's centre (altitude plus {EARTH_RADIUS_M / 1e3:.0f}): raise it, or lower eccentricity"
            )
        return self

    def mean_motion_rad_s(self) -> float:
        return cw.mean_motion(self.semi_major_axis_km * 1e3)

    def inertial_state(self) -> Vector:
        """Position in m and velocity in m/s at t = 0."""
        e = self.eccentricity
        p = self.semi_major_axis_km * 1e3 * (1 - e**2)
        anomaly = np.radians(self.true_anomaly_deg)
        position = p / (1 + e * np.cos(anomaly)) * np.array([np.cos(anomaly), np.sin(anomaly), 0])
        velocity = np.sqrt(MU_M3_S2 / p) * np.array([-np.sin(anomaly), e + np.cos(anomaly), 0])
        turn = _about(2, self.raan_deg) @ _about(0, self.inclination_deg) @ _about(2, self.arg_perigee_deg)
        return np.concatenate([turn @ position, turn @ velocity])


def _about(axis: int, angle_deg: float) -> Matrix:
    sin, cos = np.sin(np.radians(angle_deg)), np.cos(np.radians(angle_deg))
    return np.roll(np.array([[1, 0, 0], [0, cos, -sin], [0, sin, cos]]), axis, (0, 1))
