"""What an actor is doing, kept where the driver can look without the actor's help."""

import mmap
import os
import tempfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

_AT_REST = [-1, 0, 0, 0, 0]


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
