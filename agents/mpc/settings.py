"""The `[guidance]` keys of `mpc` and `scp-open-loop`."""

import importlib.util
import math
from typing import Annotated, Literal

from pydantic import Field, field_validator

from ...core.section import Limit, NonNegative, Positive
from ..law import Guidance

Solver = Literal["native", "ecos", "clarabel"]


class MpcSettings(Guidance):
    horizon_steps: Annotated[int, Field(ge=1)] = 10
    lookahead_steps: Annotated[int, Field(ge=1)] | None = None
    """How early `continuous` avoidance acts on a conflict. Defaults to six horizons."""
    avoidance: Literal["continuous", "passive", "steps", "off"] = "continuous"
    solver: Solver = "native"
    max_speed_m_s: Limit = math.inf
    terminal_tolerance_m: NonNegative = 0.0
    terminal_tolerance_m_s: NonNegative = 0.0
    hold_tolerance_m: Positive | None = None
    """How far it may stray from a slot that it holds. Defaults to a fifteenth of the collision radius."""
    scp_tolerance_m: Positive = 1.0
    margin: Annotated[float, Field(ge=0, le=10)] = 0.01
    """Added to the collision radius, as a share of it, for a neighbour whose plan is known."""
    silent_margin: Annotated[float, Field(ge=0, le=10)] = 0.3
    replan: Literal["on-events", "every-step"] = "on-events"
    extend: Literal["never", "same-place", "follow-orbit", "whole-orbits"] = "never"

    def hold_tolerance(self, collision_radius_m: float) -> float:
        """In metres. By default 10 at the default radius, and for want of a radius 0.1."""
        return self.hold_tolerance_m or max(collision_radius_m / 15, 0.1)

    @field_validator("solver")
    @classmethod
    def _installed(cls, solver: Solver) -> Solver:
        if solver == "ecos" and importlib.util.find_spec("ecos") is None:
            raise ValueError('ECOS is not installed, and has no wheel for this Python. Use "clarabel" or "native"')
        return solver
