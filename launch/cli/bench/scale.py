"""`orbswarm bench scale` and `orbswarm bench peer`."""

import importlib.util
import json
import tempfile
import time
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ....core.errors import InputError, RunError
from ..options import Json

if TYPE_CHECKING:
    from ...bench.measure import Measurement

_PHASES = ("world", "bus", "onboard", "waiting")
_PEER_STEP_S = 10.0


def scale(
    quick: Annotated[bool, typer.Option("--quick", help="Stop at 1,000 spacecraft.")] = False,
    out: Annotated[Path, typer.Option(metavar="DIR", help="Where scale.json and scale.html go.")] = Path("runs/bench"),
    as_json: Json = False,
) -> None:
    """Fly 10 to 10,000 spacecraft at about equal neighbour counts."""
    from ....results.folder import write_atomically
    from ...bench.measure import measure_run
    from ...bench.scale_case import write_case
    from ...run.progress import err
    from ...run.run_folder import claimed
    from ..display import print_table

    with claimed(out), tempfile.TemporaryDirectory(prefix="orbswarm-bench-") as scratch:
        rows = []
        for count in (10, 100, 1000, 10_000)[: 3 if quick else None]:
            err.print(f"Flying {count:,} spacecraft.")
            rows.append(_row(measure_run(write_case(Path(scratch, str(count)), count))))
        result = {"sizes": rows, "last_over_one_before": rows[-1]["us_per_tick"] / rows[-2]["us_per_tick"]}
        write_atomically(out / "scale.json", json.dumps(result, indent=1).encode())
        _plot(out / "scale.html", rows)
    if as_json:
        print(json.dumps(result, indent=1))
        return
    names = {"wall_s": "wall time, s", "us_per_tick": "flying, us a spacecraft-tick"}
    names |= {f"{phase}_us": f"  {phase}, core-us" for phase in _PHASES}
    names |= {"peak_gb": "peak memory, GB", "bytes_sent_each": "bytes sent, each"}
    table = [[names.get(name, name), *(row[name] for row in rows)] for name in list(rows[0])[1:]]
    print_table(["spacecraft", *(f"{row['spacecraft']:,}" for row in rows)], table)
    print(f"Time a spacecraft-tick, largest swarm over the one before: {result['last_over_one_before']:.2f}")
    print(f"Wrote {out / 'scale.json'} and {out / 'scale.html'}.")


def peer(
    scenario: Annotated[str, typer.Argument(metavar="[SCENARIO]", help="A TOML file or a built-in.")] = "swarm-1000",
    as_json: Json = False,
) -> None:
    """Time a whole closed-loop run against Basilisk merely coasting the same swarm."""
    if importlib.util.find_spec("Basilisk") is None:
        raise InputError('bench peer needs Basilisk. Install it with: pip install bsk (the extra "peer")')
    import numpy as np

    from ....astro.frames import states_inertial_to_rtn, states_rtn_to_inertial
    from ...bench.basilisk import coast
    from ...bench.measure import measure_run
    from ...scenario.prepare import prepare
    from ..display import print_table

    prepared = prepare(scenario)
    world = prepared.world
    if prepared.scenario.world.dynamics != "j2":
        raise InputError(f'{scenario}: bench peer compares flights under J2. Set world.dynamics = "j2"')
    ours, chief = measure_run(scenario), world.reference.inertial(0.0)[0]
    inertial = np.vstack([chief, states_rtn_to_inertial(chief, world.states)])
    coast(inertial[:1], _PEER_STEP_S, _PEER_STEP_S)  # its import is not held against it
    span_s, began_s = world.clock.duration_s // _PEER_STEP_S * _PEER_STEP_S, time.monotonic()
    ends = coast(inertial, span_s, _PEER_STEP_S)
    theirs_s = time.monotonic() - began_s
    gaps = states_inertial_to_rtn(ends[0], ends[1:]) - world.reference.coast(world.states, 0.0, span_s)
    if (gap_m := float(np.linalg.norm(gaps[:, :3], axis=1).max())) > 1:
        raise RunError(f"Basilisk's coast differs from ours by {gap_m:.3g} m, so the two cannot be compared")
    result = {
        "spacecraft": len(world.states),
        "orbswarm_s": ours.wall_s,
        "basilisk_s": theirs_s,
        "ratio": ours.wall_s / theirs_s,
        "peak_gb": ours.peak_bytes / 1e9,
        "breaches": ours.summary["breaches"],
        "coast_gap_m": gap_m,
    }
    if as_json:
        print(json.dumps(result, indent=1))
    else:
        print_table(list(result), [list(result.values())], "Closed loop with start-up, against Basilisk coasting")


def _row(run: "Measurement") -> dict[str, Any]:
    """Phases are in processor time. Waiting is what the cores had to spare, or spent on Ray and recording."""
    from ...runtime.limits import processors

    summary, busy_s = run.summary, dict(run.summary["busy_s"])
    per_tick_us, flying_s = 1e6 / (summary["agents"] * summary["ticks"]), busy_s.pop("flying")
    busy_s["waiting"] = max(flying_s * min(processors(), summary["workers"] + 2) - sum(busy_s.values()), 0.0)
    packets = summary["packets"]
    return {
        "spacecraft": summary["agents"],
        "actors": summary["workers"],
        "neighbours": packets["delivered"] / packets["transmissions"],
        "wall_s": run.wall_s,
        "us_per_tick": flying_s * per_tick_us,
        **{f"{phase}_us": busy_s[phase] * per_tick_us for phase in _PHASES},
        "peak_gb": run.peak_bytes / 1e9,
        "bytes_sent_each": packets["bytes_sent"] / summary["agents"],
        "breaches": summary["breaches"],
    }


def _plot(path: Path, rows: list[dict[str, Any]]) -> None:
    from ....results.report.chart import Panel, Series, write_chart

    def panel(title: str, unit: str, names: list[str]) -> Panel:
        sizes = [row["spacecraft"] for row in rows]
        series = [Series(name.split("_")[0], sizes, [row[name] for row in rows]) for name in names]
        return Panel(title, "spacecraft", unit, series, log_x=True, log_y=True)

    panels = [
        panel("Wall time, start-up included", "s", ["wall_s"]),
        panel("Processor time a spacecraft-tick", "microseconds", [f"{phase}_us" for phase in _PHASES]),
        panel("Peak memory over all processes", "GB", ["peak_gb"]),
    ]
    write_chart(path, "orbswarm at scale", panels)
