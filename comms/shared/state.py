"""The state of a shared channel, as tables of named records that compiled code works on in place."""

from typing import Annotated, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...core.arrays import Indices, Layout
from ..conditions import Tables, record_type

COMING, WAITING, DONE = range(3)
QUEUED = record_type(
    "handed_s first_s last_s",
    "row sender recipient size_bytes serial stage tries arrived",
)
"""A packet. Its `stage` is COMING until `handed_s`, and then WAITING in its transmitter's queue. `first_s` and
`last_s` are those of the bits of the try that arrived; `recipient` is -1 for a broadcast."""

IDLE, READY, SENDING, PAUSED, LISTENING = range(5)
"""READY wants to start a packet, PAUSED is between two of its TDMA slots, LISTENING awaits an acknowledgement."""
TRANSMITTER = record_type(
    "next_s first_s from_s to_s left_s rate_bps queued_bytes",
    "stage radio recipient size_bytes serial packet admitted last copies_from copies_to backoffs fate acknowledged",
)
"""Of N radios, row i sends radio i's packets, and row N + i its acknowledgements. `next_s` is when it next acts.
The packet in hand started at `first_s`, was last on the air from `from_s` to `to_s`, and has `left_s` of air time
to go. Its queue is the rows of packets from `packet` to `last`, of which those before `admitted` are not COMING."""

RECEIVER = record_type(
    "level_w_m2 faint_w_m2 locked_w_m2 worst_w_m2 busy_from_s busy_to_s earlier_to_s own_to_s reserved_to_s "
    "busy_s own_s",
    "carriers locked heard dropped garbled unacknowledged",
)
"""It hears `carriers` signals, of `level_w_m2` together, and `faint_w_m2` more from beyond reach. `locked` is the
transmitter that it is receiving, or -1, and `worst_w_m2` the most interference that this has met. The channel was
last busy from `busy_from_s` to `busy_to_s`, and before that until `earlier_to_s`. It is itself on the air until
`own_to_s`. `heard` counts the carriers since it last sent. `busy_s`, `own_s` and the counts are for its status."""

COPY = record_type("signal_w_m2 worst_w_m2", "receiver fate")
"""The packet that a transmitter has in hand, at one of the radios that it reaches."""

RULES = record_type(
    "now_s next_s capture slot_s sense_s backoff_s",
    "access backoffs retries has_link first_free",
    "backoff_draws",
)
"""`[radio]`, where a negative time stands for the default. Copies from row `first_free` on are not in use yet."""

TOTALS = record_type(integers="copies repeats repeated_bytes acknowledgements arrivals bursts")
"""`copies` is how many more the broadcasts count as in the accounts, now that their audience is known."""

Queued = Annotated[NDArray[np.void], Layout(QUEUED, 1)]
Transmitters = Annotated[NDArray[np.void], Layout(TRANSMITTER, 1)]
Receivers = Annotated[NDArray[np.void], Layout(RECEIVER, 1)]
AirCopies = Annotated[NDArray[np.void], Layout(COPY, 1)]
Rules = Annotated[NDArray[np.void], Layout(RULES, 1)]
Totals = Annotated[NDArray[np.void], Layout(TOTALS, 1)]


class Air(NamedTuple):
    """All that the events of one tick read and write."""

    tables: Tables
    offsets: Indices
    members: Indices
    """With `offsets`, the graph of each radio's audience."""
    rules: Rules
    packets: Queued
    """In order of sender, and then of time."""
    transmitters: Transmitters
    receivers: Receivers
    copies: AirCopies
    totals: Totals
    dropped: Indices
    """By cause."""
    agenda: Indices
    """A tournament over the transmitters' `next_s`: entry i is the earlier of 2i and 2i + 1, so entry 1 acts next."""
