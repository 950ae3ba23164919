"""`orbswarm bench assignment`."""

import json
import time
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ..commands.options import Json

if TYPE_CHECKING:
    from ..flight import Flight

_CENTRAL_SIZES, _QUICK_CENTRAL_SIZES = (10, 30, 100, 300, 1000, 2000, 5000), (10, 100, 500)
_RADIO_SIZES, _QUICK_RADIO_SIZES = (10, 30, 100, 300), (10, 30)
_DURATIONS_S = {"two-burn": 1800.0, "min-fuel": 5677.0}


def assignment(
    quick: Annotated[bool, typer.Option("--quick", help="Small swarms only.")] = False, as_json: Json = False
) -> None:
    """Time to assign up to 5,000 spacecraft, and the radio rounds and bytes that agreement takes."""
    from ..display import out, print_table

    for cost in _DURATIONS_S:
        _time_central(20, cost)  # loads the kernels
    sizes: tuple[int, ...] = _QUICK_CENTRAL_SIZES if quick else _CENTRAL_SIZES
    central = [_time_central(count, cost) for cost in _DURATIONS_S for count in sizes]
    sizes = _QUICK_RADIO_SIZES if quick else _RADIO_SIZES
    agreement = [_agree(count, mode) for mode in ("hungarian", "auction") for count in sizes]
    if as_json:
        print(json.dumps({"central": central, "agreement": agreement}))
        return
    print_table(
        ("cost", "spacecraft", "cost matrix (s)", "solving (s)", "matrix / solving"),
        [list(row.values()) for row in central],
        "Central assignment: processor time against size (Rahmani, Figure 3)",
    )
    out.print()
    print_table(
        ("mode", "spacecraft", "agreed", "rounds", "bytes sent each", "over optimum (%)"),
        [list(row.values()) for row in agreement],
        "Agreement over the radio, on a transfer of one orbit",
    )


def _clouds(count: int, duration_s: float, changes: dict[str, Any]) -> "Flight":
    """From one cloud to another, as dense at every size."""
    from ..flight import prepare

    cloud = {"shape": "cloud", "count": count, "sigma_m": 500 * (count / 10) ** (1 / 3)}
    common = {"swarm.start": cloud, "swarm.target": cloud, "world.dynamics": "cw", "guidance.law": "two-burn"}
    return prepare("word-300", common | {"duration_s": duration_s} | changes)


def _costs(flight: "Flight", cost: Any) -> Any:
    from ...agents.assignment.costs import cost_matrix

    n, (formation,) = flight.world.reference.mean_motion_rad_s, flight.mission.formations
    starts, lqr = flight.mission.starts, flight.scenario.assignment.lqr
    return cost_matrix(cost, n, formation.arrive_s, starts, formation.states, lqr, at_rest=False)


def _time_central(count: int, cost: str) -> dict[str, Any]:
    from scipy.optimize import linear_sum_assignment

    flight = _clouds(count, _DURATIONS_S[cost], {})
    began_s = time.process_time()
    costs = _costs(flight, cost)
    built_s = time.process_time()
    linear_sum_assignment(costs)
    matrix_s, solve_s = built_s - began_s, time.process_time() - built_s
    ratio = matrix_s / solve_s if solve_s else None
    return {"cost": cost, "agents": count, "matrix_s": matrix_s, "solve_s": solve_s, "matrix_over_solve": ratio}


def _agree(count: int, mode: str) -> dict[str, Any]:
    """Fly the first tick, with a radio that just connects the swarm, and at least 2 km."""
    from scipy.cluster.hierarchy import linkage
    from scipy.optimize import linear_sum_assignment

    from ...comms.medium import Medium
    from ..runtime.inline import InlineCrew

    rounds = 0

    class CountingMedium(Medium):
        def transmit(self, outboxes: Any) -> None:
            nonlocal rounds
            rounds += any(len(packets.senders) for packets in outboxes)
            super().transmit(outboxes)

    class CountingCrew(InlineCrew):
        def _make_medium(self) -> Medium:
            return CountingMedium(self._flight.medium)

    duration_s = _DURATIONS_S["min-fuel"]
    longest_hop_m = linkage(_clouds(count, duration_s, {}).mission.starts[:, :3], "single")[-1, 2]
    changes = {"swarm.assignment": mode, "radio.range_m": max(2000.0, 1.01 * float(longest_hop_m))}
    crew = CountingCrew(flight := _clouds(count, duration_s, changes))
    crew.start(None)
    ledger, costs = crew.fly(0, 1).ledger, _costs(flight, "min-fuel")
    slots = [debrief.slot[1] for debrief in crew.debrief() if debrief.slot]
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
