"""`orbswarm bench solver`."""

import json
from typing import Annotated

import typer

from ..options import Json


def solver(
    quick: Annotated[bool, typer.Option("--quick", help="Fewer problems.")] = False, as_json: Json = False
) -> None:
    """Time the native solver against parametrised cvxpy and ECOS, on the same problems."""
    from ...bench.solver_race import OTHER_SOLVER, race
    from ..display import print_table

    results = [race(step_s, obstacles, 10 if quick else 50) for step_s in (60, 30, 15) for obstacles in (0, 3)]
    if as_json:
        print(json.dumps({"against": OTHER_SOLVER, "cases": [result._asdict() for result in results]}, indent=1))
        return
    headings = ["steps", "active rows", "native ms", f"{OTHER_SOLVER} ms", "speed-up", "worst cost gap %", "fallbacks"]
    print_table(headings, results, f"Median processor time for one solve, from cold, against cvxpy + {OTHER_SOLVER}")
