"""`orbswarm bench forces`."""

import json
from typing import Annotated

import typer

from ..options import Json


def forces(
    scenario: Annotated[str, typer.Argument(metavar="[SCENARIO]", help="A TOML file or a built-in.")] = "swarm-1000",
    degree: Annotated[int, typer.Option(min=0, max=120, help="Of the gravity field.")] = 20,
    as_json: Json = False,
) -> None:
    """Time a run under the full dynamics, with drag and solar pressure, against the same run under J2."""
    from ...bench.forces import compare_dynamics
    from ..display import print_table

    result = compare_dynamics(scenario, degree)
    if as_json:
        print(json.dumps(result, indent=1))
        return
    headings = ("dynamics", "wall time, s", "world, core-s", "on board, core-s", "breaches")
    print_table(headings, [[name, *result[name].values()] for name in ("j2", "full")])
    print(f"Wall time, full over j2: {result['ratio']:.2f}")
