"""What the radios hear of a shared channel, as carriers come and go.

A packet is received only if it outweighs all others together, so a receiver follows at most one at a time.
That keeps the work for a packet in proportion to its audience, however many overlap.
"""

from ...core.kernels import helper, lean_helper
from .. import losses
from ..conditions import Record
from ..link_log import ARRIVES, CAUSES
from ..losses import COLLISION, Hop
from .access import margin_s
from .state import Air

_HALF_DUPLEX = CAUSES.index("half_duplex")


@lean_helper
def find_audience(air: Air, number: int) -> None:
    """Make the copies of the packet that this transmitter starts. Each has rows of its own for them."""
    own, radios = air.transmitters[number], air.tables.radios
    first, last = air.offsets[own.radio], air.offsets[own.radio + 1]
    own.copies_from = air.rules[0].first_free + number // len(radios) * len(air.members) + first
    own.copies_to = own.copies_from + last - first
    for link in range(first, last):
        copy = air.copies[own.copies_from + link - first]
        copy.receiver, copy.fate, copy.worst_w_m2 = air.members[link], ARRIVES, 0.0


@lean_helper
def key_up(air: Air, number: int) -> None:
    """This transmitter goes on the air, from its `from_s` to its `to_s`."""
    own, radios, capture = air.transmitters[number], air.tables.radios, air.rules[0].capture
    home = air.receivers[own.radio]
    home.own_to_s, home.own_s = own.to_s, home.own_s + own.to_s - own.from_s
    home.locked = -1
    _note_carrier(home, own)
    for copy in air.copies[own.copies_from : own.copies_to]:
        copy.signal_w_m2 = signal = _signal_w_m2(air, own, copy.receiver, radios[copy.receiver])
        if not signal:
            continue
        receiver = air.receivers[copy.receiver]
        others = max(receiver.level_w_m2 - receiver.locked_w_m2, 0.0) + signal
        if receiver.locked >= 0 and not receiver.locked_w_m2 > capture * others:
            receiver.locked, receiver.garbled = -1, receiver.garbled + 1
        listening = receiver.own_to_s <= own.from_s + margin_s(own.from_s)
        if listening and (not receiver.carriers or signal > capture * receiver.level_w_m2):
            receiver.locked, receiver.locked_w_m2, receiver.worst_w_m2 = number, signal, 0.0
        receiver.level_w_m2 += signal
        receiver.carriers += 1
        receiver.heard += 1
        _note_interference(receiver)
        _note_carrier(receiver, own)
    add_faint_signal(air, own, 1.0)


@lean_helper
def key_down(air: Air, number: int) -> None:
    """It goes off the air. Whoever did not follow it throughout has lost the packet."""
    own = air.transmitters[number]
    began_s = own.from_s + margin_s(own.from_s)
    for copy in air.copies[own.copies_from : own.copies_to]:
        if not copy.signal_w_m2:
            continue
        receiver = air.receivers[copy.receiver]
        receiver.carriers -= 1
        receiver.level_w_m2 = max(receiver.level_w_m2 - copy.signal_w_m2, 0.0) if receiver.carriers else 0.0
        if receiver.locked == number:
            receiver.locked, copy.worst_w_m2 = -1, max(copy.worst_w_m2, receiver.worst_w_m2)
        elif copy.fate == ARRIVES:
            copy.fate = _HALF_DUPLEX if receiver.own_to_s > began_s else COLLISION
    add_faint_signal(air, own, -1.0)


@lean_helper
def apply_faults(air: Air, own: Record, to_s: float) -> None:
    """To its copies, for as much of the packet as lies in this tick. A fault takes the blame before a collision."""
    if not (len(air.tables.faults) or air.rules[0].has_link):
        return
    from_s = max(own.first_s, air.rules[0].now_s)
    for copy in air.copies[own.copies_from : own.copies_to]:
        if copy.fate in (ARRIVES, COLLISION, _HALF_DUPLEX):
            fate = losses.cut(air.tables, Hop(own.radio, copy.receiver, from_s, to_s, 0.0))
            copy.fate = copy.fate if fate == ARRIVES else fate


@lean_helper
def final_fate(air: Air, own: Record, copy: Record) -> int:
    """Once the last bit has gone."""
    if copy.fate != ARRIVES:
        return copy.fate
    hop = Hop(own.radio, copy.receiver, own.first_s, own.to_s, 0.0)
    return losses.chance(air.tables, hop, own.serial, 8.0 * own.size_bytes, own.rate_bps, copy.worst_w_m2)


@lean_helper
def add_faint_signal(air: Air, own: Record, sign: float) -> None:
    """With a link budget, a signal adds to the noise at any distance. Many faint ones can drown a packet."""
    radios = air.tables.radios
    if not air.rules[0].has_link or own.copies_to - own.copies_from == len(radios) - 1:
        return
    source = radios[own.radio]
    for number in range(len(radios)):
        radio, receiver = radios[number], air.receivers[number]
        if losses.distance_squared_m2(source, radio) > (source.reach_m * radio.keenness) ** 2:
            receiver.faint_w_m2 = max(receiver.faint_w_m2 + sign * _signal_w_m2(air, own, number, radio), 0.0)
            _note_interference(receiver)


@lean_helper
def _signal_w_m2(air: Air, own: Record, number: int, radio: Record) -> float:
    """What cannot be received does not disturb either."""
    cut = losses.cut(air.tables, Hop(own.radio, number, own.from_s, own.from_s, 0.0)) != ARRIVES
    return 0.0 if cut else losses.signal_w_m2(air.tables.radios[own.radio], radio)


@helper
def _note_interference(receiver: Record) -> None:
    interference = max(receiver.level_w_m2 - receiver.locked_w_m2, 0.0) + receiver.faint_w_m2
    receiver.worst_w_m2 = max(receiver.worst_w_m2, interference)


@helper
def _note_carrier(receiver: Record, own: Record) -> None:
    if own.from_s > receiver.busy_to_s + margin_s(own.from_s):
        receiver.earlier_to_s, receiver.busy_from_s = receiver.busy_to_s, own.from_s
    receiver.busy_s += max(own.to_s - max(own.from_s, receiver.busy_to_s), 0.0)
    receiver.busy_to_s = max(receiver.busy_to_s, own.to_s)
