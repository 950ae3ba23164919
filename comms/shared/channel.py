"""The shared channel: one frequency, half duplex. Packets take air time, and those that overlap collide."""

import numpy as np

from ...core import draws
from ...core.arrays import Indices, Matrix, Vector, offsets_of, spans
from ...core.records import RadioStatus
from ..batches import Packets
from ..channel import Channel, Copies
from ..conditions import Conditions
from ..link_budget import ratio_of
from ..link_log import CAUSES, Ledger
from ..records import HEADER_BYTES
from ..setup import MediumSetup
from .access import ACCESS
from .events import fly_tick
from .state import COPY, DONE, PAUSED, QUEUED, RECEIVER, RULES, SENDING, TOTALS, TRANSMITTER, Queued, Rules

_SHORTEST_SLOT_BYTES = 4 * HEADER_BYTES
"""A TDMA slot must hold an acknowledgement, and leave more than that for the packet."""


class SharedChannel(Channel):
    """The tables of `state` are kept as bytes between ticks, since checkpoints hold plain arrays only."""

    derived = (*Channel.derived, "_rules")

    def __init__(self, setup: MediumSetup, conditions: Conditions, ledger: Ledger) -> None:
        super().__init__(setup, conditions, ledger)
        self._rules = _rules(setup)
        transmitters, receivers = np.zeros(2 * setup.count, TRANSMITTER), np.zeros(setup.count, RECEIVER)
        transmitters["radio"], transmitters["next_s"] = np.tile(np.arange(setup.count), 2), np.inf
        receivers["locked"] = -1
        for name in ("busy_from_s", "busy_to_s", "earlier_to_s"):
            receivers[name] = -np.inf
        self._transmitters, self._receivers = transmitters.view(np.uint8), receivers.view(np.uint8)
        self._packets, self._copies = np.empty(0, np.uint8), np.empty(0, np.uint8)
        self._status = np.zeros((setup.count, len(RadioStatus._fields)))

    @classmethod
    def problem_with(cls, setup: MediumSetup) -> tuple[str, str] | None:
        if setup.radio.access == "tdma" and tdma_slot_s(setup) < (least_s := _shortest_slot_s(setup)):
            return "slot_s", f"holds less than {_SHORTEST_SLOT_BYTES} bytes. Make it at least {1.005 * least_s:.3g}"
        return None

    def offer(self, packets: Packets, rows: Indices, serials: Indices) -> None:
        new = np.zeros(len(rows), QUEUED)
        new["row"], new["sender"], new["recipient"] = rows, packets.senders[rows], packets.recipients[rows]
        new["size_bytes"], new["serial"] = packets.lengths[rows] + HEADER_BYTES, serials
        delays_s = packets.delays_s[rows]
        untimed = delays_s < 0
        delays_s[untimed] = self._own_delays_s(new[untimed])
        new["handed_s"] = self.conditions.now_s + delays_s
        self._packets = np.concatenate([self._packets, new.view(np.uint8)])

    def end(self, packets: Packets) -> None:
        conditions, audience = self.conditions, self.conditions.audience
        queued, transmitters, receivers = (
            self._line_up(),
            self._transmitters.view(TRANSMITTER),
            self._receivers.view(RECEIVER),
        )
        carried = self._copies.view(COPY)
        copies = np.empty(len(carried) + len(audience.members) * (2 if self.setup.radio.retries else 1), COPY)
        copies[: len(carried)], receivers["faint_w_m2"] = carried, 0.0
        rules, totals, dropped = self._rules, np.zeros(1, TOTALS), np.zeros(len(CAUSES), np.int64)
        rules["now_s"], rules["next_s"], rules["first_free"] = conditions.now_s, conditions.next_s, len(carried)
        agenda = np.empty(2 * len(transmitters), np.int64)
        state = queued, transmitters, receivers, copies, totals, dropped, agenda
        arguments = (*conditions.tables, *audience, rules, *state)
        arrivals, bursts = fly_tick(*arguments)
        (which, recipients), self.bursts = arrivals.T, [bursts]

        rows, senders, first_s, last_s = (queued[name][which] for name in ("row", "sender", "first_s", "last_s"))
        latencies_s = conditions.latencies_s(senders, recipients, first_s)
        self._send_on(Copies(rows, recipients.copy(), first_s + latencies_s, last_s + latencies_s))
        self._enter(totals[0], dropped)
        self._take_status()
        self._packets = queued[queued["stage"] != DONE].view(np.uint8)
        on_air = np.isin(transmitters["stage"], (SENDING, PAUSED))
        counts = (transmitters["copies_to"] - transmitters["copies_from"]) * on_air
        self._copies = copies[spans(transmitters["copies_from"], counts)].view(np.uint8)
        offsets = offsets_of(counts)
        transmitters["copies_from"], transmitters["copies_to"] = offsets[:-1], offsets[1:]

    def status(self) -> Matrix:
        return self._status

    def load(self) -> float:
        alive = self.conditions.alive()
        return float(RadioStatus(*self._status.T).busy[alive].mean()) if alive.any() else np.nan  # type: ignore[index]

    def waiting(self) -> int:
        return int((self._packets.view(QUEUED)["arrived"] == 0).sum())

    def rows_in_use(self) -> list[Indices]:
        return [*super().rows_in_use(), self._packets.view(QUEUED)["row"]]

    def renumber(self, new_rows: Indices) -> None:
        super().renumber(new_rows)
        queued = self._packets.view(QUEUED)
        queued["row"] = new_rows[queued["row"]]

    def _receivers_limit(self) -> bool:
        """A receiver follows one packet at a time, and so keeps up with any sender that is no faster than itself."""
        return bool(self._receive_rates_bps.min() < self.conditions.tables.radios["rate_bps"].max())

    def _own_delays_s(self, new: Queued) -> Vector:
        """When radios send what their laws did not time: in order, at random, and early enough to be read next tick.

        Every law talks as the tick starts, which is an artefact of the ticks. Real radios would not be in step.
        """
        setup, senders = self.setup, new["sender"]
        if setup.radio.access == "tdma":
            return np.zeros(len(new))
        rates_bps, first = self.conditions.tables.radios["rate_bps"][senders], np.searchsorted(senders, senders)
        shares = np.bincount(senders, minlength=setup.count)[senders]
        needed_s = (
            8 * np.bincount(senders, new["size_bytes"], setup.count)[senders] / rates_bps / shares
            + setup.radio.latency_s
        )
        step_s = self.conditions.next_s - self.conditions.now_s
        turns = np.arange(len(new)) - first + draws.uniform(setup.seed, "timing", senders, new["serial"])
        return turns / shares * np.where(needed_s <= step_s / 2, step_s - needed_s, step_s)

    def _line_up(self) -> Queued:
        """Put the packets in order of sender and time, and show each transmitter its own."""
        queued, count = self._packets.view(QUEUED), self.setup.count
        queued = queued[np.lexsort((queued["handed_s"], queued["sender"]))]
        own, offsets = (
            self._transmitters.view(TRANSMITTER)[:count],
            np.searchsorted(queued["sender"], np.arange(count + 1)),
        )
        own["packet"], own["admitted"], own["last"] = offsets[:-1], offsets[:-1], offsets[1:]
        return queued

    def _enter(self, totals: np.void, dropped: Indices) -> None:
        ledger, repeats, answers = self.ledger, int(totals["repeats"]), int(totals["acknowledgements"])
        ledger.drop(dropped)
        ledger.sent += int(totals["copies"])
        ledger.repeats += repeats
        ledger.acknowledgements += answers
        ledger.transmissions += repeats + answers
        ledger.bytes_sent += int(totals["repeated_bytes"]) + HEADER_BYTES * answers

    def _take_status(self) -> None:
        """Read each radio's counts and start them anew. What runs on into the next tick counts there."""
        setup, conditions, receivers = self.setup, self.conditions, self._receivers.view(RECEIVER)
        step_s, queued_bytes = (
            conditions.next_s - conditions.now_s,
            self._transmitters.view(TRANSMITTER)["queued_bytes"],
        )
        busy_later_s, own_later_s = (
            np.maximum(receivers[to] - conditions.next_s, 0) for to in ("busy_to_s", "own_to_s")
        )
        busy = np.clip((receivers["busy_s"] - busy_later_s) / step_s, 0, 1)
        queued_bytes, load = queued_bytes[: setup.count], busy / setup.radio.good_busy_share
        if setup.radio.access == "tdma":
            wanted_s = receivers["own_s"] - own_later_s + 8 * queued_bytes / conditions.tables.radios["rate_bps"]
            load = wanted_s * setup.count / max(step_s, setup.count * tdma_slot_s(setup))
        counts = [receivers[name] for name in RadioStatus._fields[3:]]
        self._status = np.column_stack([busy, load, queued_bytes, *counts])
        receivers["busy_s"], receivers["own_s"] = busy_later_s, own_later_s
        for column in counts:
            column[:] = 0


def tdma_slot_s(setup: MediumSetup) -> float:
    """Spacecraft take turns by number. By default the round takes one tick."""
    return setup.radio.slot_s or max(setup.clock.step_s / setup.count, _shortest_slot_s(setup))


def _shortest_slot_s(setup: MediumSetup) -> float:
    return float(8 * _SHORTEST_SLOT_BYTES / setup.column(lambda each: each.rate_bps).min())


def _rules(setup: MediumSetup) -> Rules:
    radio, rules = setup.radio, np.zeros(1, RULES)
    rules["access"], rules["backoffs"], rules["retries"] = ACCESS.index(radio.access), radio.backoffs, radio.retries
    rules["capture"], rules["has_link"] = ratio_of(radio.capture_db), radio.link is not None
    rules["slot_s"] = tdma_slot_s(setup) if radio.access == "tdma" else radio.slot_s or -1.0
    rules["sense_s"], rules["backoff_s"] = -1.0 if radio.sense_s is None else radio.sense_s, radio.backoff_s or -1.0
    rules["backoff_draws"] = draws.stream(setup.seed, "backoff")
    return rules
