"""What ground tools see before and after a flight: the whole swarm. None of it reaches a spacecraft."""

from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

from ..core.arrays import Matrix, Stack, Vector
from .spacecraft import Formation, Spacecraft


@dataclass(frozen=True)
class Mission:
    crafts: tuple[Spacecraft, ...]
    starts: Matrix
    """The true state of each spacecraft at t = 0."""
    formations: tuple[Formation, ...]
    """With all their slots. Without assignment, those stand in the order of the spacecraft that have one."""
    host_spin_rad_s: tuple[float, float, float] = (0.0, 0.0, 0.0)
    """The host's true tumble in RTN, from axes that start along RTN."""
    hardware_faults: tuple[str, ...] = ()
    """For a command filter's `check`: the kinds of the faults that strike more than the radio."""
    radio_faults: tuple[str, ...] = ()
    """Likewise: those of the rest."""
    disturbance_m_s2: float = 0.0
    """Likewise: the largest true acceleration that the model on board leaves out."""


class Finding(NamedTuple):
    """One line of `orbswarm check`."""

    name: str
    holds: bool | None
    """None where the condition does not apply or cannot be judged."""
    detail: str


@dataclass(frozen=True)
class Amendment:
    """Scenario keys that a law needs changed before launch. The run folder and the summary show them."""

    reason: str
    changes: dict[str, Any] = field(default_factory=dict)
    """Dotted keys, as `--set` takes them."""


class History(NamedTuple):
    """The recorded truth of a run."""

    t_s: Vector
    states: Stack
    """times x spacecraft x 6."""
    attitudes: Stack | None
    """times x spacecraft x 7, where simulated."""
    propellant_used_m_s: Matrix
    """times x spacecraft."""


class Overlay(NamedTuple):
    """A level that a law aims for, which the report draws."""

    quantity: Literal["host_range_m", "pointing_error_deg"]
    name: str
    value: float
