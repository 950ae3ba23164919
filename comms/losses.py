"""What can befall one packet on its way to one recipient, on any channel."""

import math
from typing import NamedTuple

import numpy as np

from ..astro.constants import EARTH_RADIUS_M
from ..core.arrays import IndexMatrix, Indices, Vector
from ..core.clock import SLACK_S
from ..core.draws import one_uniform
from ..core.kernels import helper, kernel, lean_helper
from .conditions import Faults, Radios, Record, Scene, Tables
from .faults import APART, BURSTY, DEAF, JAMMED, MUTE
from .link_budget import flux_w_m2, packet_error_rate
from .link_log import ARRIVES, CAUSES

_LOSS, _JAM, _NOISE, _OCCULTED = map(CAUSES.index, ("loss", "jam", "noise", "occulted"))
COLLISION = CAUSES.index("collision")
_SLOTS_PER_RENEWAL = 8
_FLAWLESS_EB_N0 = 60.0
"""Above this ratio, even the longest packet is less likely to fail than the smallest draw."""


class Hop(NamedTuple):
    """The times are those at which the first bit and the last leave the sender."""

    sender: int
    recipient: int
    first_s: float
    last_s: float
    latency_s: float


@kernel
def cuts(
    radios: Radios, faults: Faults, effects: IndexMatrix, scene: Scene,
    senders: Indices, recipients: Indices, first_s: Vector, last_s: Vector, latencies_s: Vector,
) -> Indices:  # fmt: skip
    """The fate of each hop, as far as `cut` decides it."""
    tables, found = Tables(radios, faults, effects, scene), np.empty(len(senders), np.int64)
    for i in range(len(senders)):
        found[i] = cut(tables, Hop(senders[i], recipients[i], first_s[i], last_s[i], latencies_s[i]))
    return found


@kernel
def chances(
    radios: Radios, faults: Faults, effects: IndexMatrix, scene: Scene,
    senders: Indices, recipients: Indices, first_s: Vector, last_s: Vector, latencies_s: Vector,
    serials: Indices, sizes: Indices,
) -> Indices:  # fmt: skip
    """The fate of each hop, as far as `chance` decides it where packets do not interfere."""
    tables, found = Tables(radios, faults, effects, scene), np.empty(len(senders), np.int64)
    for i in range(len(senders)):
        hop, bits = Hop(senders[i], recipients[i], first_s[i], last_s[i], latencies_s[i]), 8.0 * sizes[i]
        found[i] = chance(tables, hop, serials[i], bits, bits / (last_s[i] - first_s[i]), 0.0)
    return found


@lean_helper
def cut(tables: Tables, hop: Hop) -> int:
    """Whether a fault or the Earth stands in its way at any time, from its first bit to its last."""
    for row in range(len(tables.faults)):
        fault, sender, recipient = (
            tables.faults[row],
            tables.effects[row, hop.sender],
            tables.effects[row, hop.recipient],
        )
        if (sender & MUTE or (sender ^ recipient) & APART) and _meets_sender(fault, hop):
            return fault.cause
        if recipient & DEAF and _meets_recipient(fault, hop):
            return fault.cause
    hidden = _is_hidden(tables.radios[hop.sender], tables.radios[hop.recipient], tables.scene[0].orbit_radius_m)
    return _OCCULTED if hidden else ARRIVES


@lean_helper
def chance(tables: Tables, hop: Hop, serial: int, bits: float, rate_bps: float, interference_w_m2: float) -> int:
    """Whether it is lost at random: to wrong bits, in a burst, or to `loss`. `serial` keys the draws."""
    sender, recipient, scene = tables.radios[hop.sender], tables.radios[hop.recipient], tables.scene[0]
    if recipient.noise_j_m2:
        # One draw is held against ever more noise, so that the blame falls on what tipped the balance.
        signal, draw = signal_w_m2(sender, recipient), one_uniform(scene.noise_draws, hop.sender, serial, hop.recipient)
        noise = recipient.noise_j_m2 * rate_bps
        for cause, more in ((_NOISE, 0.0), (_JAM, _jamming_w_m2(tables, hop)), (COLLISION, interference_w_m2)):
            noise += more
            matters = (more > 0 or cause == _NOISE) and signal < _FLAWLESS_EB_N0 * noise
            if matters and draw < packet_error_rate(signal / noise, bits):
                return cause
    for row in range(len(tables.faults)):
        fault, effects = tables.faults[row], tables.effects[row]
        if (effects[hop.sender] & BURSTY and _meets_sender(fault, hop)) or (
            effects[hop.recipient] & BURSTY and _meets_recipient(fault, hop)
        ):
            odds = fault.loss_bad if _in_bad_state(fault, hop) else fault.loss_good
            if one_uniform(fault.loss_draws, hop.sender, serial, hop.recipient) < odds:
                return fault.cause
    loss = max(sender.loss, recipient.loss)
    return _LOSS if loss and one_uniform(scene.loss_draws, hop.sender, serial, hop.recipient) < loss else ARRIVES


@helper
def distance_squared_m2(one: Record, other: Record) -> float:
    return (one.x_m - other.x_m) ** 2 + (one.y_m - other.y_m) ** 2 + (one.z_m - other.z_m) ** 2


@helper
def signal_w_m2(source: Record, receiver: Record) -> float:
    return flux_w_m2(source.eirp_w, distance_squared_m2(source, receiver))


@helper
def lasts_into(fault: Record, from_s: float, to_s: float) -> bool:
    return fault.start_s <= to_s + SLACK_S and from_s + SLACK_S < fault.end_s


@helper
def _meets_sender(fault: Record, hop: Hop) -> bool:
    """A packet whose last bit leaves just as the fault starts has got away."""
    return lasts_into(fault, hop.first_s, max(hop.first_s, hop.last_s - 2 * SLACK_S))


@helper
def _meets_recipient(fault: Record, hop: Hop) -> bool:
    return lasts_into(fault, hop.first_s + hop.latency_s, hop.last_s + hop.latency_s)


@lean_helper
def _jamming_w_m2(tables: Tables, hop: Hop) -> float:
    total, recipient = 0.0, tables.radios[hop.recipient]
    for row in range(len(tables.faults)):
        jammer = tables.faults[row]
        aimed = tables.effects[row, hop.recipient] & JAMMED and _meets_sender(jammer, hop)
        if aimed and not _is_hidden(jammer, recipient, tables.scene[0].orbit_radius_m):
            total += signal_w_m2(jammer, recipient)
    return total


@helper
def _is_hidden(one: Record, other: Record, orbit_radius_m: float) -> bool:
    """Whether the line between them passes through the Earth, taken as a sphere."""
    if not orbit_radius_m:
        return False
    x, y, z = one.x_m + orbit_radius_m, one.y_m, one.z_m
    inwards = x * (one.x_m - other.x_m) + y * (one.y_m - other.y_m) + z * (one.z_m - other.z_m)
    length_squared = distance_squared_m2(one, other)
    return 0 < inwards < length_squared and x * x + y * y + z * z - inwards**2 / length_squared < EARTH_RADIUS_M**2


@helper
def _in_bad_state(fault: Record, hop: Hop) -> bool:
    # A two-state chain is the same as one that, at a fixed rate, forgets its state and draws it anew.
    # So look back to the last such renewal: no state is kept, and the answer depends on time alone.
    low, high = min(hop.sender, hop.recipient), max(hop.sender, hop.recipient)
    slot = int(hop.first_s * fault.renewal_hz * _SLOTS_PER_RENEWAL)
    while one_uniform(fault.renewal_draws, low, high, slot) < math.exp(-1 / _SLOTS_PER_RENEWAL):
        slot -= 1
    return one_uniform(fault.state_draws, low, high, slot) < fault.bad_share
