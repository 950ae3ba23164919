"""`orbswarm bench bandit`."""

import json
from typing import Annotated

import typer

from ..options import Json

_CASE = "bandit-deploy"
_TARGET = 40.0


def bandit(
    duration_s: Annotated[float, typer.Option(metavar="T", help="The time to simulate.")] = 3600.0,
    as_json: Json = False,
) -> None:
    """Six inspectors for an hour, one actor each, as a multiple of real time."""
    from ...bench.measure import measure_run
    from ...run.progress import err
    from ...scenario.prepare import prepare
    from .. import display

    prepared = prepare(_CASE, {"duration_s": duration_s})
    err.print(f"Flying {_CASE} for {duration_s:g} s.")
    wall_s, _, summary = measure_run(_CASE, "--workers", str(len(prepared.ids)), "--set", f"duration_s={duration_s}")
    flying_s = summary["busy_s"]["flying"]
    figures = {key: summary[key] for key in ("agents", "workers", "duration_s", "digest")} | {
        "step_s": prepared.scenario.step_s,
        "wall_s": wall_s,
        "flying_s": flying_s,
        "times_real_time": duration_s / wall_s,
        "times_real_time_flying": duration_s / flying_s,
        "target_times_real_time": _TARGET,
    }
    if as_json:
        print(json.dumps(figures))
        return
    display.print_table(
        ("", "wall time (s)", "times real time"),
        [("the whole command", wall_s, duration_s / wall_s), ("flying alone", flying_s, duration_s / flying_s)],
        f"{summary['name']}: {duration_s:g} s on {summary['workers']} spacecraft actors",
    )
    met = "met" if duration_s / wall_s >= _TARGET else "missed"
    display.out.print(f"The target of {_TARGET:g} times real time, for the whole command, is {met}.")
