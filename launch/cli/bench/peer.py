"""`orbswarm bench peer` and `orbswarm bench start`: whole commands, against Basilisk."""

import importlib.util
import json
from typing import Annotated, Any

import typer

from ....core.errors import InputError
from ..options import Json


def peer(
    scenario: Annotated[str, typer.Argument(metavar="[SCENARIO]", help="A TOML file or a built-in.")] = "swarm-1000",
    as_json: Json = False,
) -> None:
    """Time a whole closed-loop run against Basilisk merely coasting the same swarm."""
    _require_basilisk("peer")
    from ...bench.measure import measure_run
    from ...bench.peer import time_basilisk
    from ...scenario.prepare import prepare

    prepared = prepare(scenario)
    if prepared.scenario.world.dynamics != "j2":
        raise InputError(f'{scenario}: bench peer compares flights under J2. Set world.dynamics = "j2"')
    ours = measure_run(scenario)
    theirs_s, gap_m = time_basilisk(prepared)
    result = {
        "spacecraft": len(prepared.ids),
        "orbswarm_s": ours.wall_s,
        "basilisk_s": theirs_s,
        "ratio": ours.wall_s / theirs_s,
        "peak_gb": ours.peak_bytes / 1e9,
        "breaches": ours.summary["breaches"],
        "coast_gap_m": gap_m,
    }
    _show(result, "Closed loop with start-up, against Basilisk coasting", as_json=as_json)


def start(as_json: Json = False) -> None:
    """Time morgan-10 with nothing compiled yet, and again, against Basilisk coasting 1,000 spacecraft."""
    _require_basilisk("start")
    from ...bench.starts import time_starts

    _show(time_starts(), "The whole command, with an actor for each spacecraft", as_json=as_json)


def _require_basilisk(command: str) -> None:
    if importlib.util.find_spec("Basilisk") is None:
        raise InputError(f'bench {command} needs Basilisk. Install it with: pip install bsk (the extra "peer")')


def _show(result: dict[str, Any], title: str, *, as_json: bool) -> None:
    from ..display import print_table

    if as_json:
        print(json.dumps(result, indent=1))
    else:
        print_table(list(result), [list(result.values())], title)
