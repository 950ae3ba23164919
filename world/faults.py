"""The kinds of `[[faults]]` that strike a spacecraft's hardware. They act from the start of a tick."""

from typing import Annotated, Literal, NamedTuple

import numpy as np
from pydantic import Field

from ..comms.faults import Dead
from ..core.arrays import Flags, Matrix, Vector
from ..core.faults import ActiveFault, Fault
from ..core.section import Probability


class ThrusterDegraded(Fault):
    kind: Literal["thruster-degraded"]
    efficiency: Probability = 0.5
    """The share of the commanded thrust that is delivered."""


class ThrusterOff(Fault):
    kind: Literal["thruster-off"]


class JetFailure(Fault):
    """These jets stay shut. They count from 0, in the order of the jet file."""

    kind: Literal["jet-failure"]
    jets: Annotated[tuple[Annotated[int, Field(ge=0)], ...], Field(min_length=1)]


class SensorOutage(Fault):
    """Neighbours and the host go unseen. Navigation and gyros carry on."""

    kind: Literal["sensor-outage"]


HARDWARE_FAULTS = (ThrusterDegraded, ThrusterOff, JetFailure, SensorOutage)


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
