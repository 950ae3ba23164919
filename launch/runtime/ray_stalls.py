"""Noticing that a frame was lost although no connection broke."""

from collections.abc import Mapping

from ...comms.sockets import WAIT_S
from ...core.errors import ActorLostError
from .ray_marker import Activity

_PATIENCE_S = 15.0
"""For a frame that is on its way. It doubles after each stall, so that a link that is only slow gets its time."""


class StallDetector:
    """Notices when every actor waits for a frame and none comes.

    It goes by the actors' own counts of empty waits, never by the clock. An actor that computes, or gets no
    processor, counts none, so neither a law at work nor a slow machine can look like a stall.
    """

    def __init__(self) -> None:
        self._patience_s = _PATIENCE_S
        self.forget()

    def forget(self) -> None:
        self._first: Mapping[int, Activity] = {}
        self._suspected = False

    def look(self, actors: Mapping[int, Activity]) -> None:
        """Given all the actors that have yet to answer, raise ActorLostError if they have stalled."""
        if _frames(actors) != _frames(self._first):
            self._first, self._suspected = actors, False
        elif self._suspected:  # only now, since the nodes are not read at one instant
            waited_s, self._patience_s = self._patience_s, 2 * self._patience_s
            raise ActorLostError(f"the actors waited {waited_s:g} s for each other, so a frame was lost between them")
        elif actors:
            fewest = min(now.empty_waits - self._first[actor].empty_waits for actor, now in actors.items())
            self._suspected = fewest * WAIT_S >= self._patience_s


def _frames(actors: Mapping[int, Activity]) -> dict[int, int]:
    return {actor: activity.frames for actor, activity in actors.items()}
