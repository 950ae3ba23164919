"""Neighbours trade slots, two at a time, for as long as that saves fuel. Nothing is relayed across the swarm.

Everyone starts with a slot that follows from the roster alone, so there is never a moment at which slots must be
shared out. `trading` keeps it so. This decides when to offer, what to say, and when to set off.

In most ticks there is nothing to do, so each method first looks for a reason to return at once.
"""

import math
from collections.abc import Iterable

import numpy as np

from ...comms.records import HEADER_BYTES, Inbox, Packet
from ...core.clock import SLACK_S
from ...core.records import Observation
from ..chooser import Chooser
from ..spacecraft import Formation, Spacecraft
from .allowance import Allowance
from .market import market_at
from .negotiation import DEADLINE, REFRESHES_A_TRANSFER, SHORTEST_EPOCH_TICKS
from .notices import SMALLEST_BYTES, Board, Market, Notice, Terms, cheapest_slot, may_hold_notices, verdicts_that_fit
from .pricing import Pricing
from .settings import AssignmentSettings
from .trading import Trader, Verdict

_CLOSING = 0.5
"""The share of a transfer after which no offer is made or accepted, so that there is time to settle the last ones."""
_STAGGER, _GOLDEN = 0.1, 0.618034
"""The share of a transfer over which deadlines are spread. Those who set off at once plan blind to each other."""
_LEAST_SAVING = 0.002
"""Of what the two would spend. Less is not worth the packets."""
_SQUARED_WEIGHINGS = 16
"""At first costs count by their squares. That passes dear tickets on where the plain sum would have them stick."""
_QUIET_TICKS = 4
"""On a radio that is slow or loses packets, a spacecraft sets off once no neighbour has traded for so long."""
_FRESH_TICKS = 1
"""Offers go only to those heard so lately. One to a neighbour that is out of touch binds its maker for long."""
_WITNESSING = 0.25
"""The chance that a bystander who knows the outcome of an offer tells its maker. Many usually know."""
_REMEMBERED = 0.75
"""The share of those heard talking that is still counted a tick later."""
_REPEATS_A_TICK = 6
"""Of one offer that gets no answer."""


class Swap(Chooser):
    rounds = 400
    derived = ("_market",)
    settings: AssignmentSettings

    def __init__(self, craft: Spacecraft, formation: Formation, settings: AssignmentSettings) -> None:
        super().__init__(craft, formation, settings)
        self.slot = None
        step_s, span_s = craft.clock.step_s, formation.arrive_s - formation.depart_s
        self._first_tick = math.ceil((formation.depart_s - SLACK_S) / step_s)
        self._priced_tick = self._news_tick = self._first_tick
        self._stock_tick: float = self._first_tick
        self._awake_tick = self._first_tick - 1
        latest = DEADLINE + _STAGGER * (craft.number * _GOLDEN % 1)
        self._deadline_tick = self._first_tick + math.ceil(latest * span_s / step_s)
        self._closing_tick = self._first_tick + max(math.ceil(_CLOSING * span_s / step_s), 1)
        refresh_s = settings.refresh_s or span_s / REFRESHES_A_TRANSFER
        self._epoch_ticks = max(round(min(refresh_s / step_s, craft.clock.ticks)), SHORTEST_EPOCH_TICKS)
        takers = np.ones(len(craft.roster), bool) if craft.needs_slot is None else craft.needs_slot
        self._tickets, self._trader = int(takers.sum()), Trader(craft.number, int(takers[: craft.number].sum()))
        self._board = Board(self._first_tick % 2**16, len(craft.roster))
        self._allowance, self._coin = Allowance(craft), np.random.default_rng([craft.seed, craft.number])
        self._market: Market | None = None
        self._drift = np.zeros(6)
        """Where it would be on arrival if it coasted."""
        self._used_m_s = 0.0
        """The propellant that it had used when that was reckoned."""
        self._verdicts: dict[int, Verdict] = {}
        self._flown_ticket = -1
        self._weighings = self._talkers = self._repeats = self._calls = self._bytes = self._changes = 0
        self._has_news = self._unweighed = self._in_touch = self._inviting = False
        self._is_instant = craft.hardware.radio_rate_bps == math.inf and not craft.hardware.radio.latency_s
        self._decided_s = 0.0

    def sense(self, seen: Observation) -> None:
        if seen.tick >= self._stock_tick:
            self._take_stock(seen)
        elif self._flown_ticket < 0 or self._trader.offer:
            self._has_news = True

    def hear(self, seen: Observation, inbox: Inbox) -> None:
        if not may_hold_notices(inbox):
            return
        heard, trades, notices = self._board.post(inbox, self._trader, seen.tick)
        if not heard:
            return
        if self._awake_tick < seen.tick:
            self._wake(seen)
        self._in_touch = self._unweighed = True
        self._talkers, before = max(self._talkers, heard), (self._trader.ticket, self._trader.offer)
        if notices:
            self._answer(notices, willing=seen.tick <= self._closing_tick)
        if before != (self._trader.ticket, self._trader.offer):
            self._has_news, self._repeats, self._inviting = True, 0, False
        if trades or before[0] != self._trader.ticket:
            self._news_tick = seen.tick

    def talk(self, seen: Observation) -> Iterable[Packet]:
        trader = self._trader
        if not (self._has_news or self._unweighed or self._verdicts or trader.offer):
            return ()
        if self._awake_tick < seen.tick:
            self._wake(seen)
        self._calls += 1
        if self._allowance.bytes < SMALLEST_BYTES:
            return ()
        if self._unweighed and seen.tick < self._closing_tick and trader.may_offer:
            self._weigh(seen.tick)
        elif trader.offer and self._is_instant and self._calls > 1 and self._repeats < _REPEATS_A_TICK:
            self._has_news, self._repeats, self._calls = True, self._repeats + 1, 0
        if not (self._has_news or self._verdicts):
            return ()
        makers = list(self._verdicts)[: verdicts_that_fit(self._allowance.bytes)]
        packet = self._board.packet(trader, self._drift, self._inviting, [self._verdicts.pop(each) for each in makers])
        self._allowance.bytes -= HEADER_BYTES + len(packet.body)
        self._has_news, self._bytes = False, self._bytes + HEADER_BYTES + len(packet.body)
        return (packet,)

    def settle(self, seen: Observation) -> None:
        if (ticket := self._trader.ticket.number) == self._flown_ticket:
            return
        flawless = self._is_instant and not self.craft.hardware.radio.loss
        quiet = self._in_touch and not self._trader.offer and (flawless or seen.tick - self._news_tick >= _QUIET_TICKS)
        if self._flown_ticket >= 0 or quiet or seen.tick >= self._deadline_tick or self._tickets == 1:
            self._changes += self.slot is not None
            self.slot, self._flown_ticket = cheapest_slot(self._prices(), self._drift, ticket), ticket
            self._decided_s = seen.t_s - self.formation.depart_s

    def counts(self) -> dict[str, float]:
        counts = {"slot_changes": self._changes, "assignment_bytes": self._bytes, "trades": self._trader.trades / 2}
        return counts | {"max_slot_decided_s": self._decided_s}

    def _wake(self, seen: Observation) -> None:
        """Start a tick in which there is something to hear or say, however many have passed without."""
        ticks, self._awake_tick = seen.tick - self._awake_tick, seen.tick
        self._talkers = int(self._talkers * _REMEMBERED**ticks)
        self._repeats, self._calls, self._unweighed = 0, 0, False
        self._allowance.earn(seen.radio, max(self._talkers, len(seen.neighbours)), SMALLEST_BYTES, ticks)
        if seen.propellant_used_m_s != self._used_m_s and seen.tick < self._closing_tick:
            self._reckon_drift(seen)

    def _answer(self, notices: list[Notice], *, willing: bool) -> None:
        """Outcomes come first, since they may free this spacecraft to accept an offer that came with them."""
        trader = self._trader
        for notice in notices:
            for verdict in notice.verdicts:
                if verdict.maker == trader.number:
                    trader.learn(verdict)
            trader.notice(notice.ticket)
        for notice in notices:
            if notice.offer and notice.offer.partner == trader.number:
                self._verdicts[notice.sender] = trader.judge(
                    notice.sender, notice.ticket, notice.offer, willing=willing
                )
            elif notice.offer and notice.outcome is not None and self._coin.random() < _WITNESSING:
                self._verdicts[notice.sender] = Verdict(notice.sender, notice.offer.serial, notice.outcome)
            elif notice.ticket.number == trader.ticket.number and notice.ticket.version < trader.ticket.version:
                self._has_news = True  # it has yet to learn that it gave this ticket up

    def _weigh(self, tick: int) -> None:
        """Whoever has made an offer can accept none. So by a coin half invite offers, and wait for them to come."""
        if self._inviting:  # its invitation is only now being read
            self._inviting, self._has_news = False, True
            return
        self._weighings, flying = self._weighings + 1, self._flown_ticket >= 0
        margin = max(self.settings.switch_margin * flying, _LEAST_SAVING)
        # Those who have set off have changed their course, so notices from before the last stock-taking are void.
        heard_since = max(tick - _FRESH_TICKS, self._priced_tick * flying)
        terms = Terms(margin, self._weighings <= _SQUARED_WEIGHINGS and not flying, heard_since)
        trade = self._board.best_trade(self._prices(), self._drift, self._trader.ticket.number, terms)
        self._has_news |= trade is not None
        self._unweighed = trade is not None
        self._inviting = trade is not None and self._coin.random() < 0.5
        if trade and not self._inviting:
            self._trader.make_offer(*trade)
            self._repeats = self._calls = 0

    def _take_stock(self, seen: Observation) -> None:
        """Price from now on, and tell the neighbours, who do so in the same tick."""
        next_tick = seen.tick + self._epoch_ticks - (seen.tick - self._first_tick) % self._epoch_ticks
        self._stock_tick = next_tick if next_tick < self._closing_tick else math.inf
        self._priced_tick, self._market, self._has_news = seen.tick, None, True
        self._reckon_drift(seen)

    def _reckon_drift(self, seen: Observation) -> None:
        self._used_m_s = seen.propellant_used_m_s
        arrival = Pricing(self.craft, self.formation, self.settings, self.formation.arrive_s)
        self._drift = arrival.own_state(seen.state, seen.t_s).astype(np.float32).astype(float)  # as others see it

    def _prices(self) -> Market:
        if self._market is None:
            t_s = self.craft.clock.time_s(self._priced_tick)
            self._market = market_at(Pricing(self.craft, self.formation, self.settings, t_s), self._tickets)
        return self._market
