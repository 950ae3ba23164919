"""A grid of scenario keys, times seeds. Each run is flown inline, as one Ray task."""

import itertools
import json
import pickle
import tempfile
import tomllib
import uuid
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

from ...core.errors import ActorLostError, InputError, RunError
from ...results import sweep
from ...results.folder import SCENARIO, SUMMARY, write_atomically
from ...results.sweep import Trial
from ..runtime.deployment import Deployment
from ..runtime.fingerprint import code_fingerprint
from ..runtime.warm_up import compile_kernels
from ..scenario import catalogue
from ..scenario.from_python import plain_keys
from ..scenario.loading import ScenarioSource, load
from ..scenario.prepare import compose, prepare
from . import run_folder, running
from .observer import Observer

MAX_RUNS = 100_000
_CLASSES = "/classes"
"""Among a run's inputs, the laws that have no source. No file has such a name, and these are never written."""
_JOURNAL = "runs"
_Jobs = dict[str, tuple[dict[str, Any], int]]


@dataclass(frozen=True)
class Sweep:
    scenario: ScenarioSource
    grid: Mapping[str, Sequence[Any]]
    seeds: Sequence[int]
    changes: Mapping[str, Any]
    faults: Sequence[Mapping[str, Any]] = ()

    @classmethod
    def checked(
        cls,
        scenario: ScenarioSource,
        grid: Mapping[str, Iterable[Any]],
        seeds: Iterable[int],
        changes: Mapping[str, Any],
        faults: Sequence[Mapping[str, Any]],
    ) -> Self:
        """From whatever Python gives, such as ranges and arrays."""
        axes: dict[str, list[Any]] = {
            key: plain_keys(list(each)) if isinstance(each, Iterable) and not isinstance(each, str) else []
            for key, each in grid.items()
        }
        if empty := [key for key, values in axes.items() if not values]:
            raise InputError(f'grid: {empty[0]} needs a list of values, as in {{"radio.loss": [0, 0.1, 0.3]}}')
        if not (chosen := list(dict.fromkeys(map(int, seeds)))):
            raise InputError("seeds: there must be at least one")
        return cls(scenario, axes, chosen, changes, faults)

    @property
    def name(self) -> str:
        return (
            catalogue.name_of(catalogue.locate(self.scenario)) if isinstance(self.scenario, str | Path) else "scenario"
        )

    @property
    def default_folder(self) -> Path:
        return Path("runs", f"{self.name}-sweep")

    def points(self) -> list[dict[str, Any]]:
        return [dict(zip(self.grid, values, strict=True)) for values in itertools.product(*self.grid.values())]

    def changes_at(self, point: Mapping[str, Any]) -> dict[str, Any]:
        """An axis named `a+b` sets both keys."""
        return {**self.changes, **{key.strip(): value for keys, value in point.items() for key in keys.split("+")}}

    def inputs(self, point: Mapping[str, Any], seed: int) -> dict[str, bytes]:
        """All that a node needs to fly this run."""
        loaded = load(self.scenario, {**self.changes_at(point), "seed": seed}, self.faults)
        if loaded.scenario.spacecraft:  # their settings, and so their data files, are known once they are matched
            compose(loaded)
        inputs = run_folder.stored_inputs(loaded)
        if loaded.code.pickled:  # nothing tells whether such a class has changed, so its runs are never reused
            inputs[_CLASSES] = pickle.dumps((uuid.uuid4(), loaded.code.pickled))
        return inputs


def run_sweep(plan: Sweep, folder: Path, deployment: Deployment, observer: Observer) -> list[Trial]:
    """Fly what the folder lacks. A run is filed under a hash of its inputs, so a changed one is never reused."""
    jobs = _checked_jobs(plan, folder, observer)
    with deployment.connected(), run_folder.claimed(folder):
        outcomes = {name: outcome for name in jobs if (outcome := _recall(folder, name))}
        if outcomes:
            observer.tell(f"{len(outcomes):,} of {len(jobs):,} runs are already done.")
        try:
            waiting = {name: job for name, job in jobs.items() if name not in outcomes}
            for name, outcome in _fly_all(plan, waiting, deployment):
                write_atomically(folder / _JOURNAL / f"{name}.json", json.dumps(outcome).encode())
                outcomes[name] = outcome
                observer.advance(len(outcomes), len(jobs))
        finally:
            if trials := [Trial(*job, outcomes[name]) for name, job in jobs.items() if name in outcomes]:
                sweep.write_table(folder, trials)
        sweep.write_plot(folder, f"Sweep of {plan.name}", sweep.by_point(trials))
    return trials


def _checked_jobs(plan: Sweep, folder: Path, observer: Observer) -> _Jobs:
    """Each run's point and seed, by its name. A bad key or value is refused here, before any run starts."""
    points = plan.points()
    if "seed" in plan.grid:
        raise InputError("--grid seed: give the seeds with --seeds")
    if len(points) * len(plan.seeds) > MAX_RUNS:
        raise InputError(
            f"that is {len(points) * len(plan.seeds):,} runs, and the limit is {MAX_RUNS:,}. Split the sweep"
        )
    if (folder / SUMMARY).exists() or ((folder / sweep.TABLE).exists() and not (folder / _JOURNAL).is_dir()):
        raise InputError(f"{folder} holds other results. Name another folder with --out")
    jobs: _Jobs = {}
    for point in points:
        fingerprint = run_folder.fingerprint(plan.inputs(point, 0) | {"code": code_fingerprint().encode()})
        jobs |= {f"{fingerprint[:16]}-{seed}": (point, seed) for seed in plan.seeds}
    compile_kernels(
        load(plan.scenario, plan.changes_at(points[0])).scenario.swarm.assignment, observer.tell, observer.compiling
    )
    return jobs


def _recall(folder: Path, name: str) -> dict[str, Any] | None:
    """A failed run is tried again."""
    try:
        outcome = json.loads((folder / _JOURNAL / f"{name}.json").read_bytes())
        return outcome if outcome["status"] == "complete" else None
    except (OSError, ValueError, KeyError):
        return None


def _fly_all(plan: Sweep, jobs: _Jobs, deployment: Deployment) -> Iterator[tuple[str, dict[str, Any]]]:
    inputs = ((name, plan.inputs(*job)) for name, job in jobs.items())
    for name, outcome in deployment.spread(fly_one, inputs, len(jobs)):
        yield name, {"status": "failed", "error": str(outcome)} if isinstance(outcome, ActorLostError) else outcome


def fly_one(inputs: dict[str, bytes]) -> dict[str, Any]:
    with tempfile.TemporaryDirectory(prefix="orbswarm-sweep-") as scratch:
        run_folder.store(Path(scratch), {name: content for name, content in inputs.items() if name != _CLASSES})
        try:
            prepared = prepare(Path(scratch, SCENARIO), {"run.checkpoint_every_s": 1e9} | _classes(inputs))
            run = running.start(prepared, Path(scratch, "run"), Deployment("inline"), Observer(), report=False)
        except Exception as error:
            said = str(error) if isinstance(error, InputError | RunError) else repr(error)
            return {"status": "failed", "error": said.replace(f"{scratch}/", "")}
        return {"status": "complete", "error": None, **sweep.figures_of(run.summary)}


def _classes(inputs: dict[str, bytes]) -> dict[str, Any]:
    """The changes that put those laws back in place of their names."""
    if _CLASSES not in inputs:
        return {}
    laws = {name: pickle.loads(each) for name, each in pickle.loads(inputs[_CLASSES])[1].items()}
    table = tomllib.loads(inputs[SCENARIO].decode())
    for keys in (table["guidance"], *table["spacecraft"].values()):
        if keys.get("law") in laws:
            keys["law"] = laws[keys["law"]]
    return {"guidance.law": table["guidance"]["law"], "spacecraft": table["spacecraft"]}
