"""The `[guidance]` keys of the laws `lp` and `keeping`."""

import difflib
from collections.abc import Iterable, Sequence
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from ...core.errors import InputError
from ...core.section import NonNegative, Positive, Probability, Reach, Section
from ..law import Guidance
from ..spacecraft import Spacecraft

_Span = Annotated[float, Field(ge=1e-4, le=1e8)]
_SETTLING_RAD = 0.4
"""Of the orbit. Much slower, and feedback pays for the orbital dynamics; much faster, and for the haste."""


class StateConstraint(Section):
    """`[[guidance.constraints]]`: bounds on the sum of `state` times (x, y, z, vx, vy, vz)."""

    state: tuple[float, float, float, float, float, float]
    at_least: float | None = None
    at_most: float | None = None
    agents: tuple[str, ...] | None = None
    """Defaults to everyone."""
    relative_to: str | None = None
    """A spacecraft whose state is subtracted first."""
    start_s: NonNegative = 0.0
    end_s: Positive | None = None

    @model_validator(mode="after")
    def _bounds_something(self) -> Self:
        if self.at_least is None and self.at_most is None:
            raise ValueError("needs at_least or at_most")
        if self.at_least is not None and self.at_most is not None and self.at_least > self.at_most:
            raise ValueError("at_least must not exceed at_most")
        if not any(self.state):
            raise ValueError("state needs a coefficient that is not zero")
        if self.end_s is not None and self.end_s < self.start_s:
            raise ValueError("end_s must not be before start_s")
        return self


class OrionSettings(Guidance):
    leader: str | None = None
    """Defaults to the first spacecraft."""
    settling_s: _Span | None = None
    coordinator: bool = False
    architecture: Literal["absolute", "star", "chain", "centralized", "hierarchical"] = "absolute"
    groups: tuple[Annotated[tuple[str, ...], Field(min_length=1)], ...] = ()
    absolute_weight: Probability = 0.5
    report_every_s: _Span | None = None

    def leader_number(self, craft: Spacecraft) -> int:
        return fleet_of(craft)[0] if self.leader is None else craft.roster.index(self.leader)

    def settling_time_s(self, craft: Spacecraft) -> float:
        """How long feedback takes over an error."""
        if self.settling_s is not None:
            return self.settling_s
        spans_s = [each.arrive_s - each.depart_s for each in craft.formations if each.arrive_s > 0]
        settling_s = min(spans_s, default=craft.clock.duration_s) / 5
        if n := craft.reference.mean_motion_rad_s:
            settling_s = min(settling_s, _SETTLING_RAD / n)
        return max(settling_s, self._fewest_ticks() * craft.clock.step_s)

    def _fewest_ticks(self) -> int:
        return 2


class LpSettings(OrionSettings):
    targets: Literal["absolute", "relative"] = "absolute"
    fuel_weights: dict[str, Annotated[float, Field(ge=1e-3, le=1e3)]] = Field(default_factory=dict)
    tolerance_m: NonNegative = 0.0
    tolerance_m_s: NonNegative = 0.0
    constraints: tuple[StateConstraint, ...] = ()
    rigid: Literal["off", "leader-optimal", "fleet-optimal"] = "off"
    arm_tolerance: Annotated[float, Field(ge=0.005, le=0.5)] = 0.05
    plan_step_s: _Span | None = None
    replan_error_m: Positive | None = None
    deadband_m: Positive = 0.001

    @property
    def shares_path(self) -> bool:
        """Whether one spacecraft's path is constrained by another's, so that none may replan alone."""
        return self.rigid != "off" or any(each.relative_to is not None for each in self.constraints)

    @property
    def coupled(self) -> bool:
        """Whether the fleet must be planned as one."""
        return self.shares_path or self.targets == "relative"


class KeepingSettings(OrionSettings):
    controller: Literal["two-vehicle", "one-vehicle", "numerical", "pd"] = "two-vehicle"
    fuel_weight: Annotated[float, Field(ge=0, le=1e6)] | None = None
    fuel_weights: dict[str, Annotated[float, Field(ge=0, le=1e6)]] = Field(default_factory=dict)
    cost_weights: dict[str, Annotated[float, Field(ge=0, le=1e6)]] = Field(default_factory=dict)
    """What the metric `fuel_time_cost_s` prices fuel by, where that is not the weight that was flown."""
    deadband_m: Positive = 0.01
    plan_beyond_m: Reach | None = None
    control_rate_hz: Positive = 60.0
    coordinate_every_s: _Span | None = None

    @property
    def is_weighted(self) -> bool:
        """Whether the user has put a price on fuel, and so said how brisk the laws are to be."""
        return self.fuel_weight is not None or bool(self.fuel_weights)

    def _fewest_ticks(self) -> int:
        """News of a partner may be a tick old. Alone, the inner loop can settle within a tick."""
        return 0 if self.architecture == "absolute" else 2

    def weight_of(self, craft_id: str) -> float:
        """The lambda of Robertson's Eqs. 4, 5 and 16."""
        return self.fuel_weights.get(craft_id, 1.0 if self.fuel_weight is None else self.fuel_weight)


def fleet_of(craft: Spacecraft) -> Sequence[int]:
    """The numbers of those who take a place in the formations. Debris does not."""
    return range(len(craft.roster)) if craft.needs_slot is None else craft.needs_slot.nonzero()[0].tolist()


def require_known(key: str, ids: Iterable[str | None], roster: tuple[str, ...]) -> None:
    for name in ids:
        if name is not None and name not in roster:
            nearest = difflib.get_close_matches(name, roster, n=1, cutoff=0)[0]
            raise InputError(f"guidance.{key}: there is no spacecraft {name}. Did you mean {nearest}?")
