"""What assignment costs: processor time on the ground, rounds and bytes over the radio, and a whole flight."""

import time
from typing import Any

from scipy.cluster.hierarchy import linkage
from scipy.optimize import linear_sum_assignment

from ...agents.assignment.costs import cost_matrix
from ...comms.medium import Medium
from ..runtime.inline import InlineBackend
from ..scenario.prepare import PreparedScenario, prepare
from .measure import measure_run, times_against

DURATIONS_S = {"two-burn": 1800.0, "min-fuel": 5677.0}


def _clouds(count: int, duration_s: float, changes: dict[str, Any]) -> PreparedScenario:
    """From one cloud to another, as dense at every size."""
    cloud = {"shape": "cloud", "count": count, "sigma_m": 500 * (count / 10) ** (1 / 3)}
    common = {"swarm.start": cloud, "swarm.target": cloud, "world.dynamics": "cw", "guidance.law": "two-burn"}
    return prepare("word-300", common | {"duration_s": duration_s} | changes)


def _costs(prepared: PreparedScenario, cost: Any) -> Any:
    n, (formation,) = prepared.world.reference.mean_motion_rad_s, prepared.mission.formations
    starts, lqr = prepared.mission.starts, prepared.scenario.assignment.lqr
    return cost_matrix(cost, n, formation.arrive_s, starts, formation.states, lqr, at_rest=False)


def time_central(count: int, cost: str) -> dict[str, Any]:
    prepared = _clouds(count, DURATIONS_S[cost], {})
    began_s = time.process_time()
    costs = _costs(prepared, cost)
    built_s = time.process_time()
    linear_sum_assignment(costs)
    matrix_s, solve_s = built_s - began_s, time.process_time() - built_s
    ratio = matrix_s / solve_s if solve_s else None
    return {"cost": cost, "agents": count, "matrix_s": matrix_s, "solve_s": solve_s, "matrix_over_solve": ratio}


def agree(count: int, mode: str) -> dict[str, Any]:
    """Fly the first tick, with a radio that just connects the swarm, and at least 2 km."""
    rounds = 0

    class CountingMedium(Medium):
        def transmit(self, outboxes: Any) -> None:
            nonlocal rounds
            rounds += any(len(packets.senders) for packets in outboxes)
            super().transmit(outboxes)

    class CountingBackend(InlineBackend):
        def _make_medium(self) -> Medium:
            return CountingMedium(self._prepared.medium)

    duration_s = DURATIONS_S["min-fuel"]
    longest_hop_m = linkage(_clouds(count, duration_s, {}).mission.starts[:, :3], "single")[-1, 2]
    changes = {"swarm.assignment": mode, "radio.range_m": max(2000.0, 1.01 * float(longest_hop_m))}
    backend = CountingBackend(prepared := _clouds(count, duration_s, changes))
    backend.start(None)
    ledger, costs = backend.fly(0, 1).ledger, _costs(prepared, "min-fuel")
    slots = [debrief.slot[1] for debrief in backend.debrief() if debrief.slot]
    agreed = len(set(slots)) == count
    excess = costs[range(count), slots].sum() / costs[linear_sum_assignment(costs)].sum() - 1 if agreed else None
    return {
        "mode": mode,
        "agents": count,
        "agreed": agreed,
        "rounds": rounds,
        "bytes_per_spacecraft": round(ledger.bytes_sent / count),
        "over_optimum_percent": None if excess is None else float(100 * excess),
    }


def fly_with_swap(scenario: str, backend: str) -> list[dict[str, Any]]:
    """The whole command with fixed targets and then with `swap`. Ratios are to the first."""
    swap = ("--set", "swarm.assignment=swap")
    measure_run("morgan-10", *swap, "--backend", "inline")  # compiles the trading
    fixed, traded = (measure_run(scenario, *options, "--backend", backend) for options in ((), swap))
    return [
        {
            "assignment": mode,
            **times_against(each, fixed),
            "dv_mean_m_s": each.summary["dv_mean_m_s"],
            "fuel_ratio": round(each.summary["dv_mean_m_s"] / fixed.summary["dv_mean_m_s"], 3),
            "breaches": each.summary["breaches"],
        }
        for mode, each in (("none", fixed), ("swap", traded))
    ]
