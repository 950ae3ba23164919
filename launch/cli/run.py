"""`orbswarm run` and `orbswarm resume`."""

import contextlib
import time
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from .options import Address, BackendName, Faults, ScenarioName, Seed, Settings, Workers, prepare_from_options

if TYPE_CHECKING:
    from ...results.run import Run
    from ..run.observer import Observer

Strict = Annotated[bool, typer.Option("--strict", help="Exit with code 3 if there is a breach.")]


def run(
    scenario: ScenarioName,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="The run folder. By default a new one in runs/.")
    ] = None,
    settings: Settings = None,
    faults: Faults = None,
    seed: Seed = None,
    workers: Workers = None,
    backend: BackendName = "ray",
    address: Address = None,
    strict: Strict = False,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace a run that DIR already holds.")] = False,
) -> None:
    """Fly a scenario, and write its run folder."""
    began_s = time.monotonic()
    from ..runtime.host_process import head_start
    from ..runtime.limits import processors

    private = backend == "ray" and not address
    with head_start(max(workers or 0, processors()) + 2) if private else contextlib.nullcontext():
        from ..run import run_folder, running
        from ..runtime.deployment import Deployment

        deployment = Deployment(backend, workers, address)
        prepared = prepare_from_options(scenario, settings, faults, seed)
        folder = out or run_folder.default_folder(prepared.loaded.name)

        def start(observer: "Observer") -> "Run":
            return running.start(prepared, folder, deployment, observer, overwrite=overwrite, began_s=began_s)

        _attend(start, prepared.loaded.name, folder, strict=strict)


def resume(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A run folder.")],
    workers: Workers = None,
    backend: BackendName = "ray",
    address: Address = None,
    strict: Strict = False,
) -> None:
    """Finish a run that was interrupted or killed."""
    from ..run import running
    from ..runtime.deployment import Deployment

    deployment = Deployment(backend, workers, address)
    _attend(lambda observer: running.resume(folder, deployment, observer), folder.name, folder, strict=strict)


def _attend(fly: Callable[["Observer"], "Run"], name: str, folder: Path, *, strict: bool) -> None:
    from ...results.wording import safety
    from ..run.progress import err, progress_bar
    from . import display

    try:
        with progress_bar(name) as observer:
            summary = fly(observer).summary
    except KeyboardInterrupt:
        err.print(f"Interrupted. To go on: orbswarm resume {folder}")
        raise typer.Exit(130) from None
    display.print_summary(summary, folder)
    if strict and safety(summary).tone == "breach":
        raise typer.Exit(3)
