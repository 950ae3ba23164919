"""The backend as Ray actors. Ray places and supervises them; after a loss all go back to one checkpoint."""

import math
import time
from collections.abc import Callable, Sequence
from typing import Any, TypeVar

import zmq

from ...agents.onboard import Debrief
from ...comms.sockets import Keys
from ...core.errors import ActorLostError, RunError
from ..scenario.prepare import PreparedScenario
from . import actors, ray_calls
from .actors import Actor, BusActor, SpacecraftActor, Wiring, WorldActor
from .backend import Checkpoint, Segment
from .ray_link import POLL_S, Failure, Link, working
from .ray_marker import Activity, read_markers
from .ray_stalls import StallDetector
from .watchdog import Watchdog

_Item = TypeVar("_Item")
_Call = tuple[int, bytes]
_WORLD, _BUS, _FIRST_WORKER = 0, 1, 2
_CONNECT_S = 60.0
_LOOK_EVERY_S = 2.0
_SAVED_AT_A_TIME = 400
"""Spacecraft. What Ray carries is copied several times on its way."""


class RayBackend:
    def __init__(self, prepared: PreparedScenario, workers: int, link: Link, *, private: bool) -> None:
        self.workers = workers
        self._prepared, self._link, self._private = prepared, link, private
        self._kinds: list[Any] = [WorldActor, BusActor, *[SpacecraftActor] * workers]
        self._starts, self._law_timeout_s = 0, prepared.scenario.run.law_timeout_s
        self._markers: dict[str | None, dict[int, str]] = {}
        """By node and actor."""
        self._stalls = StallDetector()

    def start(self, checkpoint: Checkpoint | None) -> None:
        prepared, again = self._prepared, self._starts > 0
        self._starts, self._markers = self._starts + 1, {}
        self._watchdogs = [Watchdog(prepared.mission.crafts[0], self._law_timeout_s) for _ in self._kinds]
        if again:
            self._link.reset()
        encrypted = self._create_actors()
        keys, radio = Keys.fresh(encrypted=encrypted), prepared.medium.rounds > 0
        wiring = Wiring(len(prepared.ids), self.workers, self._starts - 1, keys, radio)

        opening = [
            _call(_WORLD, WorldActor.open, wiring, prepared.world, checkpoint and checkpoint.world),
            _call(_BUS, BusActor.open, wiring, prepared.medium, checkpoint and checkpoint.medium),
        ]
        for worker in range(self.workers):
            saved = checkpoint and self._share(checkpoint.spacecraft, worker)
            crafts = self._share(prepared.mission.crafts, worker)
            opening.append(_call(_FIRST_WORKER + worker, SpacecraftActor.open, crafts, prepared.payload, saved))
        world_address, bus_address, *_ = self._ask(opening)

        joining = [_call(_WORLD, WorldActor.connect, bus_address), _call(_BUS, BusActor.connect)]
        joining += [
            _call(_FIRST_WORKER + worker, SpacecraftActor.connect, wiring, worker, world_address, bus_address)
            for worker in range(self.workers)
        ]
        try:
            self._get(self._link.call(joining), _CONNECT_S + self.workers)
        except TimeoutError:
            kind = ActorLostError if again else RunError
            raise kind("the actors cannot reach each other. Allow TCP between the nodes on all ports") from None

    def fly(self, first_tick: int, end_tick: int) -> Segment:
        flying = [_call(actor, kind.fly, end_tick - first_tick) for actor, kind in enumerate(self._kinds)]
        (log, tally, world_s), (links, ledger, bus_s), *on_board = self._ask(flying)
        telemetry, workers_s = zip(*on_board, strict=True)
        return Segment(
            log, tally, links, ledger, {"world": world_s, "bus": bus_s, "onboard": sum(workers_s)}, telemetry
        )

    def capture(self, tick: int) -> Checkpoint:
        world, medium = self._ask([_call(_WORLD, WorldActor.capture), _call(_BUS, BusActor.capture)])
        shares, each = [list[bytes]() for _ in range(self.workers)], max(_SAVED_AT_A_TIME // self.workers, 1)
        for first in range(0, math.ceil(len(self._prepared.ids) / self.workers), each):
            rows = slice(first, first + each)
            calls = [_call(_FIRST_WORKER + worker, SpacecraftActor.capture, rows) for worker in range(self.workers)]
            for share, saved in zip(shares, self._ask(calls), strict=True):
                share += saved
        return Checkpoint(tick, world, medium, self._in_order(shares))

    def debrief(self) -> list[Debrief]:
        calls = [_call(_FIRST_WORKER + worker, SpacecraftActor.debrief) for worker in range(self.workers)]
        return self._in_order(self._ask(calls))

    def _create_actors(self) -> bool:
        """Returns whether there is more than one node."""
        link, nodes, several = self._link, list[str | None]([None]), False
        if not self._private:
            warming = ray_calls.request(actors.warm_up, self._prepared.payload)
            self._get([link.task(warming, node.id) for node in working(link.nodes())])
            # Asked after the warm-up, which has waited for Ray to notice any node that has just died.
            living = link.nodes()
            nodes, several = [node.id for node in working(living)], len(living) > 1
        places = [nodes[0], nodes[0], *(nodes[(worker + 1) % len(nodes)] for worker in range(self.workers))]
        link.create([(kind.__name__, node) for kind, node in zip(self._kinds, places, strict=True)])
        for actor, path in enumerate(self._ask([_call(actor, Actor.locate) for actor in range(len(places))])):
            self._markers.setdefault(places[actor], {})[actor] = path
        return several

    def _share(self, items: Sequence[_Item], worker: int) -> list[_Item]:
        return list(items[worker :: self.workers])

    def _in_order(self, shares: list[list[_Item]]) -> list[_Item]:
        return [shares[number % self.workers][number // self.workers] for number in range(len(self._prepared.ids))]

    def _ask(self, calls: list[_Call]) -> list[Any]:
        tickets = self._link.call(calls)
        return self._get(tickets, actors={ticket: actor for ticket, (actor, _) in zip(tickets, calls, strict=True)})

    def _get(
        self, tickets: list[int], limit_s: float = float("inf"), actors: dict[int, int] | None = None
    ) -> list[Any]:
        """All the results, or the first failure: the others would wait on the failed one for ever.

        `actors` are those to keep an eye on meanwhile, by their tickets.
        """
        results: dict[int, Any] = {}
        looks: list[int] = []
        seen: dict[int, Activity] = {}
        looked_s, waits = time.monotonic(), 0
        self._stalls.forget()
        while waiting := [ticket for ticket in tickets if ticket not in results]:
            if (waits := waits + 1) * POLL_S > limit_s:
                raise TimeoutError
            if actors and not looks and time.monotonic() - looked_s > min(self._law_timeout_s / 4, _LOOK_EVERY_S):
                seen, looks = self._begin_look()
            results |= _outcomes(self._link.wait(waiting + looks, len(waiting + looks)))
            for ticket in [ticket for ticket in looks if ticket in results]:
                seen |= results.pop(ticket)
                looks.remove(ticket)
            if actors and seen and not looks:
                self._judge({actor: seen[actor] for ticket, actor in actors.items() if ticket not in results})
                seen, looked_s = {}, time.monotonic()
        return [results[ticket] for ticket in tickets]

    def _begin_look(self) -> tuple[dict[int, Activity], list[int]]:
        """What the markers on this machine show, and tickets for those on a cluster's nodes."""
        requests = {node: ray_calls.request(read_markers, paths) for node, paths in self._markers.items() if node}
        return read_markers(self._markers.get(None, {})), [self._link.task(requests[node], node) for node in requests]

    def _judge(self, busy: dict[int, Activity]) -> None:
        for actor, activity in busy.items():
            self._watchdogs[actor].look(activity.work)
        self._stalls.look(busy)


def _call(actor: int, method: Callable[..., Any], *arguments: Any) -> _Call:
    return actor, ray_calls.request(method, *arguments)


def _outcomes(replies: dict[int, bytes | Failure]) -> dict[int, Any]:
    """A loss is raised last, since it may only follow from another actor's error."""
    results, loss = {}, ""
    for ticket, reply in replies.items():
        if isinstance(reply, bytes):
            try:
                results[ticket] = ray_calls.outcome(reply)
            except zmq.ZMQError as error:
                loss = loss or f"an actor lost its peer ({error})"
        elif reply.kind == "OutOfMemoryError":
            raise RunError("the machine ran out of memory. Use fewer --workers, or a shorter radio range")
        else:
            loss = f"an actor died ({reply.kind})"
    if loss:
        raise ActorLostError(loss)
    return results
