"""`orbswarm sweep`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from .options import Address, BackendName, Faults, ScenarioName, Settings, parsed

if TYPE_CHECKING:
    from ...results.sweep import Estimate, Trial


def sweep(
    scenario: ScenarioName,
    grid: Annotated[
        list[str] | None,
        typer.Option(
            metavar="SECTION.KEY=A,B,...", help="A key and its values. May be repeated; the first is plotted along x."
        ),
    ] = None,
    seeds: Annotated[int, typer.Option(min=1, metavar="N", help="How many seeds to fly at each point.")] = 10,
    first_seed: Annotated[int, typer.Option(min=0, max=2**62, metavar="N", help="The rest count up from it.")] = 1,
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="By default runs/SCENARIO-sweep.")] = None,
    settings: Settings = None,
    faults: Faults = None,
    workers: Annotated[int | None, typer.Option(metavar="N", help="Runs at a time. By default one a core.")] = None,
    backend: BackendName = "ray",
    address: Address = None,
) -> None:
    """Fly a grid of keys times seeds. The same command again resumes it."""
    from ...results.sweep import PLOT, TABLE
    from ..run.progress import err, progress_bar
    from ..run.sweeping import Sweep, run_sweep
    from ..runtime.deployment import Deployment
    from ..scenario.overrides import parse_grid
    from . import display

    plan = Sweep(scenario, parse_grid(grid or ()), range(first_seed, first_seed + seeds), *parsed(settings, faults))
    folder = out or plan.default_folder
    try:
        with progress_bar("sweep") as observer:
            trials = run_sweep(plan, folder, Deployment(backend, workers, address), observer)
    except KeyboardInterrupt:
        err.print("Interrupted. The same command resumes the sweep.")
        raise typer.Exit(130) from None
    _print(trials)
    display.out.print(f"Wrote {folder / TABLE} and {folder / PLOT}.")
    if all(trial.outcome["status"] != "complete" for trial in trials):
        raise typer.Exit(1)


def _print(trials: "list[Trial]") -> None:
    from ...results.sweep import CONFIDENCE, by_point, label
    from .display import out, print_table

    def shown(estimate: "Estimate", digits: int) -> str:
        value, low, high = (f"{each:.{digits}f}" for each in estimate)
        return "-" if value == "nan" else value if low == "nan" else f"{value} ({low} to {high})"

    rows = [
        [*map(label, each.point.values()), each.complete, shown(each.breach_probability, 2), shown(each.dv_mean_m_s, 3)]
        for each in by_point(trials)
    ]
    headings = [*trials[0].point, "runs", "breach probability", "mean delta-v, m/s"]
    print_table(headings, rows, f"Means over the seeds, with {CONFIDENCE:.0%} confidence intervals")
    if failed := [trial for trial in trials if trial.outcome["status"] != "complete"]:
        out.print(
            f"{len(failed):,} of {len(trials):,} runs failed. The first: {failed[0].outcome['error']}", style="red"
        )
