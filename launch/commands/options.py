"""The arguments and options that several commands take."""

from typing import TYPE_CHECKING, Annotated

import typer

if TYPE_CHECKING:
    from ..flight import Flight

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
Backend = Annotated[str, typer.Option(metavar="ray|inline", help="Ray actors, or everything in one process.")]
Workers = Annotated[
    int | None,
    typer.Option(metavar="N", help="Spacecraft actors. By default one each up to 12 spacecraft, then one a core."),
]
Address = Annotated[str | None, typer.Option(metavar="RAY_ADDRESS", help="Use this existing Ray cluster.")]
Json = Annotated[bool, typer.Option("--json", help="Print one JSON object.")]


def prepared(
    scenario: str, settings: list[str] | None, faults: list[str] | None = None, seed: int | None = None
) -> "Flight":
    """The flight that these options describe."""
    from ..flight import prepare
    from ..overrides import parse_fault, parse_settings

    changes = parse_settings(settings or ()) | ({} if seed is None else {"seed": seed})
    return prepare(scenario, changes, [parse_fault(fault) for fault in faults or ()])
