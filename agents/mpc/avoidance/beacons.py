"""What a spacecraft broadcasts: a `Header`, and then a `Burn` for each of its coming burns."""

from typing import Annotated, Any

import numpy as np
from numpy.typing import NDArray

from ....astro.motion import NO_THRUST, Three
from ....astro.rigid_body import dot, plus
from ....core.arrays import Layout, Matrix, Octets, Vector, record_type
from ....core.kernels import helper, kernel
from .encounters import three

TOPIC = 128
_TOO_SMALL_TO_ANNOUNCE_M_S = 1e-5
"""It moves the spacecraft by under 20 cm in an orbit."""
_SLIGHT_PUSH_M_S = 1e-3
"""Over the whole span. A neighbour would not screen again for so little."""


class Header:
    stuck: Annotated[int, "<u2"]
    """1 says "I cannot give way"."""
    quiet_steps: Annotated[int, "<u2"]
    """For how many ticks it may now say nothing, unless its plan changes."""
    state: Annotated[Vector, ("<f4", 6)]
    """At the start of the tick in which the beacon was made."""


class Burn:
    """The same delta-v in each of several steps. Where two overlap they add."""

    step: Annotated[int, "<i2"]
    """The first. On the air it counts from the beacon's own tick."""
    count: Annotated[int, "<i2"]
    dv_m_s: Annotated[Vector, ("<f4", 3)]


HEADER, BURN = record_type(Header), record_type(Burn)
HEADER_BYTES, BURN_BYTES = HEADER.itemsize, BURN.itemsize
Burns = Annotated[NDArray[Any], Layout(BURN, 1)]


@helper
def dv_of(burn: Burn) -> Three:
    return np.float64(burn.dv_m_s[0]), np.float64(burn.dv_m_s[1]), np.float64(burn.dv_m_s[2])


@helper
def burn_at(burns: Burns, step: int) -> Three:
    """The burns are in order and apart, except that the last may overlap the others."""
    dv, low, high = NO_THRUST, 0, len(burns) - 1
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if burns[middle].step <= step else (low, middle)
    if low and step - burns[low - 1].step < burns[low - 1].count:
        dv = dv_of(burns[low - 1])
    if len(burns) and 0 <= step - burns[-1].step < burns[-1].count:
        dv = plus(dv, dv_of(burns[-1]), 1.0)
    return dv


@kernel
def beacon(
    state: Vector, stuck: bool, quiet_steps: int, planned: Matrix, push_m_s2: Vector, step_s: float,
    step: int, span_steps: int, most_burns: int,
) -> Octets:  # fmt: skip
    """Announce the burns that are planned from this step on, within the span, and the disturbance as one more."""
    body = np.empty(HEADER_BYTES + BURN_BYTES * (most_burns + 1), np.uint8)
    header, burns, count = body[:HEADER_BYTES].view(HEADER)[0], body[HEADER_BYTES:].view(BURN), 0
    header.stuck, header.quiet_steps = stuck, quiet_steps
    for axis in range(6):
        header.state[axis] = state[axis]
    k = step
    while k < min(step + span_steps, len(planned)) and count < most_burns:
        dv, first, k = three(planned[k]), k, k + 1
        if dot(dv, dv) > _TOO_SMALL_TO_ANNOUNCE_M_S**2:
            while k < len(planned) and three(planned[k]) == dv:
                k += 1
            _fill(burns[count], first - step, k - first, dv)
            count += 1
    dv = plus(NO_THRUST, three(push_m_s2), step_s)
    if dot(dv, dv) * span_steps**2 > _SLIGHT_PUSH_M_S**2:
        _fill(burns[count], -step, len(planned), dv)  # from the window's start, so that it reads the same each tick
        count += 1
    return body[: HEADER_BYTES + BURN_BYTES * count]


@helper
def _fill(burn: Burn, step: int, count: int, dv: Three) -> None:
    burn.step, burn.count = step, count
    burn.dv_m_s[0], burn.dv_m_s[1], burn.dv_m_s[2] = dv
