"""Where work is done: inline, on a private Ray, on the Ray that the user's program runs, or on a cluster."""

import contextlib
import sys
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from ...astro.errors import InputError
from ..flight import Flight
from . import cluster, sizing
from .crew import Crew
from .inline import InlineCrew
from .private_ray import private_ray
from .ray_crew import RayCrew


@dataclass(frozen=True)
class Venue:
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
    def ready_for(self, flight: Flight) -> Iterator[None]:
        """Connect, and refuse a flight that would not fit."""
        with self.connected():
            ray = self.backend == "ray" and _running_ray()
            free_bytes = ray.cluster_resources().get("memory", float("inf")) if ray else sizing.free_memory_bytes()
            sizing.check_fits(flight, self._actors(flight) if self.backend == "ray" else 0, free_bytes)
            yield

    def cores(self) -> int:
        ray = _running_ray()
        return max(int(ray.cluster_resources().get("CPU", 1)), 1) if ray else sizing.processors()

    @contextlib.contextmanager
    def ray(self, processes: int) -> Iterator[Any]:
        """The Ray that is running, which is left so, or else a private one with this many workers ready."""
        with contextlib.nullcontext(_running_ray()) if _running_ray() else private_ray(processes) as ray:
            yield ray

    @contextlib.contextmanager
    def crew(self, flight: Flight) -> Iterator[Crew]:
        if self.backend == "inline":
            yield InlineCrew(flight)
            return
        workers, private = self._actors(flight), not _running_ray()
        with self.ray(workers + 2) as ray:
            crew = RayCrew(flight, workers, ray, private=private)
            try:
                yield crew
            finally:
                if not private:
                    crew.stop()

    def _actors(self, flight: Flight) -> int:
        return sizing.choose_workers(len(flight.ids), self.workers, self.cores())


def _running_ray() -> Any:
    ray = sys.modules.get("ray")
    return ray if ray and ray.is_initialized() else None
