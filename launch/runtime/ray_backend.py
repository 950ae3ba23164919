"""The backend as Ray actors. Ray places and supervises them; after a death all go back to one checkpoint."""

import contextlib
import time
from collections.abc import Callable, Sequence
from typing import Any, TypeVar

from ...agents.onboard import Debrief
from ...comms.sockets import Keys
from ...core.errors import RunError
from ...core.snapshot import SnapshotError
from ..scenario.prepare import PreparedScenario
from . import actors, cluster
from .actors import Wiring
from .backend import ActorLostError, Checkpoint, Segment
from .watchdog import Watchdog

_Item = TypeVar("_Item")
_POLL_S = 0.25
_CONNECT_S = 60.0


class RayBackend:
    def __init__(self, prepared: PreparedScenario, workers: int, ray: Any, *, private: bool) -> None:
        self.workers = workers
        self._prepared, self._ray, self._private = prepared, ray, private
        self._starts = 0
        self._actors: list[Any] = []
        self._markers: list[tuple[str, str]] = []
        self._watchdogs = [
            Watchdog(prepared.mission.crafts[0], prepared.scenario.run.law_timeout_s) for _ in range(workers)
        ]

    def start(self, checkpoint: Checkpoint | None) -> None:
        self.stop()
        prepared, payload = self._prepared, self._prepared.payload
        if not self._private:
            self._get([self._task(actors.warm_up, node, payload) for node in cluster.working_nodes(self._ray)])
        # Asked after the warm-up, which has waited for Ray to notice any node that has just died.
        nodes = cluster.working_nodes(self._ray)
        keys = Keys.fresh(encrypted=len(self._ray.nodes()) > 1)
        wiring = Wiring(len(prepared.ids), self.workers, self._starts, keys, radio=prepared.medium.rounds > 0)
        self._starts += 1

        kinds = [actors.WorldActor, actors.BusActor, *[actors.SpacecraftActor] * self.workers]
        places = [nodes[0], nodes[0], *(nodes[(worker + 1) % len(nodes)] for worker in range(self.workers))]
        remote = {kind: self._ray.remote(kind) for kind in set(kinds)}
        self._actors = [
            remote[kind].options(**self._on(node)).remote() for kind, node in zip(kinds, places, strict=True)
        ]
        world, bus, *spacecraft_actors = self._actors
        opening = [
            world.open.remote(wiring, prepared.world, checkpoint and checkpoint.world),
            bus.open.remote(wiring, prepared.medium, checkpoint and checkpoint.medium),
        ]
        locating = [worker.locate.remote() for worker in spacecraft_actors]
        for number, worker in enumerate(spacecraft_actors):
            saved = checkpoint and self._share(checkpoint.spacecraft, number)
            opening.append(worker.open.remote(self._share(prepared.mission.crafts, number), payload, saved))
        self._markers = self._get(locating)
        world_address, bus_address, *_ = self._get(opening)
        joining = [
            worker.connect.remote(wiring, number, world_address, bus_address)
            for number, worker in enumerate(spacecraft_actors)
        ]
        self._get([world.connect.remote(bus_address), bus.connect.remote(), *joining], _CONNECT_S + self.workers)

    def fly(self, first_tick: int, end_tick: int) -> Segment:
        flying = [actor.fly.remote(end_tick - first_tick) for actor in self._actors]
        (log, tally, world_s), (links, ledger, bus_s), *workers_s = self._get(flying)
        return Segment(log, tally, links, ledger, {"world": world_s, "bus": bus_s, "onboard": sum(workers_s)})

    def capture(self, tick: int) -> Checkpoint:
        world, medium, *spacecraft_actors = self._get([actor.capture.remote() for actor in self._actors])
        return Checkpoint(tick, world, medium, self._in_order(spacecraft_actors))

    def debrief(self) -> list[Debrief]:
        return self._in_order(self._get([worker.debrief.remote() for worker in self._actors[2:]]))

    def stop(self) -> None:
        for actor in self._actors:
            with contextlib.suppress(self._ray.exceptions.RayError):
                self._ray.kill(actor)
        self._actors, self._markers = [], []

    def _task(self, function: Callable[[Any], Any], node: str, argument: Any) -> Any:
        return self._ray.remote(function).options(**self._on(node, or_elsewhere=True)).remote(argument)

    def _on(self, node: str, *, or_elsewhere: bool = False) -> dict[str, Any]:
        # No processor is reserved: the actors wait on each other, so all must run even if they outnumber them.
        return {"num_cpus": 0} | ({} if self._private else cluster.placed_on(node, or_elsewhere=or_elsewhere))

    def _share(self, items: Sequence[_Item], worker: int) -> list[_Item]:
        return list(items[worker :: self.workers])

    def _in_order(self, shares: list[list[_Item]]) -> list[_Item]:
        return [shares[number % self.workers][number // self.workers] for number in range(len(self._prepared.ids))]

    def _get(self, calls: list[Any], limit_s: float = float("inf")) -> list[Any]:
        """All the results, or the first failure: the others would wait on the failed one for ever."""
        ray, waiting, began_s = self._ray, calls, time.monotonic()
        looked_s = began_s
        try:
            while waiting:
                done, waiting = ray.wait(waiting, num_returns=len(waiting), timeout=_POLL_S, fetch_local=False)
                ray.get(done if waiting else [])
                if waiting and time.monotonic() - began_s > limit_s:
                    raise RunError("the actors cannot reach each other. Allow TCP between the nodes on all ports")
                if waiting and time.monotonic() - looked_s > self._watchdogs[0].timeout_s / 4:
                    self._look_for_hangs()
                    looked_s = time.monotonic()
            return ray.get(calls)
        except ray.exceptions.RayTaskError as error:
            if isinstance(error.cause, RunError | SnapshotError):
                raise error.cause from None
            if type(error.cause).__module__.startswith("zmq"):  # it found its peer gone before Ray did
                raise ActorLostError(f"an actor lost its peer ({error.cause})") from None
            raise
        except ray.exceptions.OutOfMemoryError:
            raise RunError("the machine ran out of memory. Use fewer --workers, or a shorter radio range") from None
        except ray.exceptions.RayError as error:
            raise ActorLostError(f"an actor died ({type(error).__name__})") from error

    def _look_for_hangs(self) -> None:
        for node in {node for node, _ in self._markers}:
            spacecraft_actors = [worker for worker, (place, _) in enumerate(self._markers) if place == node]
            paths = [self._markers[worker][1] for worker in spacecraft_actors]
            for worker, marker in zip(
                spacecraft_actors, self._ray.get(self._task(actors.read_markers, node, paths)), strict=True
            ):
                self._watchdogs[worker].look(marker)
