"""`orbswarm plan`."""

import json
import math
from typing import TYPE_CHECKING, Annotated, Any

import typer

from .options import Json, ScenarioName, Settings, prepare_from_options

if TYPE_CHECKING:
    from ...agents.orion.planning.ground_plan import Leg

_CURVE_POINTS = 24


def plan(
    scenario: ScenarioName,
    settings: Settings = None,
    trade_off: Annotated[
        bool, typer.Option("--trade-off", help="Add fuel against time, from the shortest feasible time on.")
    ] = False,
    time_weight_m_s2: Annotated[
        float | None,
        typer.Option(min=0, metavar="W", help="Pick from that curve the least of fuel + W x time."),
    ] = None,
    as_json: Json = False,
) -> None:
    """Plan the scenario's manoeuvres for least fuel, without flying them."""
    from ...core.errors import InputError
    from ...results.summary import plain
    from ..tools.plan import planned_legs

    if time_weight_m_s2 is not None and not math.isfinite(time_weight_m_s2):
        raise InputError("--time-weight-m-s2 must be a finite number")
    prepared = prepare_from_options(scenario, settings)
    legs = planned_legs(prepared)
    described = [_described(leg) for leg in legs]
    if trade_off or time_weight_m_s2 is not None:
        described = [each | _curve(leg, time_weight_m_s2) for each, leg in zip(described, legs, strict=True)]
    total_m_s = sum(leg.plan.total_dv_m_s for leg in legs)
    if as_json:
        print(json.dumps(plain({"name": prepared.loaded.name, "total_dv_m_s": total_m_s, "legs": described})))
    else:
        _show(prepared.loaded.name, total_m_s, described)


def _described(leg: "Leg") -> dict[str, Any]:

    plan, spacecraft = leg.plan, []
    for i, vehicle in enumerate(leg.manoeuvre.vehicles):
        course = plan.course(i)
        steps = zip(course.times_s[:-1], course.times_s[1:], course.accels_m_s2, strict=True)
        burns = [
            {"t_s": begin_s, "duration_s": end_s - begin_s, "accel_m_s2": accel}
            for begin_s, end_s, accel in steps
            if accel.any()
        ]
        spacecraft.append(
            {
                "id": vehicle.id,
                "target": leg.slots[i],
                "weight": vehicle.weight,
                "dv_m_s": plan.dv_m_s[i],
                "end_state": plan.states[i, -1],
                "burns": burns,
            }
        )
    window = {"depart_s": plan.times_s[0], "arrive_s": plan.times_s[-1]}
    return window | {"total_dv_m_s": plan.total_dv_m_s, "spacecraft": spacecraft}


def _curve(leg: "Leg", time_weight_m_s2: float | None) -> dict[str, Any]:
    from ...agents.orion.planning.manoeuvre import cheapest

    curve = leg.manoeuvre.trade_off(_CURVE_POINTS)
    best = {} if time_weight_m_s2 is None else {"best": cheapest(curve, time_weight_m_s2)._asdict()}
    return {"trade_off": [point._asdict() for point in curve], **best}


def _show(name: str, total_m_s: float, legs: list[dict[str, Any]]) -> None:
    from ...results.wording import number
    from .display import out, print_table

    out.print(f"{name}: {number(total_m_s)} m/s in all, summed over the axes", style="bold")
    for leg in legs:
        total = leg["total_dv_m_s"] or 1.0
        print_table(
            ("Spacecraft", "Target", "Weight", "Delta-v (m/s)", "Share (%)", "Burns"),
            [
                (row["id"], row["target"], row["weight"], dv, 100 * dv / total, len(row["burns"]))
                for row in leg["spacecraft"]
                for dv in [row["dv_m_s"]]
            ],
            f"\nFrom {number(leg['depart_s'])} s to {number(leg['arrive_s'])} s",
        )
        if "trade_off" in leg:
            rows = [list(point.values()) for point in leg["trade_off"]]
            print_table(("Time (s)", "Delta-v (m/s)"), rows, "\nFuel against time")
        if best := leg.get("best"):
            out.print(f"\nBest at that weight: {number(best['duration_s'])} s, for {number(best['total_dv_m_s'])} m/s")
