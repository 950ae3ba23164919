"""`orbswarm assign`."""

import dataclasses
import json
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from .options import Json

if TYPE_CHECKING:
    pass


def assign(
    start: Annotated[Path, typer.Argument(metavar="START.csv", help="The spacecraft, at t = 0.")],
    target: Annotated[Path, typer.Argument(metavar="TARGET.csv", help="The slots, on arrival.")],
    altitude_km: Annotated[float, typer.Option(metavar="H", help="Of the circular reference orbit.")],
    duration_s: Annotated[float, typer.Option(metavar="T", help="The transfer time.")],
    cost: Annotated[
        str, typer.Option(metavar="two-burn|min-fuel|lqr", help="At a singular time, two-burn becomes min-fuel.")
    ] = "two-burn",
    velocities: Annotated[str, typer.Option(metavar="passive|rest", help="For files without them.")] = "passive",
    as_json: Json = False,
) -> None:
    """Say who should go where, for the least total delta-v."""
    from ..tools.assign import assign_slots
    from .display import out, print_table

    choices: dict[str, Any] = {"cost": cost, "velocities": velocities}
    result = assign_slots(start, target, altitude_km=altitude_km, duration_s=duration_s, **choices)
    if as_json:
        print(json.dumps(dataclasses.asdict(result), allow_nan=False))
        return
    rows = [(each, slot, result.dv_m_s[each]) for each, slot in result.pairs.items()]
    print_table(("Start", "Target", "Delta-v (m/s)"), rows)
    out.print(f"Total delta-v: {result.total_dv_m_s:.6g} m/s ({result.cost})", style="bold")
    for name, ids in (("Without a slot", result.unassigned_starts), ("Unfilled", result.unfilled_targets)):
        if ids:
            out.print(f"{name}: {', '.join(ids)}")
    for note in result.notes:
        out.print(note, style="yellow")
