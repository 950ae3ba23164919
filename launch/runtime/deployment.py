"""Where work is done: inline, on a private Ray, on the Ray that the user's program runs, or on a cluster."""

import contextlib
import sys
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any

from ...core.errors import InputError
from ..scenario.prepare import PreparedScenario
from . import limits, sizing
from .backend import Backend
from .cluster import Cluster
from .inline import InlineBackend
from .ray_backend import RayBackend
from .ray_link import Link, RayLink
from .ray_proxy import PrivateRay, RayProxy
from .ray_tasks import spread


@dataclass
class Deployment:
    """It never changes a result."""

    backend: str = "ray"
    workers: int | None = None
    address: str | None = None
    _link: Link | None = field(default=None, init=False, repr=False)
    _actors: int = field(default=0, init=False, repr=False)

    def __post_init__(self) -> None:
        if self.backend not in ("ray", "inline"):
            raise InputError(f"there is no backend '{self.backend}'. Choose ray or inline")
        if self.workers is not None and self.workers < 1:
            raise InputError(f"--workers must be at least 1, not {self.workers}")
        if self.address and self.backend == "inline":
            raise InputError("--address needs the ray backend. Leave out --backend inline")

    @contextlib.contextmanager
    def connected(self) -> Iterator[None]:
        """Join the cluster or the program's own Ray, if there is one. The other methods are for use within."""
        with contextlib.ExitStack() as stack:
            stack.callback(setattr, self, "_link", None)
            ray = _running_ray() if self.backend == "ray" else None
            if ray and (self.address in (None, "", "auto") or self.address == ray.get_runtime_context().gcs_address):
                self._link = RayLink(ray, sys.path)
                stack.callback(self._link.reset)
            elif self.address:
                stack.enter_context(self._using(Cluster(self.address)))
            yield

    @contextlib.contextmanager
    def ready_for(self, prepared: PreparedScenario) -> Iterator[None]:
        """Connect, and refuse a flight that would not fit. A private Ray starts while the caller goes on."""
        with self.connected():
            nodes = self._link.nodes() if self._link else []
            free_bytes = sum(node.memory_bytes for node in nodes) or limits.free_memory_bytes()
            if self.backend == "ray":
                self._actors = sizing.choose_workers(prepared, self.workers, self._cores(), free_bytes)
            sizing.check_fits(prepared, self._actors, free_bytes)
            with self._some_ray(self._actors + 2):
                yield

    @contextlib.contextmanager
    def launch(self, prepared: PreparedScenario) -> Iterator[Backend]:
        """For use within `ready_for`."""
        if self._link is None:
            yield InlineBackend(prepared)
            return
        private = isinstance(self._link, PrivateRay)
        yield RayBackend(prepared, self._actors, self._link, private=private)
        if isinstance(self._link, RayProxy):
            self._link.close()  # so that its memory is free for the report

    def spread(
        self, function: Callable[[Any], Any], jobs: Iterable[tuple[str, Any]], count: int
    ) -> Iterator[tuple[str, Any]]:
        """Call the function on each of `count` named arguments, and yield the names and results as they come.

        The result is an ActorLostError if the call's process died twice.
        """
        if self.backend == "inline" or not count:
            yield from ((name, function(argument)) for name, argument in jobs)
            return
        width = min(self.workers or self._cores(), count)
        with self._some_ray(width):
            assert self._link
            yield from spread(self._link, function, jobs, width)

    def _cores(self) -> int:
        if self._link is None:
            return limits.processors()
        return max(int(sum(node.processors for node in self._link.nodes())), 1)

    def _some_ray(self, processes: int) -> contextlib.AbstractContextManager[None]:
        needed = self.backend == "ray" and self._link is None
        return self._using(PrivateRay(processes)) if needed else contextlib.nullcontext()

    @contextlib.contextmanager
    def _using(self, proxy: RayProxy) -> Iterator[None]:
        with contextlib.closing(proxy):
            proxy.open()
            self._link = proxy
            try:
                yield
            finally:
                self._link = None


def _running_ray() -> Any:
    ray = sys.modules.get("ray")
    return ray if ray and ray.is_initialized() else None
