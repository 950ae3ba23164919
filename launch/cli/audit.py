"""`orbswarm audit`."""

from typing import Annotated

import typer

from .options import Faults, ScenarioName, Seed, Settings, prepare_from_options

_SHOWN = 3


def audit(
    scenario: ScenarioName,
    settings: Settings = None,
    faults: Faults = None,
    seed: Seed = None,
    replays: Annotated[int, typer.Option(min=1, metavar="N", help="The most spacecraft to replay.")] = 128,
) -> None:
    """Test that a law is decentralized. Exits with code 1 if it is not."""
    from ..audit.run import run_audit
    from ..run.progress import progress_bar
    from .display import out

    prepared = prepare_from_options(scenario, settings, faults, seed)
    with progress_bar(f"audit of {prepared.loaded.name}") as observer:
        results = list(run_audit(prepared, replays, observer))
    for note in prepared.notes:
        out.print(note, style="yellow")
    for check, evidence, violations in results:
        out.print(
            f"{check}: {'FAILED' if violations else 'passed'}.",
            style="bold red" if violations else "bold green",
            end=" ",
        )
        out.print(evidence)
        for spacecraft, tick, cause in violations[:_SHOWN]:
            out.print(f"  Spacecraft {spacecraft}, tick {tick}: {cause}.")
    if any(result.violations for result in results):
        raise typer.Exit(1)
