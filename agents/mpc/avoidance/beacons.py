"""What a spacecraft broadcasts: a `Header`, and then a `Burn` for each of its coming burns."""

from typing import Annotated, Any

import numpy as np
from numpy.typing import NDArray

from ....astro.motion import NO_THRUST, Three
from ....astro.rigid_body import dot
from ....core.arrays import Layout, Matrix, Octets, Vector, record_type
from ....core.kernels import helper, kernel

TOPIC = 128
_TOO_SMALL_TO_ANNOUNCE_M_S = 1e-5
"""It moves the spacecraft by under 20 cm in an orbit."""


class Header:
    stuck: Annotated[int, "<u4"]
    """1 says "I cannot give way"."""
    state: Annotated[Vector, ("<f4", 6)]
    """At the start of the tick in which the beacon was made."""


class Burn:
    step: Annotated[int, "<i4"]
    """On the air it counts from the beacon's own tick."""
    dv_m_s: Annotated[Vector, ("<f4", 3)]


HEADER, BURN = record_type(Header), record_type(Burn)
HEADER_BYTES, BURN_BYTES = HEADER.itemsize, BURN.itemsize
Burns = Annotated[NDArray[Any], Layout(BURN, 1)]


@helper
def dv_of(burn: Burn) -> Three:
    return np.float64(burn.dv_m_s[0]), np.float64(burn.dv_m_s[1]), np.float64(burn.dv_m_s[2])


@helper
def burn_at(burns: Burns, step: int) -> Three:
    for i in range(len(burns)):
        if burns[i].step == step:
            return dv_of(burns[i])
    return NO_THRUST


@kernel
def beacon(state: Vector, stuck: bool, planned: Matrix, step: int, span_steps: int, most_burns: int) -> Octets:
    """Announce the burns that are planned from this step on, within the span."""
    body = np.empty(HEADER_BYTES + BURN_BYTES * most_burns, np.uint8)
    header, burns, count = body[:HEADER_BYTES].view(HEADER)[0], body[HEADER_BYTES:].view(BURN), 0
    header.stuck = stuck
    for axis in range(6):
        header.state[axis] = state[axis]
    for k in range(step, min(step + span_steps, len(planned))):
        dv = (planned[k, 0], planned[k, 1], planned[k, 2])
        if dot(dv, dv) > _TOO_SMALL_TO_ANNOUNCE_M_S**2 and count < most_burns:
            burns[count].step = k - step
            for axis in range(3):
                burns[count].dv_m_s[axis] = dv[axis]
            count += 1
    return body[: HEADER_BYTES + BURN_BYTES * count]
