"""The costs of `swap`, in a form that prices any spacecraft against any slot in a few dozen operations."""

import functools

import numpy as np

from ...astro import cw
from ...astro.reference import Reference
from ...core.arrays import Matrix, Stack, frozen
from .costs import burns_of_miss, usable_cost
from .lqr import dv_of_errors
from .min_fuel import energy_weights
from .notices import Market
from .pricing import Pricing, plain_states
from .settings import Cost, LqrWeights


def market_at(pricing: Pricing, tickets: int) -> Market:
    formation, reference, settings = pricing.formation, pricing.craft.reference, pricing.settings
    n, left_s = reference.mean_motion_rad_s, max(formation.arrive_s - pricing.t_s, pricing.craft.clock.step_s)
    slots = _plain_slots(reference, formation.states.tobytes(), formation.arrive_s, formation.at_rest)
    span_s = max(formation.arrive_s - formation.depart_s, left_s)
    return Market(slots, tickets, *_weights(settings.cost, n, span_s, left_s, settings.lqr, formation.at_rest))


@functools.lru_cache(maxsize=4)
def _plain_slots(reference: Reference, states: bytes, arrive_s: float, at_rest: bool) -> Matrix:
    """Kept by their content, so that packed spacecraft need not each hold a copy."""
    slots = np.frombuffer(states).reshape(-1, 6)
    return slots if at_rest else frozen(plain_states(reference, slots, arrive_s))


@functools.lru_cache(maxsize=4)
def _weights(cost: Cost, n: float, span_s: float, left_s: float, lqr: LqrWeights, at_rest: bool) -> tuple[Stack, Stack]:
    """The costs of `costs.cost_matrix`, but for `min-fuel`: the transfer of least energy stands in for it."""
    match usable_cost(usable_cost(cost, n, span_s), n, left_s):
        case "two-burn":
            of_drift = of_slot = burns_of_miss(cw.transition(n, left_s))
        case "min-fuel":
            of_drift = of_slot = energy_weights(n, left_s)[None]
        case "lqr":
            burns = dv_of_errors(n, left_s, lqr)
            of_drift = burns @ cw.transition(n, -left_s)
            of_slot = burns + cw.system_matrix(n)[3:] * left_s / len(burns) if at_rest else of_drift
    return frozen(np.array(of_drift, order="C")), frozen(np.array(of_slot, order="C"))
