"""A distributed auction, in which each knows its own costs alone. Only prices cross the radio, never states.

The first epoch is the auction proper. With more spacecraft than slots it has free seats too, for the spares.
In later epochs holders claim their slots again, and the nearer of two claimants wins. That is all that happens,
unless someone is left without a slot: its bid opens the auction again. On a slow radio, and among spares, claims
stand and only vacant slots are bid for.
"""

import math

import numpy as np

from ...core.arrays import Indices, Vector
from ...core.records import Observation
from ..spacecraft import Formation, Spacecraft
from .negotiation import NO_SLOT, Negotiation
from .settings import AssignmentSettings

_MERIT, _CLAIM, _LOWEST_BID = 1e-32, 1e-18, 1e-11
"""Three ranges of price: any bid beats any claim, and any claim beats a merit."""
_TINY_M_S = 1e-6
_HASTE = 3.5
"""How many times larger the steps are on a radio where each hop takes a tick, and again by the deadline."""


class Auction(Negotiation):
    rounds = 2000
    layout = np.dtype([("price", ">f4"), ("winner", ">u2")])

    def __init__(self, craft: Spacecraft, formation: Formation, settings: AssignmentSettings) -> None:
        super().__init__(craft, formation, settings)
        self._won = self._claimed = NO_SLOT
        self._to_go_m_s = 0.0
        self._costs: Vector | None = None
        self._stakes_m_s = 0.0, 0.0

    def _rows(self, *, opening: bool) -> int:
        return max(len(self.formation.ids), self._takers * opening)

    def _enter(self, seen: Observation) -> None:
        self._won, self._claimed, self._costs = NO_SLOT, NO_SLOT, None
        if self.slot is not None:
            state = self._pricing.own_state(seen.state, seen.t_s)
            self._claimed, self._to_go_m_s = self.slot, self._pricing.dv_to_go(state, self.slot)
            self._offer(self.slot, _CLAIM / (self._to_go_m_s + _TINY_M_S))

    def _react(self, seen: Observation) -> bool:
        entries = self._table.entries(self.layout)
        if self._won != NO_SLOT and entries["winner"][self._won] != self.craft.number:
            self._won = NO_SLOT
        if self._won == NO_SLOT:
            self._bid(seen)
            return self._all_have_won()
        if self._all_have_won():
            return True
        self._bid(seen)
        return False

    def _matching(self) -> tuple[Indices, Indices]:
        entries = self._table.entries(self.layout)[: len(self.formation.ids)]
        slots = np.flatnonzero(entries["price"])
        return entries["winner"][slots].astype(np.int64), slots

    def _all_have_won(self) -> bool:
        entries, count = self._table.entries(self.layout), self._takers
        taken = entries["price"] > 0
        if np.count_nonzero(taken) < count:
            return False
        return bool(np.count_nonzero(np.bincount(entries["winner"][taken])) == count)

    def _bid(self, seen: Observation) -> None:
        prices = self._table.entries(self.layout)["price"].astype(float)
        claims_stand = not self._is_opening and (len(prices) < self._takers or self._is_slow)
        if self._won != NO_SLOT and (claims_stand or prices.max() < _LOWEST_BID):
            return
        if not self._is_opening:
            prices[self._reserved(self._matching()[0]) & (prices == 0)] = np.inf
        # With nothing vacant, a war of prices would never end.
        if prices.min() > (_MERIT / _TINY_M_S if claims_stand else 0):
            return
        if self._costs is None:
            self._costs = self._own_costs(seen)
        if claims_stand:
            self._bid_merit(self._costs, prices)
        else:
            self._bid_margin(self._costs, prices, seen.tick)

    def _own_costs(self, seen: Observation) -> Vector:
        costs = self._pricing.costs(self._pricing.own_state(seen.state, seen.t_s)[None])[0]
        # The cheapest slot may cost nothing, and a cost that all slots share tells none of them apart.
        self._stakes_m_s = float(np.sort(costs)[:2].max()), float(costs.std() or costs[0])
        if self._claimed != NO_SLOT:
            costs[self._claimed] = self._pricing.staying_cost(self._to_go_m_s)
        # Seats cost next to nothing, in an order of our own, so that spares do not all bid for the same one.
        seats = np.linspace(0, _TINY_M_S, self._rows(opening=self._is_opening) - len(costs))
        return np.append(costs, np.roll(seats, self.craft.number))

    def _step_m_s(self, cost_m_s: float, tick: int) -> float:
        """The total exceeds the optimum by at most the sum of these, and as a rule by far less."""
        share = self.settings.bid_step or min(0.005 * math.sqrt(self._takers), 0.05)
        if self._is_slow:
            share *= _HASTE ** (1 + self._share_of_deadline(tick))
        least, most = self._stakes_m_s
        return share * max(min(max(cost_m_s, least), most), _TINY_M_S)

    def _bid_margin(self, costs: Vector, prices: Vector, tick: int) -> None:
        """Bid all that the slot is worth over the next best, and a step more.

        A holder raises its own price too, as the others rise. That keeps each within a step of its best
        choice, as before, but lifts a crowded region's prices side by side instead of one eviction at a time.
        """
        totals = costs + prices
        row = int(totals.argmin()) if self._won == NO_SLOT else self._won
        own, totals[row] = totals[row], np.inf
        margin = totals.min() - own
        if margin >= 0:
            rise = (margin if margin < np.inf else 0) + self._step_m_s(costs[row], tick)
            self._offer(row, prices[row] + max(rise, 1e-6 * prices[row]))  # single precision must show it

    def _bid_merit(self, costs: Vector, prices: Vector) -> None:
        """Where claims stand, a vacant slot goes to whoever reaches it for least."""
        merits = (_MERIT / (costs + _TINY_M_S)).astype(np.float32)
        if (merits := np.where(merits > prices, merits, 0)).any():
            self._offer(int(merits.argmax()), float(merits.max()))

    def _offer(self, row: int, price: float) -> None:
        self._table.post(row, self.layout, (price, self.craft.number))
        self._won = row
        self._counts["bids"] += 1
