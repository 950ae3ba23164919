"""`orbswarm scenarios` and `orbswarm new`."""

from pathlib import Path
from typing import Annotated

import typer

from ..scenario import catalogue


def scenarios() -> None:
    """List the built-in scenarios."""
    built_ins = catalogue.built_ins()
    width = max(map(len, built_ins))
    for name, description in built_ins.items():
        print(f"{name:<{width}}  {description}")


def new(
    name: Annotated[str, typer.Argument(metavar="NAME", help="A built-in scenario.")],
    folder: Annotated[Path | None, typer.Argument(metavar="[DIR]", help="Where to put it. By default ./NAME.")] = None,
) -> None:
    """Copy a built-in as a commented, editable scenario."""
    path = catalogue.copy_built_in(name, folder or Path(name))
    print(f"Wrote {path}. Fly it with: orbswarm run {path}")
