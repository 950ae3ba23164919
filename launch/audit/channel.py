"""The air, worked out again from the log of who transmitted when, with none of the bus's code.

The bus follows events in order of time. This takes one receiver at a time, and sorts all that reached it.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...comms.medium import MediumSetup
from ...core.arrays import Flags, Indices, Stack, Vector
from .channel_paths import ROUNDING, Paths

_TOUCH_S = 1e-7
"""Times that differ by less may be the same but for rounding."""


class Transmissions(NamedTuple):
    """Each stretch of time for which a radio was on the air, in order of their starts."""

    packets: Indices
    """The row in the table of all that was sent, or -1 for an acknowledgement."""
    senders: Indices
    ticks: Indices
    first_s: Vector
    """When the packet's first bit left. Under TDMA that may have been in an earlier slot."""
    from_s: Vector
    to_s: Vector


class Sent(NamedTuple):
    """Each packet that a law handed over."""

    handed_s: Vector
    bits: Indices
    originals: Indices
    """The first packet that is the same in every byte. A recipient cannot tell them apart."""


@dataclass(frozen=True)
class AirAudit:
    setup: MediumSetup
    positions: Stack
    air: Transmissions
    sent: Sent

    def by_senders(self) -> Iterator[tuple[str, Flags]]:
        """The rules that some transmissions broke."""
        air, radio = self.air, self.setup.radio
        data = air.packets >= 0
        yield "a packet before its law handed it over", data & (air.from_s < self.sent.handed_s[air.packets] - _TOUCH_S)
        order, twice = np.lexsort((air.from_s, air.senders)), np.zeros(len(data), bool)
        earlier, later = order[:-1], order[1:]
        twice[later] = (air.senders[earlier] == air.senders[later]) & (air.from_s[later] < air.to_s[earlier] - _TOUCH_S)
        yield "two packets at once", twice
        if radio.channel != "shared":
            return
        yield "an acknowledgement, though radio.retries is 0", ~data & (radio.retries == 0)
        if radio.access == "tdma":
            shortest_s = 256 / self.setup.column(lambda each: each.rate_bps).min()
            slot_s = radio.slot_s or max(self.setup.clock.step_s / self.setup.count, shortest_s)
            slots = (air.from_s + air.to_s) / 2 // slot_s
            outside = (air.from_s < slots * slot_s - _TOUCH_S) | (air.to_s > (slots + 1) * slot_s + _TOUCH_S)
            yield "outside its own slot", data & (outside | (slots % self.setup.count != air.senders))
        if radio.access == "slotted-aloha" and (radio.slot_s or not radio.retries):
            slots = air.from_s / (radio.slot_s or air.to_s - air.from_s)
            yield "between the starts of slots", data & (abs(slots - slots.round()) > 1e-3 + _slot_doubt(air, slots))

    def at(self, receiver: int, packets: Indices, read_s: Vector) -> Iterator[tuple[str, Flags]]:
        """The rules that some of the packets broke which this receiver read, as rows of `originals`."""
        air, paths = self.air, Paths(self.setup, self.positions, receiver)
        rows, tries = self._tries_of(packets)
        senders, ticks, from_s, to_s = air.senders[rows], air.ticks[rows], air.from_s[rows], air.to_s[rows]
        firsts = np.unique(tries, return_index=True)[1]
        own, air_s = air.packets[rows[firsts]], np.bincount(tries, to_s - from_s)
        ended_s = np.zeros(len(firsts))
        np.maximum.at(ended_s, tries, to_s)
        shortest_s = self.sent.bits[own] / self.setup.column(lambda each: each.rate_bps)[senders[firsts]]

        def any_of(broken: Flags) -> Flags:
            return np.bincount(tries, broken) > 0

        spoilt = {
            "a packet not on the air for as long as its bits take": air_s < shortest_s * (1 - 1e-4) - _TOUCH_S,
            "a packet from beyond its sender's reach": ~paths.is_audible(senders[firsts], ticks[firsts], 1 + ROUNDING),
            "a packet through the Earth": any_of(paths.is_hidden(senders, ticks)),
            "a packet across a link that a fault had cut": any_of(paths.is_cut(senders, ticks, from_s, to_s)),
        }
        interference = np.zeros(len(rows))
        if self.setup.radio.channel == "shared":
            deaf, interference, drowned = self._contention(paths, rows)
            spoilt["a packet while it was transmitting itself"] = any_of(deaf)
            spoilt["a packet that had collided with another"] = any_of(drowned)
        rates_bps = (self.sent.bits[own] / np.maximum(air_s, _TOUCH_S))[tries]
        hopeless = paths.is_hopeless(senders, ticks, from_s, to_s, rates_bps, interference)
        spoilt["a packet that noise had left no chance"] = any_of(hopeless)

        # One good try is enough, so a rule is broken only if, with those before it, it leaves too few.
        good, size = np.ones(len(firsts), bool), len(self.sent.bits)
        wanted = np.bincount(packets, minlength=size)
        for cause, broken in spoilt.items():
            good &= ~broken
            short = np.bincount(self.sent.originals[np.unique(own[good])], minlength=size) < wanted
            if short.any():
                yield cause, short[packets]
                return
        soonest_s = np.full(size, np.inf)
        np.minimum.at(soonest_s, self.sent.originals[own[good]], ended_s[good])
        yield "a packet before its last bit had been sent", read_s < soonest_s[packets] - _TOUCH_S

    def deaf_starts(self, radio: int) -> Indices:
        """Under CSMA, the transmissions that this radio began although it must have noticed another."""
        air, rules, paths = self.air, self.setup.radio, Paths(self.setup, self.positions, radio)
        own = np.flatnonzero((air.senders == radio) & (air.packets >= 0))
        if rules.channel != "shared" or rules.access != "csma" or not len(own):
            return own[:0]
        heard = self._heard(paths)
        byte_s = 8 * (air.to_s[own] - air.from_s[own]) / self.sent.bits[air.packets[own]]
        then_s = air.from_s[own] - (byte_s if rules.sense_s is None else rules.sense_s)
        busy_to_s = np.append(-np.inf, np.maximum.accumulate(air.to_s[heard]))
        busy = busy_to_s[np.searchsorted(air.from_s[heard], then_s - _TOUCH_S)] > then_s + _TOUCH_S
        return own[busy]

    def _tries_of(self, originals: Indices) -> tuple[Indices, Indices]:
        """The transmissions of these packets and of their twins, and a number for each try."""
        air = self.air
        rows = np.flatnonzero((air.packets >= 0) & np.isin(self.sent.originals[air.packets], originals))
        return rows, np.unique(air.packets[rows] + 1j * air.first_s[rows], return_inverse=True)[1]

    def _heard(self, paths: Paths) -> Indices:
        """The transmissions that surely reached this receiver."""
        air = self.air
        first_ticks = np.searchsorted(self.setup.clock.times_s(), air.first_s + _TOUCH_S / 200, "right") - 1
        rows = np.flatnonzero(paths.is_audible(air.senders, np.minimum(first_ticks, air.ticks), 1 - ROUNDING))
        senders, ticks, from_s = air.senders[rows], air.ticks[rows], air.from_s[rows]
        return rows[~(paths.is_cut(senders, ticks, from_s, from_s) | paths.is_hidden(senders, ticks))]

    def _contention(self, paths: Paths, rows: Indices) -> tuple[Flags, Vector, Flags]:
        """For these transmissions: whether the receiver sent meanwhile, the worst interference, and whether it lost."""
        air, own = self.air, np.flatnonzero(self.air.senders == paths.receiver)
        from_s, to_s = air.from_s[rows] + _TOUCH_S, air.to_s[rows] - _TOUCH_S
        deaf = np.append(-np.inf, air.to_s[own])[np.searchsorted(air.from_s[own], to_s)] > from_s

        heard = np.union1d(self._heard(paths), rows)
        signals, places = paths.signals(air.senders[heard], air.ticks[heard]), np.searchsorted(heard, rows)
        overlapping = _peaks(air.from_s[heard], air.to_s[heard], np.ones(len(heard)), places) > 1.5
        interference = np.maximum(_peaks(air.from_s[heard], air.to_s[heard], signals, places) - signals[places], 0)
        with np.errstate(divide="ignore"):
            margin_db = 10 * np.log10(signals[places] / interference)
        capture_db = self.setup.radio.capture_db
        beaten = (margin_db < capture_db - 1e-3) | (capture_db == np.inf)
        return deaf, interference * overlapping, overlapping & beaten


def _peaks(from_s: Vector, to_s: Vector, levels: Vector, places: Indices) -> Vector:
    """For some of these intervals, which are in order of their starts, the most that the levels add up to within it."""
    if not len(places):
        return np.empty(0)
    by_end, exact = np.argsort(to_s), levels.astype(np.longdouble)
    ended = np.append(0, np.cumsum(exact[by_end]))[np.searchsorted(to_s[by_end], from_s + _TOUCH_S)]
    at_starts = np.append(np.cumsum(exact) - ended, 0).astype(float)  # a sum rises only where an interval starts
    last = np.maximum(np.searchsorted(from_s, to_s[places] - _TOUCH_S), places + 1)
    return np.maximum.reduceat(at_starts, np.column_stack([places, last]).ravel())[::2]


def _slot_doubt(air: Transmissions, slots: Vector) -> Vector:
    """In slots: a slot's length that is taken from two late times is not exact."""
    return slots * 4 * np.spacing(air.to_s) / (air.to_s - air.from_s)
