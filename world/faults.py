"""The kinds of `[[faults]]` that strike a spacecraft's hardware. They act from the start of a tick."""

from typing import Annotated, Literal, NamedTuple, Self

import numpy as np
from pydantic import Field, field_validator, model_validator

from ..comms.faults import Dead
from ..core.arrays import Flags, Matrix, Vector
from ..core.faults import ActiveFault, Fault
from ..core.section import Positive, Probability, Triple

Jets = Annotated[tuple[Annotated[int, Field(ge=0)], ...], Field(min_length=1)]


class ThrusterDegraded(Fault):
    kind: Literal["thruster-degraded"]
    efficiency: Probability = 0.5
    """The share of the commanded thrust that is delivered."""


class ThrusterOff(Fault):
    kind: Literal["thruster-off"]


class JetFailure(Fault):
    """These jets stay shut. They count from 0, in the order of the jet file."""

    kind: Literal["jet-failure"]
    jets: Jets


class SensorOutage(Fault):
    """Neighbours and the host go unseen. Navigation and gyros carry on."""

    kind: Literal["sensor-outage"]


class Outflow(Fault):
    """Propellant escapes until the tank is empty, whether or not the spacecraft is alive."""

    direction: Triple | None = None
    """Of the push: in RTN, or in body axes with a `[body]`. By default it is drawn for each victim."""

    @field_validator("direction")
    @classmethod
    def _points_somewhere(cls, direction: Triple | None) -> Triple | None:
        if direction is not None and not any(direction):
            raise ValueError("points nowhere. Give one such as [0, 1, 0], or leave it out to have it drawn")
        return direction


class Leak(Outflow):
    kind: Literal["leak"]
    loss_m_s2: Positive = 1e-4
    """The delta-v that the tank loses each second."""
    thrust_share: Probability = 0.1
    """The share of that which pushes the spacecraft."""


class ThrusterStuck(Outflow):
    """One thruster stays open, or with a `[body]` these jets do."""

    kind: Literal["thruster-stuck"]
    throttle: Annotated[float, Field(gt=0, le=1)] = 1.0
    """The share of full thrust."""
    jets: Jets | None = None

    @model_validator(mode="after")
    def _one_way(self) -> Self:
        if self.jets and self.direction:
            raise ValueError("give jets or direction, not both: a jet has its own direction")
        return self


HARDWARE_FAULTS = (ThrusterDegraded, ThrusterOff, ThrusterStuck, Leak, JetFailure, SensorOutage)


class Health(NamedTuple):
    alive: Flags
    sighted: Flags
    efficiency: Vector
    jets: Matrix
    """spacecraft x jets: 1 where the jet works."""


def health_at(t_s: float, active_faults: tuple[ActiveFault, ...], count: int, jets: int) -> Health:
    health = Health(np.ones(count, bool), np.ones(count, bool), np.ones(count), np.ones((count, jets)))
    for active in active_faults:
        victims = np.flatnonzero(active.victims & active.in_effect(t_s))
        match active.fault:
            case Dead():
                health.alive[victims] = health.sighted[victims] = False
            case SensorOutage():
                health.sighted[victims] = False
            case ThrusterOff():
                health.efficiency[victims] = 0
            case ThrusterDegraded(efficiency=efficiency):
                health.efficiency[victims] *= efficiency
            case JetFailure(jets=failed):
                health.jets[victims[:, None], np.array(failed)] = 0
    return health
