"""Independent calls, as Ray tasks."""

import itertools
from collections.abc import Callable, Iterable, Iterator
from typing import Any

from ...core.errors import ActorLostError, RunError
from . import ray_calls
from .ray_link import Failure, Link

_RESTARTS_IN_ONE_PLACE = 3


def spread(
    link: Link, function: Callable[[Any], Any], jobs: Iterable[tuple[str, Any]], width: int
) -> Iterator[tuple[str, Any]]:
    """At most `width` at once. If Ray itself dies it is started again, and so are the calls that it held."""
    queue, restarts = iter(jobs), 0
    unfinished: dict[str, bytes] = {}
    flying: dict[int, str] = {}
    while True:
        for name, argument in itertools.islice(queue, width - len(unfinished)):
            unfinished[name] = ray_calls.request(function, argument)
        if not unfinished:
            return
        try:
            for name in [name for name in unfinished if name not in flying.values()]:
                flying[link.task(unfinished[name], None, 1)] = name
            replies = link.wait(list(flying), 1)
            if any(isinstance(reply, Failure) for reply in replies.values()) and not link.nodes():
                raise ActorLostError("Ray has no node left")
        except ActorLostError as loss:
            if (restarts := restarts + 1) > _RESTARTS_IN_ONE_PLACE:
                raise RunError(f"{loss}, and {_RESTARTS_IN_ONE_PLACE} restarts ended the same way") from None
            link.reset()
            flying.clear()
            continue
        for ticket, reply in replies.items():
            name, restarts = flying.pop(ticket), 0
            del unfinished[name]
            if isinstance(reply, Failure):
                yield name, ActorLostError(f"its process died twice ({reply.kind})")
            else:
                yield name, ray_calls.outcome(reply)
