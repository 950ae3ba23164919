"""`orbswarm audit`."""

from typing import Annotated

import typer

from .options import Faults, ScenarioName, Seed, Settings, parsed

_STYLES = {"passed": "bold green", "failed": "bold red", "not tested": "bold yellow"}


def audit(
    scenario: ScenarioName,
    settings: Settings = None,
    faults: Faults = None,
    seed: Seed = None,
    replays: Annotated[
        int | None,
        typer.Option(min=1, metavar="N", help="The most spacecraft to replay. By default all, if that is affordable."),
    ] = None,
) -> None:
    """Test that a law is decentralized, and survives a checkpoint. Exits with code 1 if not."""
    from ..audit.run import run_audit
    from ..run.progress import progress_bar
    from .display import out

    with progress_bar("audit") as observer:
        result = run_audit(scenario, *parsed(settings, faults, seed), replays, observer)
    for note in result.notes:
        out.print(note, style="yellow")
    for check in result.checks:
        out.print(f"{check.check}: {check.status.replace('failed', 'FAILED')}.", style=_STYLES[check.status], end=" ")
        out.print(check.evidence)
        for line in check.details():
            out.print(f"  {line}")
    if not result.passed:
        raise typer.Exit(1)
