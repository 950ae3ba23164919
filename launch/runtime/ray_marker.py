"""What an actor is doing, kept where the driver can look without the actor's help."""

import mmap
import os
import tempfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ...comms.sockets import WAIT_S
from .backend import ActorLostError

_AT_REST = [-1, 0, 0, 0, 0]
_PATIENCE_S = 15.0
"""For a frame that is on its way. It doubles after each stall, so that a link that is only slow gets its time."""


class Activity(NamedTuple):
    work: list[int]
    """The marker of the actor's `Worker`, if it has one."""
    frames: int
    """Sent and received."""
    empty_waits: int


class Marker:
    """In a file, because a law that hangs in compiled code stops every Python thread of its process."""

    def __init__(self) -> None:
        import ray

        context = ray.get_runtime_context()
        session = Path(context.get_temp_dir(), context.get_session_name())
        handle, self.path = tempfile.mkstemp(prefix="orbswarm-marker-", dir=session if session.is_dir() else None)
        os.write(handle, np.array(_AT_REST, np.int64).tobytes())
        numbers: Any = memoryview(mmap.mmap(handle, 0)).cast("q")
        self.work, self.traffic = numbers[:3], numbers[3:]


def read_markers(paths: Mapping[int, str]) -> dict[int, Activity]:
    """By actor. One whose node has gone seems at rest."""
    found = {}
    for actor, path in paths.items():
        try:
            *work, frames, empty_waits = np.fromfile(path, np.int64).tolist()
        except OSError:
            *work, frames, empty_waits = _AT_REST
        found[actor] = Activity(work, frames, empty_waits)
    return found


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
