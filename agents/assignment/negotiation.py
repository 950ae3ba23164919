"""What both choosers share: when to take stock, how much to say, and when to decide.

Time is cut into epochs. Each starts from an empty table, on which whoever is alive and in touch shows up
again, so nothing stale outlives an epoch. A spacecraft decides when its table is complete, or has gone quiet.
"""

import math
from collections import Counter
from collections.abc import Iterable
from typing import ClassVar

import numpy as np

from ...comms.records import HEADER_BYTES, Inbox, Packet
from ...core.arrays import Flags, Indices
from ...core.clock import SLACK_S
from ...core.records import Observation
from ..chooser import Chooser
from ..spacecraft import Formation, Spacecraft
from .allowance import Allowance
from .gossip import GossipTable
from .pricing import Pricing
from .settings import AssignmentSettings

NO_SLOT = -1
_QUIET_TICKS = 3
SHORTEST_EPOCH_TICKS = 8
REFRESHES_A_TRANSFER = 12
DEADLINE = 0.25
"""The share of a transfer after which the first decision is made, however little is known."""
_CHANCES = 12
"""How often news should be offered to a receiver once loss is seen. Few neighbours make up for it with copies."""
_LONGEST_CHECK_TICKS = 8
"""On a shared channel, checksums that keep agreeing are sent ever more rarely, as in Levis and others' Trickle."""
_CALM_REFRESHES = 4
"""On a shared channel, a swarm that has found everyone in a slot of their own takes stock this much less often."""


class Negotiation(Chooser):
    layout: ClassVar[np.dtype]
    settings: AssignmentSettings

    def __init__(self, craft: Spacecraft, formation: Formation, settings: AssignmentSettings) -> None:
        super().__init__(craft, formation, settings)
        self.slot = None
        step_s, span_s = craft.clock.step_s, formation.arrive_s - formation.depart_s
        refresh_s = settings.refresh_s or span_s / REFRESHES_A_TRANSFER
        self._first_tick = math.ceil((formation.depart_s - SLACK_S) / step_s)
        self._deadline_tick = self._first_tick + max(math.ceil(DEADLINE * span_s / step_s), _QUIET_TICKS)
        self._epoch_ticks = max(round(min(refresh_s / step_s, craft.clock.ticks)), SHORTEST_EPOCH_TICKS)
        self._silence_ticks = settings.silence_s / step_s if settings.silence_s else 2 * self._epoch_ticks
        self._table = GossipTable(-1, 1, self.layout.itemsize)
        self._undecided = self._complete = self._in_touch = self._lossy = self._first_round = False
        self._changed_tick = self._sent_tick = self._lag_ticks = self._neighbours = 0
        self._allowance = Allowance(craft)
        self._check_tick = self._calm_until_tick = 0
        self._check_ticks = 1
        self._known_slots = np.full(len(craft.roster), NO_SLOT, np.int32)
        self._known_epochs = np.zeros(len(craft.roster), np.int32)
        self._counts = Counter[str]()
        self._decided_s = 0.0

    def sense(self, seen: Observation) -> None:
        self._first_round = True
        self._neighbours = max(self._neighbours * 3 // 4, len(seen.neighbours))
        smallest = self._table.smallest_packet_bytes()
        earned = self._allowance.earn(seen.radio, self._neighbours, smallest)
        patience = _QUIET_TICKS * (1 + smallest // earned) + self._lag_ticks
        if not self._in_touch:  # the first packets may be slow
            patience = max(patience, SHORTEST_EPOCH_TICKS - 2)
        quiet_ticks, epoch = seen.tick - self._changed_tick, self._table.epoch
        overdue = self._is_opening and seen.tick >= self._deadline_tick
        if self._undecided and (quiet_ticks >= patience or overdue):
            self._decide(seen)
        idle_ticks = min(quiet_ticks, seen.tick - self._sent_tick)
        latest = seen.tick - (seen.tick - self._first_tick) % self._epoch_ticks
        is_due = latest > epoch and latest >= self._calm_until_tick
        if epoch < 0 or (is_due and (overdue or idle_ticks >= 2 * patience)):
            self._begin(latest, seen)

    def hear(self, seen: Observation, inbox: Inbox) -> None:
        changed_s = self.craft.clock.time_s(self._changed_tick)
        heard = self._table.merge(inbox, changed_s)
        if heard.epoch < self._first_tick:
            return
        if heard.epoch > self._table.epoch:
            self._begin(heard.epoch, seen)
            heard = self._table.merge(inbox, seen.t_s)
        self._in_touch, self._neighbours = True, max(self._neighbours, heard.senders)
        if heard.gaps:
            self._lossy, self._check_ticks = True, 1
            self._check_tick = min(self._check_tick, seen.tick + 1)
        self._lag_ticks = round((seen.t_s - heard.oldest_s) / self.craft.clock.step_s)
        if heard.news:
            self._changed(seen)

    def talk(self, seen: Observation) -> Iterable[Packet]:
        first_round, self._first_round = self._first_round, False
        packets, longest = list[Packet](), self._allowance.longest_packet_bytes
        while (room := min(self._allowance.bytes, longest)) >= self._table.smallest_packet_bytes():
            turn = 7919 * self.craft.number + 31 * seen.tick
            news = self._table.news(room, turn, sparingly=self._allowance.is_shared)
            if news is None and first_round and not packets and not self._complete and seen.tick >= self._check_tick:
                return self._paid_for(self._checksums(seen.tick))
            if news is None:
                break
            self._sent_tick = seen.tick
            packets += self._paid_for(news)
            if longest == math.inf:
                break
        return packets

    def counts(self) -> dict[str, float]:
        return {"slot_changes": 0, **self._counts, "max_slot_decided_s": self._decided_s}

    # What a subclass fills in.

    def _rows(self, *, opening: bool) -> int:
        """How many rows its table has."""
        raise NotImplementedError

    def _enter(self, seen: Observation) -> None:
        """Post what the swarm must know of this spacecraft on the empty table."""
        raise NotImplementedError

    def _react(self, seen: Observation) -> bool:
        """Answer a change on the table, and say whether the table is complete."""
        raise NotImplementedError

    def _matching(self) -> tuple[Indices, Indices]:
        """The spacecraft on the table, and the slot of each or NO_SLOT."""
        raise NotImplementedError

    # What it may use.

    @property
    def _takers(self) -> int:
        """How many need a slot. Debris takes no part."""
        return len(self.craft.roster) if self.craft.needs_slot is None else int(self.craft.needs_slot.sum())

    @property
    def _is_opening(self) -> bool:
        return self._table.epoch == self._first_tick

    @property
    def _is_slow(self) -> bool:
        """Whether a packet takes a tick or more to arrive."""
        return self._lag_ticks > 0 or self.craft.hardware.radio_rate_bps < math.inf

    @property
    def _pricing(self) -> Pricing:
        # The first epoch is priced from the departure itself, which need not fall on a tick.
        t_s = self.formation.depart_s if self._is_opening else self.craft.clock.time_s(self._table.epoch)
        return Pricing(self.craft, self.formation, self.settings, t_s)

    def _share_of_deadline(self, tick: int) -> float:
        return min((tick - self._first_tick) / (self._deadline_tick - self._first_tick), 1.0)

    def _reserved(self, present: Indices) -> Flags:
        """The slots of those who are missing from the table, and have not been so for long."""
        kept = (self._known_slots != NO_SLOT) & (self._table.epoch - self._known_epochs < self._silence_ticks)
        kept[present] = kept[self.craft.number] = False
        reserved = np.zeros(len(self.formation.ids), bool)
        reserved[self._known_slots[kept]] = True
        return reserved

    def _changed(self, seen: Observation) -> None:
        self._check_tick, self._check_ticks = seen.tick, 1
        self._changed_tick, self._undecided, self._complete = seen.tick, True, self._react(seen)
        if self._complete:
            self._decide(seen)

    def _begin(self, epoch: int, seen: Observation) -> None:
        if self._undecided:
            self._decide(seen)
        self._calm_until_tick = 0
        self._table = GossipTable(epoch, self._rows(opening=epoch == self._first_tick), self.layout.itemsize)
        self._enter(seen)
        self._changed(seen)

    def _decide(self, seen: Observation) -> None:
        crafts, slots = self._matching()
        # Nobody is expected to report during a calm, so that does not count as silence.
        calm_ticks = self._calm_ticks(crafts, slots)
        self._known_slots[crafts], self._known_epochs[crafts] = slots, self._table.epoch + calm_ticks
        self._calm_until_tick = self._table.epoch + calm_ticks
        own = int(slots[crafts == self.craft.number].max(initial=NO_SLOT))
        slot = None if own == NO_SLOT else own
        if slot != self.slot:
            self._counts["slot_changes"] += self.slot is not None
            self._decided_s = seen.t_s - self.formation.depart_s
        self.slot, self._undecided = slot, False

    def _calm_ticks(self, crafts: Indices, slots: Indices) -> int:
        """With spares there is no calm, since one of them must step in soon if a holder dies."""
        unchanged = (
            len(crafts) == self._takers and (slots != NO_SLOT).all() and (self._known_slots[crafts] == slots).all()
        )
        calm = unchanged and self._allowance.is_shared and self.settings.refresh_s is None
        return _CALM_REFRESHES * self._epoch_ticks if calm else 0

    def _checksums(self, tick: int) -> Packet:
        if self._allowance.is_shared:
            self._check_tick = tick + self._check_ticks
            self._check_ticks = min(2 * self._check_ticks, _LONGEST_CHECK_TICKS)
        return self._table.checksums()

    def _paid_for(self, packet: Packet) -> list[Packet]:
        size, copies = HEADER_BYTES + len(packet.body), 1
        if self._lossy:
            copies = int(min(max(_CHANCES / max(self._neighbours, 2), 1), self._allowance.bytes / size))
        self._allowance.bytes -= copies * size
        self._counts["assignment_bytes"] += copies * size
        return [packet] * copies
