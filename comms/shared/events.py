"""One tick of a shared channel, event by event in continuous time: what each transmitter does, and when."""

import math

import numpy as np

from ...core.arrays import IndexMatrix, Indices, Out
from ...core.draws import one_uniform
from ...core.kernels import kernel, lean_helper
from ..channel import BURST, Bursts
from ..conditions import Faults, Radios, Record, Scene, Tables
from ..faults import SLOWED
from ..link_log import ARRIVES, CAUSES
from ..losses import lasts_into
from ..records import HEADER_BYTES
from . import access, reception
from .state import (
    COMING,
    DONE,
    IDLE,
    LISTENING,
    PAUSED,
    READY,
    SENDING,
    WAITING,
    Air,
    AirCopies,
    Queued,
    Receivers,
    Rules,
    Totals,
    Transmitters,
)

_RANGE, _TRANSMIT_QUEUE = CAUSES.index("range"), CAUSES.index("transmit_queue")
_TRY, _ANSWER = 1 << 40, 1 << 60
"""Added to a packet's serial, so that each try and each acknowledgement has draws of its own."""


@kernel
def fly_tick(
    radios: Radios, faults: Faults, effects: IndexMatrix, scene: Scene, offsets: Indices, members: Indices,
    rules: Rules, packets: Out[Queued], transmitters: Out[Transmitters], receivers: Out[Receivers],
    copies: Out[AirCopies], totals: Out[Totals], dropped: Out[Indices], agenda: Out[Indices],
) -> tuple[IndexMatrix, Bursts]:  # fmt: skip
    """The arguments are the fields of `Air`. Returns what arrives, as rows of packet and recipient, and the bursts."""
    tables = Tables(radios, faults, effects, scene)
    air = Air(tables, offsets, members, rules, packets, transmitters, receivers, copies, totals, dropped, agenda)
    _open_tick(air)
    arrivals = np.empty((len(members) + 2 * len(radios), 2), np.int64)
    bursts = np.empty(len(packets) + len(radios), BURST)
    while not _run(air, arrivals, bursts):
        if totals[0].bursts == len(bursts):
            bursts = np.concatenate((bursts, bursts))
        else:
            arrivals = np.concatenate((arrivals, arrivals))
    _close_tick(air)
    return arrivals[: totals[0].arrivals], bursts[: totals[0].bursts]


@lean_helper
def _open_tick(air: Air) -> None:
    count = len(air.transmitters)
    for number in range(count):
        own = air.transmitters[number]
        if own.stage == SENDING:  # faint signals are reckoned anew, since everyone has moved
            reception.add_faint_signal(air, own, 1.0)
        elif own.stage == IDLE and own.packet < own.last:
            own.stage, own.next_s = READY, air.packets[own.packet].handed_s
        elif own.stage == READY and number < len(air.receivers):  # its packet may have been refused since
            waits = own.packet < own.last
            own.stage, own.next_s = (
                (READY, max(own.next_s, air.packets[own.packet].handed_s)) if waits else (IDLE, math.inf)
            )
    for place in range(2 * count - 1, 0, -1):
        air.agenda[place] = place - count if place >= count else _earlier(air, place)


@lean_helper
def _run(air: Air, arrivals: IndexMatrix, bursts: Bursts) -> bool:
    """Until the tick is over, which it says, or until either table may be too short for the next event."""
    end_s = air.rules[0].next_s - access.margin_s(air.rules[0].next_s) / 2
    while air.transmitters[air.agenda[1]].next_s < end_s:
        totals = air.totals[0]
        if totals.arrivals + len(air.receivers) > len(arrivals) or totals.bursts == len(bursts):
            return False
        number = air.agenda[1]
        own = air.transmitters[number]
        if own.stage == SENDING:
            _stop_sending(air, number, arrivals)
        elif own.stage == LISTENING:
            _stop_listening(air, own)
        elif number >= len(air.receivers) or _may_start(air, own):
            _send(air, number)
            burst, totals.bursts = bursts[totals.bursts], totals.bursts + 1
            burst.first_s, burst.from_s, burst.to_s, burst.sender = own.first_s, own.from_s, own.to_s, own.radio
            burst.serial = air.packets[own.packet].serial if number < len(air.receivers) else -1
        _reschedule(air, number)
    return True


@lean_helper
def _close_tick(air: Air) -> None:
    for own in air.transmitters:
        _admit(air, own, air.rules[0].next_s)
        if own.stage in (SENDING, PAUSED):
            reception.apply_faults(air, own, air.rules[0].next_s)


@lean_helper
def _may_start(air: Air, own: Record) -> bool:
    """If not, it has set itself another time, or another packet."""
    rules, home, now_s, packet = air.rules[0], air.receivers[own.radio], own.next_s, air.packets[own.packet]
    _admit(air, own, now_s)
    if packet.stage == DONE:  # the queue had no room for it
        _next_packet(air, own, now_s)
        return False
    if own.stage == READY:
        own.rate_bps, own.size_bytes, own.recipient = (
            _rate_bps(air, own.radio, now_s),
            packet.size_bytes,
            packet.recipient,
        )
        own.serial, own.left_s = packet.serial + packet.tries * _TRY, 8 * packet.size_bytes / own.rate_bps
    answer_s = access.acknowledgement_s(rules, own.recipient, own.rate_bps)
    ready_s = max(now_s, home.reserved_to_s)
    start_s = access.allowed_s(rules, own.radio, len(air.receivers), ready_s, own.left_s + answer_s, answer_s)
    if start_s > now_s + access.margin_s(now_s) / 4:
        own.next_s = start_s
        return False
    if not access.senses_carrier(rules, home, now_s, own.rate_bps):
        return True
    if own.backoffs == rules.backoffs:
        home.dropped += 1
        _settle(air, own, _TRANSMIT_QUEUE)
        _next_packet(air, own, now_s)
    else:
        own.backoffs += 1
        clear_s = max(now_s, home.busy_to_s + access.sense_s(rules, own.rate_bps))
        own.next_s = clear_s + _draw(air, own, own.backoffs) * access.backoff_window_s(rules, own.left_s)
    return False


@lean_helper
def _send(air: Air, number: int) -> None:
    own, rules, totals = air.transmitters[number], air.rules[0], air.totals[0]
    now_s, stretch_s = own.next_s, own.left_s
    if own.stage == READY:
        own.first_s = now_s
        reception.find_audience(air, number)
    if number >= len(air.receivers):
        totals.acknowledgements += 1
    else:
        stretch_s = min(
            stretch_s, access.room_s(rules, now_s, access.acknowledgement_s(rules, own.recipient, own.rate_bps))
        )
        if own.stage == READY and air.packets[own.packet].tries:
            totals.repeats, totals.repeated_bytes = totals.repeats + 1, totals.repeated_bytes + own.size_bytes
    own.stage, own.from_s, own.to_s, own.left_s = SENDING, now_s, now_s + stretch_s, own.left_s - stretch_s
    # It goes off the air a hair early, and so before anyone who starts just as it ends.
    own.next_s = max(own.to_s - access.margin_s(own.to_s), now_s)
    reception.key_up(air, number)


@lean_helper
def _stop_sending(air: Air, number: int, arrivals: IndexMatrix) -> None:
    own = air.transmitters[number]
    reception.key_down(air, number)
    if own.left_s > 0:
        own.stage, own.next_s = PAUSED, own.to_s
        return
    reception.apply_faults(air, own, own.to_s)
    fate, heard, is_answer = _RANGE, 0, number >= len(air.receivers)
    for copy in air.copies[own.copies_from : own.copies_to]:
        if own.recipient in (-1, copy.receiver):
            fate, heard = reception.final_fate(air, own, copy), heard + 1
            if fate == ARRIVES and not is_answer:
                _arrive(air, own, copy.receiver, arrivals)
            elif own.recipient < 0:
                air.dropped[fate] += 1
    if is_answer:
        air.transmitters[own.recipient].acknowledged = fate == ARRIVES
        own.stage, own.next_s = IDLE, math.inf
        return
    if own.recipient < 0 and heard:
        air.totals[0].copies += heard - 1
        air.packets[own.packet].arrived = True  # or is in the accounts as lost, copy by copy
    answer_s = access.acknowledgement_s(air.rules[0], own.recipient, own.rate_bps)
    own.stage, own.next_s, own.fate, own.acknowledged = LISTENING, own.to_s + answer_s, fate, not answer_s
    if not answer_s:
        own.next_s = own.to_s - access.margin_s(own.to_s)
    elif fate == ARRIVES:
        _answer(air, own, answer_s)


@lean_helper
def _arrive(air: Air, own: Record, recipient: int, arrivals: IndexMatrix) -> None:
    packet, totals = air.packets[own.packet], air.totals[0]
    if not packet.arrived:  # a repeat of what it has already is acknowledged again, and no more
        packet.first_s, packet.last_s, packet.arrived = own.first_s, own.to_s, own.recipient >= 0
        arrivals[totals.arrivals, 0], arrivals[totals.arrivals, 1] = own.packet, recipient
        totals.arrivals += 1


@lean_helper
def _answer(air: Air, own: Record, answer_s: float) -> None:
    number = len(air.receivers) + own.recipient
    answer = air.transmitters[number]
    answer.recipient, answer.size_bytes, answer.rate_bps = own.radio, HEADER_BYTES, own.rate_bps
    answer.stage, answer.next_s, answer.left_s, answer.serial = READY, own.to_s, answer_s, own.serial + _ANSWER
    home = air.receivers[own.recipient]
    home.reserved_to_s = max(home.reserved_to_s, own.to_s + answer_s)
    _reschedule(air, number)


@lean_helper
def _stop_listening(air: Air, own: Record) -> None:
    """The packet is done with, or is to be repeated."""
    rules, home, packet = air.rules[0], air.receivers[own.radio], air.packets[own.packet]
    now_s, air_s = max(own.next_s, own.to_s), 8 * own.size_bytes / own.rate_bps
    home.unacknowledged += not own.acknowledged
    if own.acknowledged or packet.tries == rules.retries:
        _admit(air, own, own.next_s)
        _settle(air, own, own.fate)
        if rules.access == access.CSMA:
            pause_s = _draw(air, own, 0) * access.courtesy_window_s(rules, home.heard, air_s)
            now_s += access.sense_s(rules, own.rate_bps)
            now_s += pause_s if own.queued_bytes else 0.0
        _next_packet(air, own, now_s)
    else:
        wait_s = 0.0 if rules.access == access.TDMA else _draw(air, own, 0) * access.backoff_window_s(rules, air_s)
        own.stage, own.next_s, own.backoffs, packet.tries = READY, now_s + wait_s, 0, packet.tries + 1
    home.heard = 0


@lean_helper
def _settle(air: Air, own: Record, fate: int) -> None:
    """Take the packet in hand out of the queue. If it never arrived, this is why."""
    packet = air.packets[own.packet]
    packet.stage, own.queued_bytes = DONE, own.queued_bytes - packet.size_bytes
    if not packet.arrived:
        air.dropped[fate] += 1


@lean_helper
def _next_packet(air: Air, own: Record, ready_s: float) -> None:
    while own.packet < own.last and air.packets[own.packet].stage == DONE:
        own.packet += 1
    own.stage, own.next_s, own.backoffs = IDLE, math.inf, 0
    air.receivers[own.radio].reserved_to_s = max(air.receivers[own.radio].reserved_to_s, ready_s)
    if own.packet < own.last:
        own.stage, own.next_s = READY, max(ready_s, air.packets[own.packet].handed_s)


@lean_helper
def _admit(air: Air, own: Record, now_s: float) -> None:
    """Queue what has been handed over by now. That can wait until the queue is about to shrink, or to be read."""
    while own.admitted < own.last and air.packets[own.admitted].handed_s <= now_s:
        packet, own.admitted = air.packets[own.admitted], own.admitted + 1
        if packet.stage == COMING and own.queued_bytes + packet.size_bytes <= air.tables.radios[own.radio].queue_bytes:
            packet.stage, own.queued_bytes = WAITING, own.queued_bytes + packet.size_bytes
        elif packet.stage == COMING:
            packet.stage = DONE
            air.dropped[_TRANSMIT_QUEUE] += 1
            air.receivers[own.radio].dropped += 1


@lean_helper
def _rate_bps(air: Air, radio: int, now_s: float) -> float:
    rate_bps, faults = air.tables.radios[radio].rate_bps, air.tables.faults
    for row in range(len(faults)):
        if air.tables.effects[row, radio] & SLOWED and lasts_into(faults[row], now_s, now_s):
            rate_bps = min(rate_bps, faults[row].rate_bps)
    return rate_bps


@lean_helper
def _draw(air: Air, own: Record, key: int) -> float:
    return one_uniform(air.rules[0].backoff_draws, own.radio, own.serial, key)


@lean_helper
def _reschedule(air: Air, number: int) -> None:
    place = (len(air.transmitters) + number) // 2
    while place:
        air.agenda[place] = _earlier(air, place)
        place //= 2


@lean_helper
def _earlier(air: Air, place: int) -> int:
    one, other = air.agenda[2 * place], air.agenda[2 * place + 1]
    return other if air.transmitters[other].next_s < air.transmitters[one].next_s else one
