"""Where work is done: inline, on a private Ray, on the Ray that the user's program runs, or on a cluster."""

import contextlib
import itertools
import sys
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Any

from ...core.errors import InputError
from ...core.threads import ONE_THREAD
from ..scenario.prepare import PreparedScenario
from . import cluster, sizing
from .backend import ActorLostError, Backend
from .inline import InlineBackend
from .private_ray import private_ray
from .ray_backend import RayBackend


@dataclass(frozen=True)
class Deployment:
    """It never changes a result."""

    backend: str = "ray"
    workers: int | None = None
    address: str | None = None

    def __post_init__(self) -> None:
        if self.backend not in ("ray", "inline"):
            raise InputError(f"there is no backend '{self.backend}'. Choose ray or inline")
        if self.workers is not None and self.workers < 1:
            raise InputError(f"--workers must be at least 1, not {self.workers}")
        if self.address and self.backend == "inline":
            raise InputError("--address needs the ray backend. Leave out --backend inline")

    @contextlib.contextmanager
    def connected(self) -> Iterator[None]:
        """Join the cluster, if there is one to join. The other methods are for use within."""
        with cluster.joined(self.address) if self.address and not _running_ray() else contextlib.nullcontext():
            yield

    @contextlib.contextmanager
    def ready_for(self, prepared: PreparedScenario) -> Iterator[None]:
        """Connect, and refuse a flight that would not fit."""
        with self.connected():
            ray = self.backend == "ray" and _running_ray()
            free_bytes = ray.cluster_resources().get("memory", float("inf")) if ray else sizing.free_memory_bytes()
            sizing.check_fits(prepared, self._actors(prepared) if self.backend == "ray" else 0, free_bytes)
            yield

    def cores(self) -> int:
        ray = _running_ray()
        return max(int(ray.cluster_resources().get("CPU", 1)), 1) if ray else sizing.processors()

    @contextlib.contextmanager
    def ray(self, processes: int) -> Iterator[Any]:
        """The Ray that is running, which is left so, or else a private one with this many workers ready."""
        with contextlib.nullcontext(_running_ray()) if _running_ray() else private_ray(processes) as ray:
            yield ray

    def spread(
        self, function: Callable[[Any], Any], jobs: Iterable[tuple[str, Any]], count: int
    ) -> Iterator[tuple[str, Any]]:
        """Call the function on each of `count` named arguments, and yield the names and results as they come.

        The result is an ActorLostError if the call's process died twice.
        """
        if self.backend == "inline" or not count:
            yield from ((name, function(argument)) for name, argument in jobs)
            return
        width, queue, flying = min(self.workers or self.cores(), count), iter(jobs), dict[Any, str]()
        with self.ray(width) as ray:
            task = ray.remote(num_cpus=1, max_retries=1, runtime_env={"env_vars": ONE_THREAD})(function)
            while True:
                for name, argument in itertools.islice(queue, width - len(flying)):
                    flying[task.remote(argument)] = name
                if not flying:
                    return
                (done,), _ = ray.wait(list(flying))
                try:
                    outcome = ray.get(done)
                except ray.exceptions.RayError as error:
                    outcome = ActorLostError(f"its process died twice ({type(error).__name__})")
                yield flying.pop(done), outcome

    @contextlib.contextmanager
    def launch(self, prepared: PreparedScenario) -> Iterator[Backend]:
        if self.backend == "inline":
            yield InlineBackend(prepared)
            return
        workers, private = self._actors(prepared), not _running_ray()
        with self.ray(workers + 2) as ray:
            backend = RayBackend(prepared, workers, ray, private=private)
            try:
                yield backend
            finally:
                if not private:
                    backend.stop()

    def _actors(self, prepared: PreparedScenario) -> int:
        return sizing.choose_workers(len(prepared.ids), self.workers, self.cores())


def _running_ray() -> Any:
    ray = sys.modules.get("ray")
    return ray if ray and ray.is_initialized() else None
