"""`orbswarm bench radio`."""

import json
from typing import Annotated

import typer

from ..options import BackendName, Json


def radio(
    quick: Annotated[bool, typer.Option("--quick", help="Ten spacecraft in place of 1,000.")] = False,
    rate_bps: Annotated[float, typer.Option(min=100, max=1e12, help="Of the shared channel.")] = 9600.0,
    backend: BackendName = "ray",
    as_json: Json = False,
) -> None:
    """The time that swarm-1000 takes on a shared channel with CSMA, against the ideal one."""
    from ...bench.radio import compare_channels
    from ..display import print_table

    scenario = "morgan-10" if quick else "swarm-1000"
    rows = compare_channels(scenario, rate_bps, backend)
    if as_json:
        print(json.dumps(rows))
        return
    times = "wall (s)", "ratio", "processor (s)", "ratio", "on the bus (s)"
    print_table(
        ("channel", *times, "peak (GB)", "delivered", "breaches"),
        [list(row.values()) for row in rows],
        f"{scenario}, on its own radio and on CSMA at {rate_bps:,.0f} bit/s",
    )
