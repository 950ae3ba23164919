"""The functions of the Python interface."""

import importlib.util
import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

from .agents.policy import Encoding, View
from .core.errors import InputError
from .launch.run import run_folder, running
from .launch.run.progress import progress_bar
from .launch.runtime.deployment import Deployment
from .launch.scenario.from_python import given_changes
from .launch.scenario.loading import ScenarioSource
from .launch.scenario.prepare import prepare
from .launch.tools.assign import assign_slots
from .results.run import Run

if TYPE_CHECKING:
    import pandas as pd

    from .launch.audit.result import Audit
    from .launch.run.environment import Outcome, SwarmEnv

assign = assign_slots


def run(
    scenario: ScenarioSource,
    out: str | Path | None = None,
    *,
    set: Mapping[str, Any] | None = None,
    faults: Sequence[Mapping[str, Any]] = (),
    seed: int | None = None,
    backend: Literal["ray", "inline"] = "ray",
    workers: int | None = None,
    address: str | None = None,
    overwrite: bool = False,
    report: bool = True,
    progress: bool = False,
) -> Run:
    """Fly a scenario into the folder `out`, as `orbswarm run` does.

    It is a file, a built-in's name, or its keys as a dict or a `Scenario`. Among those keys, states may be arrays
    and a law may be a class.
    `set` changes dotted keys, as in `{"radio.loss": 0.3}`, and `faults` adds entries to `[[faults]]`.
    Raises InputError before anything starts, and RunError if the run cannot finish.
    """
    began_s, deployment = time.monotonic(), Deployment(backend, workers, address)
    prepared = prepare(scenario, given_changes(set, seed), faults)
    folder = Path(out) if out else run_folder.default_folder(prepared.loaded.name)
    with progress_bar(prepared.loaded.name, shown=progress) as observer:
        return running.start(
            prepared, folder, deployment, observer, overwrite=overwrite, report=report, began_s=began_s
        )


def resume(
    folder: str | Path,
    *,
    backend: Literal["ray", "inline"] = "ray",
    workers: int | None = None,
    address: str | None = None,
    progress: bool = False,
) -> Run:
    """Finish a run that was interrupted or failed."""
    with progress_bar(Path(folder).name, shown=progress) as observer:
        return running.resume(Path(folder), Deployment(backend, workers, address), observer)


def load(folder: str | Path) -> Run:
    """Open a run folder, finished or not."""
    return Run(folder)


def sweep(
    scenario: ScenarioSource,
    grid: Mapping[str, Iterable[Any]] | None = None,
    seeds: int | Iterable[int] = 10,
    out: str | Path | None = None,
    *,
    first_seed: int = 1,
    set: Mapping[str, Any] | None = None,
    faults: Sequence[Mapping[str, Any]] = (),
    backend: Literal["ray", "inline"] = "ray",
    workers: int | None = None,
    address: str | None = None,
    progress: bool = False,
) -> "pd.DataFrame":
    """Fly a grid of keys times seeds, as `orbswarm sweep` does, and give a row for each run.

    `grid` has the values of each dotted key. `seeds` is how many, counting from `first_seed`, or the seeds
    themselves. What the folder `out` already holds is not flown again.
    """
    import pandas as pd

    from .launch.run.sweeping import Sweep, run_sweep

    seeds = seeds if isinstance(seeds, Iterable) else range(first_seed, first_seed + seeds)
    plan = Sweep.checked(scenario, grid or {}, seeds, given_changes(set), faults)
    with progress_bar("sweep", shown=progress) as observer:
        trials = run_sweep(plan, Path(out or plan.default_folder), Deployment(backend, workers, address), observer)
    return pd.DataFrame([{**trial.point, "seed": trial.seed, **trial.outcome} for trial in trials])


def audit(
    scenario: ScenarioSource,
    *,
    set: Mapping[str, Any] | None = None,
    faults: Sequence[Mapping[str, Any]] = (),
    seed: int | None = None,
    replays: int | None = None,
    progress: bool = False,
) -> "Audit":
    """Test that the laws are decentralized and survive a checkpoint, as `orbswarm audit` does."""
    from .launch.audit.run import run_audit

    with progress_bar("audit", shown=progress) as observer:
        return run_audit(scenario, given_changes(set, seed), faults, replays, observer)


def parallel_env(
    scenario: ScenarioSource,
    set: Mapping[str, Any] | None = None,
    *,
    faults: Sequence[Mapping[str, Any]] = (),
    controlled: Sequence[str] | None = None,
    encoding: type[Encoding] = Encoding,
    observation: Callable[[View], Any] | None = None,
    reward: "Callable[[Outcome], float] | None" = None,
) -> "SwarmEnv":
    """A PettingZoo `ParallelEnv`, in which the `controlled` spacecraft of a `Simulation` are the agents.

    `encoding` says what an agent is shown and what its action does, and `observation` replaces only the first.
    `reward` is given the `Outcome` of a step. It needs the extra `rl`.
    """
    if importlib.util.find_spec("pettingzoo") is None:
        raise InputError('parallel_env needs PettingZoo. Install it with: pip install pettingzoo (the extra "rl")')
    from .launch.run.environment import SwarmEnv

    return SwarmEnv(scenario, set, faults, controlled, encoding, observation, reward)
