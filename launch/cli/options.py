"""The arguments and options that several commands take."""

from typing import TYPE_CHECKING, Annotated, Any

import typer

if TYPE_CHECKING:
    from ..scenario.prepare import PreparedScenario

ScenarioName = Annotated[str, typer.Argument(metavar="SCENARIO", help="A TOML file, or the name of a built-in.")]
Settings = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="SECTION.KEY=VALUE", help="Change a key. May be repeated."),
]
Faults = Annotated[
    list[str] | None,
    typer.Option(
        "--fault",
        metavar="KIND,KEY=VALUE,...",
        help="Add a fault, as in blackout,start_s=600,end_s=1800,fraction=0.5. May be repeated.",
    ),
]
Seed = Annotated[int | None, typer.Option(metavar="N", help="Replace the scenario's seed.")]
BackendName = Annotated[str, typer.Option(metavar="ray|inline", help="Ray actors, or everything in one process.")]
Workers = Annotated[
    int | None,
    typer.Option(metavar="N", help="Spacecraft actors. By default one each up to 12 spacecraft, then one a core."),
]
Address = Annotated[str | None, typer.Option(metavar="RAY_ADDRESS", help="Use this existing Ray cluster.")]
Json = Annotated[bool, typer.Option("--json", help="Print one JSON object.")]


def prepare_from_options(
    scenario: str, settings: list[str] | None, faults: list[str] | None = None, seed: int | None = None
) -> "PreparedScenario":
    """The scenario that these options describe."""
    from ..scenario.prepare import prepare

    return prepare(scenario, *parsed(settings, faults, seed))


def parsed(
    settings: list[str] | None, faults: list[str] | None, seed: int | None = None
) -> tuple[dict[str, Any], list[dict[str, Any]]]:
    """The changed keys, and the added faults."""
    from ..scenario.overrides import parse_fault, parse_settings

    changes = parse_settings(settings or ()) | ({} if seed is None else {"seed": seed})
    return changes, [parse_fault(fault) for fault in faults or ()]
