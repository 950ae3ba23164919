"""The crew as Ray actors. Ray places and supervises them; after a death all go back to one checkpoint."""

import contextlib
import time
from collections.abc import Callable, Sequence
from typing import Any, TypeVar

from ...agents.onboard import Debrief
from ...astro.errors import RunError
from ...comms.snapshot import SnapshotError
from ...comms.sockets import Keys
from ..checkpoint import Checkpoint
from ..flight import Flight
from . import actors, cluster
from .actors import Wiring
from .crew import CrewLostError, Leg
from .watchdog import Watchdog

_Item = TypeVar("_Item")
_POLL_S = 0.25
_CONNECT_S = 60.0


class RayCrew:
    def __init__(self, flight: Flight, workers: int, ray: Any, *, private: bool) -> None:
        self.workers = workers
        self._flight, self._ray, self._private = flight, ray, private
        self._starts = 0
        self._actors: list[Any] = []
        self._markers: list[tuple[str, str]] = []
        self._watchdogs = [
            Watchdog(flight.mission.crafts[0], flight.scenario.run.law_timeout_s) for _ in range(workers)
        ]

    def start(self, checkpoint: Checkpoint | None) -> None:
        self.stop()
        flight, payload = self._flight, self._flight.payload
        if not self._private:
            self._get([self._task(actors.warm_up, node, payload) for node in cluster.working_nodes(self._ray)])
        # Asked after the warm-up, which has waited for Ray to notice any node that has just died.
        nodes = cluster.working_nodes(self._ray)
        keys = Keys.fresh(encrypted=len(self._ray.nodes()) > 1)
        wiring = Wiring(len(flight.ids), self.workers, self._starts, keys, radio=flight.medium.rounds > 0)
        self._starts += 1

        kinds = [actors.WorldActor, actors.BusActor, *[actors.SpacecraftActor] * self.workers]
        places = [nodes[0], nodes[0], *(nodes[(pod + 1) % len(nodes)] for pod in range(self.workers))]
        remote = {kind: self._ray.remote(kind) for kind in set(kinds)}
        self._actors = [
            remote[kind].options(**self._on(node)).remote() for kind, node in zip(kinds, places, strict=True)
        ]
        world, bus, *pods = self._actors
        opening = [
            world.open.remote(wiring, flight.world, checkpoint and checkpoint.world),
            bus.open.remote(wiring, flight.medium, checkpoint and checkpoint.medium),
        ]
        locating = [pod.locate.remote() for pod in pods]
        for number, pod in enumerate(pods):
            saved = checkpoint and self._share(checkpoint.spacecraft, number)
            opening.append(pod.open.remote(self._share(flight.mission.crafts, number), payload, saved))
        self._markers = self._get(locating)
        world_address, bus_address, *_ = self._get(opening)
        joining = [pod.connect.remote(wiring, number, world_address, bus_address) for number, pod in enumerate(pods)]
        self._get([world.connect.remote(bus_address), bus.connect.remote(), *joining], _CONNECT_S + self.workers)

    def fly(self, first_tick: int, end_tick: int) -> Leg:
        flying = [actor.fly.remote(end_tick - first_tick) for actor in self._actors]
        (log, tally, world_s), (links, ledger, bus_s), *pods_s = self._get(flying)
        return Leg(log, tally, links, ledger, {"world": world_s, "bus": bus_s, "onboard": sum(pods_s)})

    def capture(self, tick: int) -> Checkpoint:
        world, medium, *pods = self._get([actor.capture.remote() for actor in self._actors])
        return Checkpoint(tick, world, medium, self._in_order(pods))

    def debrief(self) -> list[Debrief]:
        return self._in_order(self._get([pod.debrief.remote() for pod in self._actors[2:]]))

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

    def _share(self, items: Sequence[_Item], pod: int) -> list[_Item]:
        return list(items[pod :: self.workers])

    def _in_order(self, shares: list[list[_Item]]) -> list[_Item]:
        return [shares[number % self.workers][number // self.workers] for number in range(len(self._flight.ids))]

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
                raise CrewLostError(f"an actor lost its peer ({error.cause})") from None
            raise
        except ray.exceptions.OutOfMemoryError:
            raise RunError("the machine ran out of memory. Use fewer --workers, or a shorter radio range") from None
        except ray.exceptions.RayError as error:
            raise CrewLostError(f"an actor died ({type(error).__name__})") from error

    def _look_for_hangs(self) -> None:
        for node in {node for node, _ in self._markers}:
            pods = [pod for pod, (place, _) in enumerate(self._markers) if place == node]
            paths = [self._markers[pod][1] for pod in pods]
            for pod, marker in zip(pods, self._ray.get(self._task(actors.read_markers, node, paths)), strict=True):
                self._watchdogs[pod].look(marker)
