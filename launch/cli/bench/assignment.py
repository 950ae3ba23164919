"""`orbswarm bench assignment`."""

import json
from typing import Annotated

import typer

from ..options import BackendName, Json

_CENTRAL_SIZES, _QUICK_CENTRAL_SIZES = (10, 30, 100, 300, 1000, 2000, 5000), (10, 100, 500)
_RADIO_SIZES, _QUICK_RADIO_SIZES = (10, 30, 100, 300), (10, 30)


def assignment(
    quick: Annotated[bool, typer.Option("--quick", help="Small swarms only.")] = False,
    as_json: Json = False,
    swap: Annotated[
        bool, typer.Option("--swap", help="Fly swarm-1000 with swap and with fixed targets instead, and compare.")
    ] = False,
    backend: BackendName = "ray",
) -> None:
    """Time to assign up to 5,000 spacecraft, and the radio rounds and bytes that agreement takes."""
    from ...bench.assignment import DURATIONS_S, agree, time_central
    from ..display import out, print_table

    if swap:
        _compare_flights("morgan-10" if quick else "swarm-1000", backend, as_json)
        return
    for cost in DURATIONS_S:
        time_central(20, cost)  # loads the kernels
    sizes: tuple[int, ...] = _QUICK_CENTRAL_SIZES if quick else _CENTRAL_SIZES
    central = [time_central(count, cost) for cost in DURATIONS_S for count in sizes]
    sizes = _QUICK_RADIO_SIZES if quick else _RADIO_SIZES
    agreement = [agree(count, mode) for mode in ("hungarian", "auction", "swap") for count in sizes]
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


def _compare_flights(scenario: str, backend: str, as_json: bool) -> None:
    from ...bench.assignment import fly_with_swap
    from ..display import print_table

    rows = fly_with_swap(scenario, backend)
    if as_json:
        print(json.dumps(rows))
        return
    print_table(
        ("assignment", "wall (s)", "ratio", "processor (s)", "ratio", "mean delta-v (m/s)", "ratio", "breaches"),
        [list(row.values()) for row in rows],
        f"{scenario}, with fixed targets and with swap",
    )
