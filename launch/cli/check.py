"""`orbswarm check`."""

from .options import Faults, ScenarioName, Settings, prepare_from_options


def check(scenario: ScenarioName, settings: Settings = None, faults: Faults = None) -> None:
    """Validate a scenario, and say which safety conditions hold."""
    from ..run.checking import findings
    from .display import out

    prepared = prepare_from_options(scenario, settings, faults)
    loaded, clock = prepared.loaded, prepared.world.clock
    out.print(
        f"{loaded.name} is valid: {len(prepared.ids):,} spacecraft under {' and '.join(loaded.laws)}, "
        f"{clock.ticks:,} steps of {clock.step_s:g} s."
    )
    for note in prepared.notes:
        out.print(note, style="yellow")
    for finding in findings(prepared):
        word, style = {
            True: ("holds", "green"),
            False: ("does not hold", "red"),
            None: ("not judged", "yellow"),
        }[finding.holds]
        out.print(f"{finding.name}: {word}", style=f"bold {style}")
        out.print(f"  {finding.detail}")
