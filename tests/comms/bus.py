"""The real bus, driven without a world or laws."""

from typing import NamedTuple

import numpy as np

from orbswarm.comms.batches import UNTIMED, Packets, Positions
from orbswarm.comms.medium import Medium, MediumSetup
from orbswarm.comms.radio import Radio
from orbswarm.comms.records import HEADER_BYTES, RAW
from orbswarm.core import snapshot
from orbswarm.core.clock import Clock
from orbswarm.core.faults import ActiveFault


class Said(NamedTuple):
    sender: int
    to: int
    size: int
    """On the air, so with the header."""
    delay_s: float = UNTIMED


def striking(fault, victims, count=3):
    return ActiveFault(fault, np.isin(np.arange(count), victims), seed=1)


def row_of(count, spacing_m=100.0):
    return np.outer(np.arange(count), [spacing_m, 0, 0])


def once(*packets):
    return lambda tick: packets if tick == 0 else []


def air(say, ticks, count=3, active_faults=(), *, positions=None, own=None, restart=False, listen=True, **radio):
    """Spacecraft 100 m apart in a row, in ticks of 1 s. `say(tick)` gives rows like `Said`.

    `positions` may be a function of the tick. `own` has the keys in which some radios differ, by number. With
    `restart`, every tick is flown by a new medium, from a checkpoint.
    Returns the medium, and rows of tick, sender, recipient and sending time.
    """
    more = {"reference": radio.pop("reference", None)}
    gone = np.array(radio.pop("gone", []), np.int64)
    if own:
        radios = tuple(None if own.get(i, {}) is None else Radio(**radio | own.get(i, {})) for i in range(count))
        more |= {"radios": radios, "radio_numbers": np.arange(count)}
    setup = MediumSetup(count, 7, Clock(1.0, ticks), Radio(**radio), 1, tuple(active_faults), **more)
    medium, heard, positions = Medium(setup), [], row_of(count) if positions is None else positions
    for tick in range(ticks):
        if restart:
            saved, medium = snapshot.capture(medium), Medium(setup)
            snapshot.restore(medium, saved)
        medium.begin(Positions(tick, np.array(positions(tick) if callable(positions) else positions, float), gone))
        for talking in (True, False):
            deliveries = medium.deliver([np.arange(count)])[0]
            for number, inbox in enumerate(deliveries.inboxes() if listen else ()):
                heard += [(tick, message.sender, number, message.sent_s) for message in inbox or ()]
            if talking:
                medium.transmit([_packets(say(tick), tick)])
        medium.end()
    return medium, heard


def _packets(said, tick):
    rows = said if isinstance(said, np.ndarray) else np.array([Said(*each) for each in said], float).reshape(-1, 4)
    senders, to, sizes = rows[:, :3].T.astype(np.int64, order="C")
    lengths, times = sizes - HEADER_BYTES, (np.full(len(to), float(tick)), rows[:, 3].copy())
    return Packets(senders, to, *times, 0 * to + RAW, lengths, np.zeros(lengths.sum(), np.uint8))


def losses(medium):
    return {cause: count for cause, count in medium.ledger.dropped.items() if count}
