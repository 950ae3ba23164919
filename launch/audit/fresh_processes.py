"""A new interpreter that never flies a law, so that each process forked from it is fresh.

It is a program of its own, since multiprocessing would run the user's script again to start one.
"""

import contextlib
import multiprocessing
import os
import pickle
import subprocess
import sys
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from typing import NamedTuple

from ...core.errors import RunError
from ..runtime.warm_up import load_kernels
from ..scenario.payload import Payload
from .replay import Replay, Replayed, replay
from .result import Violation


class Examined(NamedTuple):
    """What became of one spacecraft."""

    alone: Violation | None
    restored: Violation | None
    restores: int
    unsaved: str


@contextlib.contextmanager
def replayer(payload: Payload) -> Iterator[Callable[[Replay], Examined]]:
    """Start it before the flight, so that it inherits nothing that a law has touched."""
    program = f"import sys; sys.path[:] = {sys.path!r}; from {__name__} import serve; serve()"
    with subprocess.Popen([sys.executable, "-c", program], stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:

        def send(value: object) -> None:
            assert process.stdin is not None
            pickle.dump(value, process.stdin)
            process.stdin.flush()

        def examine(job: Replay) -> Examined:
            assert process.stdout is not None
            try:
                send(job)
                return pickle.load(process.stdout)
            except (OSError, EOFError):
                raise RunError(
                    "the process that replays the spacecraft died. Free some memory, and try again"
                ) from None

        try:
            send(payload)
            yield examine
        finally:
            process.kill()


def serve() -> None:
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)  # what a law prints, it has printed once already
    payload = pickle.load(sys.stdin.buffer)
    if not (payload.code.sources or payload.code.pickled):
        payload.load()
    load_kernels(payload.chooser)
    with contextlib.suppress(EOFError, KeyboardInterrupt):
        while True:
            pickle.dump(_examine(pickle.load(sys.stdin.buffer), payload), answers)
            answers.flush()


def _examine(job: Replay, payload: Payload) -> Examined:
    """One flight serves both checks. Only after a failure are more needed, to find its cause."""
    both = _in_fresh_process(job, payload, restoring=True)
    if both.violation is None or not both.restores:
        return Examined(both.violation, None, both.restores, both.unsaved)
    if alone := _in_fresh_process(job, payload, restoring=False).violation:
        return Examined(alone, None, 0, "")
    cause = "restored from a checkpoint, it went on differently"
    if both.derived and not _in_fresh_process(job, payload, restoring=True, carried=both.derived).violation:
        names = [
            f"self.{name}"
            for name in both.derived
            if _in_fresh_process(job, payload, restoring=True, carried=tuple(set(both.derived) - {name})).violation
        ]
        cause += f": {' and '.join(names) or 'an attribute'} is listed in `derived`, but carries the past"
    else:
        cause += ": it keeps state outside the attributes that are saved"
    return Examined(None, both.violation._replace(cause=cause), both.restores, "")


def _in_fresh_process(job: Replay, payload: Payload, *, restoring: bool, carried: tuple[str, ...] = ()) -> Replayed:
    method = "fork" if sys.platform == "linux" else "spawn"
    with ProcessPoolExecutor(1, multiprocessing.get_context(method)) as process:
        try:
            return process.submit(replay, job, payload, restoring, carried).result()
        except BrokenProcessPool:
            return Replayed(Violation(job.craft.id, 0, "flown alone, its process died"))
