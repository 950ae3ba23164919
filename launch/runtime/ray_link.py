"""All that a run asks of Ray, done on the Ray to which this process is connected."""

import contextlib
import importlib
import itertools
import os
import sys
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, Protocol

from ...core.threads import ONE_THREAD

POLL_S = 0.25


class Node(NamedTuple):
    id: str
    host: str
    processors: float
    memory_bytes: float


class Failure(NamedTuple):
    """Ray's word that a call will have no reply."""

    kind: str
    last_line: str


class Link(Protocol):
    """Requests and replies are those of `ray_calls`. Work placed on the node None may run anywhere."""

    def nodes(self) -> list[Node]:
        """The living ones, this one first."""

    def reset(self) -> None:
        """End every actor, and forget every call."""

    def create(self, actors: Sequence[tuple[str, str | None]]) -> None:
        """Actors of the classes that have these names in `actors.py`, on these nodes, numbered from 0."""

    def call(self, requests: Sequence[tuple[int, bytes]]) -> list[int]:
        """Call actors, by number. Returns a ticket for each call. Earlier tickets lapse."""

    def task(self, request: bytes, node: str | None, processors: int = 0) -> int:
        """Returns its ticket. If the node has died, the task runs on another."""

    def wait(self, tickets: Sequence[int], count: int) -> dict[int, bytes | Failure]:
        """The replies that have come, once there are this many or a short time has passed."""


class RayLink:
    """A `Link`. `search_path` is that of the user's program, which may be another process."""

    def __init__(self, ray: Any, search_path: Sequence[str], *, private: bool = False) -> None:
        self._ray, self._enter = ray, _entrance([os.path.abspath(each) for each in search_path])  # noqa: PTH100
        self._actors: list[Any] = []
        self._calls: dict[int, Any] = {}
        self._tickets = itertools.count()
        # A private Ray has these variables already, and asking for them would leave its waiting workers unused.
        self._options = {} if private else {"runtime_env": {"env_vars": ONE_THREAD}}
        self._task = ray.remote(_task_shell(self._enter))

    def nodes(self) -> list[Node]:
        here = self._ray.get_runtime_context().get_node_id()
        living = [
            Node(node["NodeID"], node["NodeManagerAddress"], *(node["Resources"].get(k, 0) for k in ("CPU", "memory")))
            for node in self._ray.nodes()
            if node["Alive"]
        ]
        return sorted(living, key=lambda node: (node.id != here, node.id))

    def reset(self) -> None:
        for actor in self._actors:
            with contextlib.suppress(self._ray.exceptions.RayError):
                self._ray.kill(actor)
        self._actors, self._calls = [], {}

    def create(self, actors: Sequence[tuple[str, str | None]]) -> None:
        shells = {kind: self._ray.remote(_actor_shell(kind, self._enter)) for kind in {kind for kind, _ in actors}}
        # No processor is reserved: the actors wait on each other, so all must run even if they outnumber them.
        self._actors = [shells[kind].options(num_cpus=0, **self._on(node)).remote() for kind, node in actors]

    def call(self, requests: Sequence[tuple[int, bytes]]) -> list[int]:
        self._calls.clear()
        return [self._ticket(self._actors[actor].call.remote(request)) for actor, request in requests]

    def task(self, request: bytes, node: str | None, processors: int = 0) -> int:
        options = {"num_cpus": processors, "max_retries": 1} | self._on(node, or_elsewhere=True)
        return self._ticket(self._task.options(**options).remote(request))

    def wait(self, tickets: Sequence[int], count: int) -> dict[int, bytes | Failure]:
        calls = {self._calls[ticket]: ticket for ticket in tickets}
        done, _ = self._ray.wait(list(calls), num_returns=count, timeout=POLL_S)
        return {calls[call]: self._reply(self._calls.pop(calls[call])) for call in done}

    def _on(self, node: str | None, *, or_elsewhere: bool = False) -> dict[str, Any]:
        """Never let an actor run elsewhere: Ray then ignores the node of one that reserves nothing."""
        from ray.util.scheduling_strategies import NodeAffinitySchedulingStrategy

        strategy = NodeAffinitySchedulingStrategy(node, soft=or_elsewhere) if node else "DEFAULT"
        return self._options | {"scheduling_strategy": strategy}

    def _ticket(self, call: Any) -> int:
        self._calls[ticket := next(self._tickets)] = call
        return ticket

    def _reply(self, call: Any) -> bytes | Failure:
        try:
            return self._ray.get(call)
        except self._ray.exceptions.RayError as error:
            return Failure(type(error).__name__, str(error).strip().rpartition("\n")[2])


def working(nodes: list[Node]) -> list[Node]:
    """A head node that offers no processors has been told to run nothing."""
    return [node for node in nodes if node.processors] or nodes


# What follows is nested so that Ray sends its code. It runs in a worker that has not yet imported orbswarm.


def _entrance(users_path: list[str]) -> Callable[[str], Any]:
    def enter(module: str) -> Any:
        """Import one of this package's modules.

        Ray puts the driver's working folder first on every worker's path, where a clone or any other folder named
        orbswarm would hide the package. It stays in front only if the user's program has it on its own path.
        """
        if "orbswarm" not in sys.modules:
            library = os.path.dirname(os.__file__)  # noqa: PTH120
            ahead = sys.path[: sys.path.index(library)] if library in sys.path else []
            added = [each for each in ahead if each not in os.environ.get("PYTHONPATH", "").split(os.pathsep)]
            sys.path[:] = [each for each in sys.path if each not in added]
            with contextlib.suppress(ImportError):
                importlib.import_module("orbswarm")
            sys.path[:0] = [each for each in added if each in users_path]
            sys.path.extend(each for each in dict.fromkeys(users_path + added) if each not in sys.path)
        return importlib.import_module(f"orbswarm.launch.runtime.{module}")

    return enter


def _task_shell(enter: Callable[[str], Any]) -> Callable[[bytes], bytes]:
    def task(request: bytes) -> bytes:
        return enter("ray_calls").serve(request)

    return task


def _actor_shell(kind: str, enter: Callable[[str], Any]) -> type:
    def create(self: Any) -> None:
        enter("tuning").collect_seldom()
        self.actor, self.serve = getattr(enter("actors"), kind)(), enter("ray_calls").serve

    def call(self: Any, request: bytes) -> bytes:
        return self.serve(request, self.actor)

    return type(kind, (), {"__init__": create, "call": call})
