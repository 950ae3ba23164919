"""Using Ray from a child process, so that the user's own never connects to it.

Ray treats the process that connects as its own. It keeps the first token that it reads there for good, waits for a
dead head in code that heeds no signal, and ends the process when its node dies. A child can simply be replaced.
"""

import abc
import contextlib
import sys
from collections.abc import Sequence

from ...core.errors import ActorLostError
from .host_process import HostProcess, private_host
from .private_ray import name_modules
from .ray_link import Failure, Node


class RayProxy(abc.ABC):
    """A `Link` that is served by a host process. `reset` replaces a host that has failed."""

    _host: HostProcess

    @abc.abstractmethod
    def open(self) -> None:
        """Start a host, and have it connect."""

    def close(self) -> None:
        if hasattr(self, "_host"):
            self._host.close()

    def reset(self) -> None:
        with contextlib.suppress(ActorLostError):
            self._host.ask("link", "reset")
            if self.nodes():
                return
        self.close()
        self.open()

    def nodes(self) -> list[Node]:
        return self._host.ask("link", "nodes")

    def create(self, actors: Sequence[tuple[str, str | None]]) -> None:
        self._host.tell("link", "create", actors)

    def call(self, requests: Sequence[tuple[int, bytes]]) -> list[int]:
        return self._host.ask("link", "call", requests)

    def task(self, request: bytes, node: str | None, processors: int = 0) -> int:
        return self._host.ask("link", "task", request, node, processors)

    def wait(self, tickets: Sequence[int], count: int) -> dict[int, bytes | Failure]:
        return self._host.ask("link", "wait", tickets, count)


class PrivateRay(RayProxy):
    """It starts in the background, with this many workers ready."""

    def __init__(self, processes: int) -> None:
        self._processes = processes

    def open(self) -> None:
        self._host = private_host(self._processes)
        name_modules(self._host.folder, _actors_modules())


def _actors_modules() -> list[str]:
    """Those that preparing the scenario has imported here, apart from the driver's own."""
    wanted = ("orbswarm.agents.", "orbswarm.world.", "orbswarm.comms.", "orbswarm.launch.scenario.payload")
    return [name for name in list(sys.modules) if name.startswith(wanted)]
