"""What a spacecraft broadcasts: a `Header`, and then a `Burn` for each of its coming burns."""

import struct
from typing import Annotated, Any

import numpy as np
from numpy.typing import NDArray

from ....astro.motion import NO_THRUST, Three
from ....astro.rigid_body import dot, plus
from ....core.arrays import Layout, Matrix, Vector, record_type
from ....core.kernels import helper, kernel, lean_helper
from .encounters import three

TOPIC = 128
FOR_EVER = 10**9
_TOO_SMALL_TO_ANNOUNCE_M_S = 1e-5
"""It moves the spacecraft by under 20 cm in an orbit."""
_SLIGHT_PUSH_M_S = 1e-3
"""Over the whole span. A neighbour would not screen again for so little."""


class Header:
    stuck: Annotated[int, "u1"]
    """1 says "I cannot give way"."""
    quiet_steps: Annotated[int, "u1"]
    """For how many ticks it may now say nothing, unless its plan changes."""
    serial: Annotated[int, "<u2"]
    """It moves on whenever the burns differ from those of the beacon before."""
    state: Annotated[Vector, ("<f4", 6)]
    """At the start of the tick in which the beacon was made."""


class Burn:
    """The same delta-v in each of several steps. Where two overlap they add."""

    step: Annotated[int, "<i2"]
    """The first. On the air it is the last 16 bits of the tick, so that an unchanged plan reads the same each time."""
    count: Annotated[int, "<i2"]
    dv_m_s: Annotated[Vector, ("<f4", 3)]


HEADER, BURN = record_type(Header), record_type(Burn)
HEADER_BYTES, BURN_BYTES = HEADER.itemsize, BURN.itemsize
Burns = Annotated[NDArray[Any], Layout(BURN, 1)]
pack_header = struct.Struct("<BBH6f").pack
"""Takes the fields of a `Header`, with the state as six numbers."""


@helper
def dv_of(burn: Burn) -> Three:
    return np.float64(burn.dv_m_s[0]), np.float64(burn.dv_m_s[1]), np.float64(burn.dv_m_s[2])


@lean_helper
def _begun(burns: Burns, step: int) -> int:
    """How many of the burns, but for the last, start by this step."""
    low, high = 0, len(burns) - 1
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if burns[middle].step <= step else (low, middle)
    return low


@lean_helper
def burn_at(burns: Burns, step: int) -> Three:
    """The burns are in order and apart, except that the last may overlap the others."""
    dv, low = NO_THRUST, _begun(burns, step)
    if low and step - burns[low - 1].step < burns[low - 1].count:
        dv = dv_of(burns[low - 1])
    if len(burns) and 0 <= step - burns[-1].step < burns[-1].count:
        dv = plus(dv, dv_of(burns[-1]), 1.0)
    return dv


@lean_helper
def steady_until(burns: Burns, step: int) -> int:
    """The first later step at which `burn_at` may give something else."""
    until, begun = FOR_EVER, _begun(burns, step)
    for i in (max(begun - 1, 0), begun, len(burns) - 1):
        if 0 <= i < len(burns):
            change = burns[i].step if burns[i].step > step else burns[i].step + burns[i].count
            until = change if step < change < until else until
    return until


@kernel
def announced_burns(
    planned: Matrix, push_m_s2: Vector, step_s: float, first_tick: int, step: int, span_steps: int, most_burns: int
) -> Burns:
    """Those that are planned from this step on, within the span, and the disturbance as one more.

    `first_tick` is that of the plan's step 0.
    """
    burns, count, k = np.empty(most_burns + 1, BURN), 0, step
    while k < min(step + span_steps, len(planned)) and count < most_burns:
        dv, first, k = three(planned[k]), k, k + 1
        if dot(dv, dv) > _TOO_SMALL_TO_ANNOUNCE_M_S**2:
            while k < len(planned) and three(planned[k]) == dv:
                k += 1
            _fill(burns[count], first_tick + first, k - first, dv)
            count += 1
    dv = plus(NO_THRUST, three(push_m_s2), step_s)
    if dot(dv, dv) * span_steps**2 > _SLIGHT_PUSH_M_S**2:
        _fill(burns[count], first_tick, len(planned), dv)  # from the window's start, so that it reads the same
        count += 1
    return burns[:count]


@helper
def ticks_from(tick: int, on_air: int) -> int:
    """How long after this tick a burn starts, given its `step` as it is on the air."""
    return (int(on_air) - int(tick) + 2**15) % 2**16 - 2**15


@helper
def _fill(burn: Burn, tick: int, count: int, dv: Three) -> None:
    burn.step, burn.count = ticks_from(0, tick), count
    burn.dv_m_s[0], burn.dv_m_s[1], burn.dv_m_s[2] = dv
