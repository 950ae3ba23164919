"""`orbswarm bench scale`."""

import json
import tempfile
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ..options import Json

if TYPE_CHECKING:
    from ...bench.measure import Measurement

_PHASES = ("world", "bus", "onboard", "waiting")


def scale(
    quick: Annotated[bool, typer.Option("--quick", help="Stop at 1,000 spacecraft.")] = False,
    out: Annotated[Path, typer.Option(metavar="DIR", help="Where scale.json and scale.html go.")] = Path("runs/bench"),
    as_json: Json = False,
    clouds: Annotated[
        bool, typer.Option("--clouds", help="Fly swarm-100, swarm-1000 and swarm-10000, whose crowding grows.")
    ] = False,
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
        for count in (10, 100, 1000, 10_000)[1 if clouds else 0 : 3 if quick else None]:
            err.print(f"Flying {count:,} spacecraft.")
            rows.append(_row(measure_run(f"swarm-{count}" if clouds else write_case(Path(scratch, str(count)), count))))
        result = {"sizes": rows, "last_over_one_before": rows[-1]["us_per_tick"] / rows[-2]["us_per_tick"]}
        result["wall_ratio"] = rows[-1]["wall_s"] / rows[-2]["wall_s"]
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
    print(f"Wall time, the same: {result['wall_ratio']:.1f}")
    print(f"Wrote {out / 'scale.json'} and {out / 'scale.html'}.")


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
