"""The costs of one formation as a spacecraft reckons them on board."""

import functools
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...astro import cw
from ...astro.reference import Reference
from ...core.arrays import Indices, Matrix, Vector, frozen
from ..spacecraft import Formation, Spacecraft
from .costs import cost_matrix, usable_cost
from .min_fuel import least_dv
from .settings import AssignmentSettings

_LATE_TRANSFER_S = 1000.0
"""What a transfer is priced at once the formation is due."""


@dataclass(frozen=True)
class Pricing:
    """From the time `t_s` on. The states that it takes are those that `own_state` gives."""

    craft: Spacecraft
    formation: Formation
    settings: AssignmentSettings
    t_s: float

    @property
    def is_late(self) -> bool:
        return self.formation.arrive_s - self.t_s < self.craft.clock.step_s / 2

    def own_state(self, state: Vector, now_s: float) -> Vector:
        """The CW state at `t_s` that leads to this one."""
        plain = self._plain(state[None], now_s)[0]
        return _transition(self._n, self.t_s - now_s) @ plain if now_s != self.t_s else plain

    def costs(self, states: Matrix) -> Matrix:
        formation, cost = self.formation, self.settings.cost
        if not self.is_late:  # a transfer that began as min-fuel stays so
            cost = usable_cost(cost, self._n, formation.arrive_s - formation.depart_s)
        slots, lqr = self._slots(np.arange(len(formation.ids))), self.settings.lqr
        return cost_matrix(cost, self._n, self._duration_s, states, slots, lqr, at_rest=formation.at_rest)

    def dv_to_go(self, state: Vector, slot: int) -> float:
        """The least that any law can still reach this slot for, in m/s."""
        miss = self._slots(np.array([slot])) - _transition(self._n, self._duration_s) @ state
        return float(least_dv(self._n, self._duration_s, miss)[0])

    def staying_cost(self, dv_to_go_m_s: Any) -> Any:
        """What keeping a slot counts as: so little that a switch surely pays, and nothing once it is due."""
        return dv_to_go_m_s * (0 if self.is_late else 1 - self.settings.switch_margin)

    @property
    def _n(self) -> float:
        return self.craft.reference.mean_motion_rad_s

    @property
    def _duration_s(self) -> float:
        return _LATE_TRANSFER_S if self.is_late else self.formation.arrive_s - self.t_s

    def _slots(self, slots: Indices) -> Matrix:
        states, arrive_s = self.formation.states[slots], self.formation.arrive_s
        if self.is_late and not self.formation.at_rest:
            late_s = self.t_s + _LATE_TRANSFER_S
            return self._plain(self.craft.reference.coast(states, arrive_s, late_s), late_s)
        return self._plain(states, arrive_s)

    def _plain(self, states: Matrix, t_s: float) -> Matrix:
        return states if self.formation.at_rest else plain_states(self.craft.reference, states, t_s)


@functools.lru_cache(maxsize=8)
def _transition(n: float, t_s: float) -> Matrix:
    return frozen(cw.transition(n, t_s))


def plain_states(reference: Reference, states: Matrix, t_s: float) -> Matrix:
    """Less the velocity that keeps an orbit from drifting under J2, which CW would take for a drift."""
    if not reference.has_j2:
        return states
    circular, positions = Reference(reference.orbit, "cw", 0.0), states[:, :3]
    return states - reference.passive(positions, t_s) + circular.passive(positions, t_s)
