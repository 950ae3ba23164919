"""`orbswarm bench assignment`."""

import json
from typing import TYPE_CHECKING, Annotated

import typer

from ..options import Json

if TYPE_CHECKING:
    pass

_CENTRAL_SIZES, _QUICK_CENTRAL_SIZES = (10, 30, 100, 300, 1000, 2000, 5000), (10, 100, 500)
_RADIO_SIZES, _QUICK_RADIO_SIZES = (10, 30, 100, 300), (10, 30)


def assignment(
    quick: Annotated[bool, typer.Option("--quick", help="Small swarms only.")] = False, as_json: Json = False
) -> None:
    """Time to assign up to 5,000 spacecraft, and the radio rounds and bytes that agreement takes."""
    from ...bench.assignment import DURATIONS_S, agree, time_central
    from ..display import out, print_table

    for cost in DURATIONS_S:
        time_central(20, cost)  # loads the kernels
    sizes: tuple[int, ...] = _QUICK_CENTRAL_SIZES if quick else _CENTRAL_SIZES
    central = [time_central(count, cost) for cost in DURATIONS_S for count in sizes]
    sizes = _QUICK_RADIO_SIZES if quick else _RADIO_SIZES
    agreement = [agree(count, mode) for mode in ("hungarian", "auction") for count in sizes]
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
