"""Every spacecraft solves the whole problem (Rahmani, Section 4), from states relayed hop by hop.

The answer depends on the table alone, hysteresis included, so equal tables give equal answers.
"""

import numpy as np
from scipy.optimize import linear_sum_assignment

from ...core.arrays import Flags, Indices, Matrix
from ...core.records import Observation
from .negotiation import NO_SLOT, Negotiation

_SLOT_CODE = 2
"""Added to a slot on the table, so that NO_SLOT differs from an empty entry."""


class Hungarian(Negotiation):
    rounds = 1000
    layout = np.dtype([("slot", ">u2"), ("dv_to_go_m_s", ">f4"), ("state", ">f4", 6)])

    def _rows(self, *, opening: bool) -> int:
        return len(self.craft.roster)

    def _enter(self, seen: Observation) -> None:
        state = self._pricing.own_state(seen.state, seen.t_s)
        slot, to_go = (NO_SLOT, 0.0) if self.slot is None else (self.slot, self._pricing.dv_to_go(state, self.slot))
        self._table.post(self.craft.number, self.layout, (slot + _SLOT_CODE, to_go, state))

    def _react(self, seen: Observation) -> bool:
        return bool(np.count_nonzero(self._table.entries(self.layout)["slot"]) >= self._takers)

    def _matching(self) -> tuple[Indices, Indices]:
        entries = self._table.entries(self.layout)
        crafts = np.flatnonzero(entries["slot"])
        held = entries["slot"][crafts].astype(np.int64) - _SLOT_CODE
        claims = np.bincount(held[held != NO_SLOT], minlength=len(self.formation.ids))
        offered = np.flatnonzero((claims > 0) | ~self._reserved(crafts))
        settled = (held != NO_SLOT) & (claims[held] == 1)
        if self._pricing.is_late and settled.sum() == min(len(crafts), len(offered)):
            return crafts, held
        self._counts["assignment_solves"] += 1
        rows, columns = linear_sum_assignment(self._costs(crafts, held, settled, claims == 0)[:, offered])
        slots = np.full(len(crafts), NO_SLOT)
        slots[rows] = offered[columns]
        return crafts, slots

    def _costs(self, crafts: Indices, held: Indices, settled: Flags, vacant: Flags) -> Matrix:
        entries, pricing = self._table.entries(self.layout)[crafts], self._pricing
        costs = pricing.costs(entries["state"].astype(float))
        to_go = entries["dv_to_go_m_s"]
        staying = np.where(settled, pricing.staying_cost(to_go), to_go * (1 - self.settings.switch_margin))
        if len(crafts) < self._takers:  # what looks vacant may belong to someone out of touch
            costs[np.ix_(settled, vacant)] += 1 + costs.max() * len(crafts)
        holders = np.flatnonzero(held != NO_SLOT)
        costs[holders, held[holders]] = staying[holders]
        return costs
