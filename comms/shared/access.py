"""When a radio may take a shared channel. Each decides by its own clock, and by what it hears itself."""

import math

from ...core.clock import SLACK_S
from ...core.kernels import helper
from ..conditions import Record
from ..records import HEADER_BYTES

ACCESS = ("aloha", "slotted-aloha", "csma", "tdma")
ALOHA, SLOTTED_ALOHA, CSMA, TDMA = range(len(ACCESS))
BACKOFF_AIR_TIMES = 16
"""With 50 to 200 radios that all have packets waiting, this keeps CSMA near its best rate of attempts."""
_NEARLY = 1e-6
"""Of a slot. Rounding must not make a radio miss the slot that it has been waiting for."""
_SLIVER = 0.01
"""Of a TDMA slot: too little to start a packet in."""


@helper
def allowed_s(rules: Record, radio: int, count: int, ready_s: float, exchange_s: float, answer_s: float) -> float:
    """The first moment from `ready_s` on at which the timetable lets it start.

    `exchange_s` is the air time of the packet and of its acknowledgement, which alone takes `answer_s`.
    """
    if rules.access == SLOTTED_ALOHA:
        slot_s = rules.slot_s if rules.slot_s > 0 else exchange_s
        return math.ceil(ready_s / slot_s - _NEARLY) * slot_s
    if rules.access == TDMA:
        slot = _slot_at(rules, ready_s)
        if slot % count == radio and room_s(rules, ready_s, answer_s) >= min(exchange_s, _SLIVER * rules.slot_s):
            return max(ready_s, slot * rules.slot_s)
        first = math.ceil(ready_s / rules.slot_s - _NEARLY)
        return (first + (radio - first) % count) * rules.slot_s
    return ready_s


@helper
def room_s(rules: Record, now_s: float, answer_s: float) -> float:
    """How long it may send at a stretch. Under TDMA, what does not fit goes on in its next slots."""
    if rules.access != TDMA:
        return math.inf
    # Only a fault can slow a radio so much that the acknowledgement would take half of the slot.
    return (_slot_at(rules, now_s) + 1) * rules.slot_s - now_s - min(answer_s, rules.slot_s / 2) + margin_s(now_s) / 4


@helper
def senses_carrier(rules: Record, receiver: Record, now_s: float, rate_bps: float) -> bool:
    """CSMA knows the channel as it was `sense_s` ago, and so two who start within that time collide."""
    then_s = now_s - sense_s(rules, rate_bps)
    busy = receiver.busy_from_s < then_s < receiver.busy_to_s - margin_s(now_s)
    return rules.access == CSMA and (busy or then_s < receiver.earlier_to_s - margin_s(now_s))


@helper
def sense_s(rules: Record, rate_bps: float) -> float:
    return rules.sense_s if rules.sense_s >= 0 else 8 / rate_bps


@helper
def backoff_window_s(rules: Record, air_s: float) -> float:
    return rules.backoff_s if rules.backoff_s > 0 else BACKOFF_AIR_TIMES * air_s


@helper
def courtesy_window_s(rules: Record, heard: int, air_s: float) -> float:
    """The longest pause of CSMA between two packets of its own, without which it would never let go.

    It grows with the packets that others have sent since its last, so that a radio that is alone loses little.
    """
    return min((heard + 0.25) * air_s, backoff_window_s(rules, air_s))


@helper
def acknowledgement_s(rules: Record, recipient: int, rate_bps: float) -> float:
    """It is a bare header, sent at once and at the rate of the packet that it answers."""
    return 8 * HEADER_BYTES / rate_bps if rules.retries and recipient >= 0 else 0.0


@helper
def margin_s(t_s: float) -> float:
    """Packets that overlap by less than this only touch: it is what rounding can do to a time."""
    return max(SLACK_S, 4e-15 * t_s)


@helper
def _slot_at(rules: Record, t_s: float) -> int:
    return math.floor(t_s / rules.slot_s + _NEARLY)
