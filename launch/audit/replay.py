"""Replay and restore: a spacecraft alone in a fresh process, given what it sensed and heard, does just what it did.

It does so too if it is saved on the way, built anew and restored, as a run that resumes does with it.
"""

import os
import sys
from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from ...agents.checks import LawError
from ...agents.onboard import Onboard
from ...agents.own_files import code_is_being_loaded
from ...agents.spacecraft import Spacecraft
from ...agents.worker import explained
from ...comms.records import Inbox
from ...core.snapshot import SnapshotError
from ..runtime.watchdog import Watchdog, watching
from ..scenario.payload import Payload
from .recording import Tape, checksum, observation_of
from .result import Violation

_OUTPUTS = {"talk": "packets", "act": "commands"}
_RESTORES = 5


@dataclass(frozen=True)
class Replay:
    craft: Spacecraft
    tape: Path
    timeout_s: float
    input_files: frozenset[str]
    """The scenario's, which tell of the other spacecraft."""
    launched_ns: int
    """A file changed since was written in flight."""


class Replayed(NamedTuple):
    violation: Violation | None
    restores: int = 0
    unsaved: str = ""
    """Why its state could not be saved, if it could not."""
    derived: tuple[str, ...] = ()


def replay(job: Replay, payload: Payload, restoring: bool, carried: Collection[str] = ()) -> Replayed:
    """`carried` names attributes of the law that are taken across each restore as they are."""
    craft, marker, spy = job.craft, [job.craft.number, 0, 0], _SideChannels(job)
    ticks = craft.clock.ticks
    stops = {1, *(ticks * each // _RESTORES + 1 for each in range(1, _RESTORES))} if restoring else set()
    outcome, calls = Replayed(None), iter(Tape(job.tape))
    sys.addaudithook(spy.hear)

    def failed(cause: str) -> Replayed:
        return outcome._replace(violation=Violation(craft.id, marker[1], cause))

    try:
        with watching(Watchdog(craft, job.timeout_s), lambda: marker):
            onboard = Onboard(craft, payload.load())
            outcome = outcome._replace(derived=onboard.law.derived)
            for marker[2], (method, given, expected) in enumerate(calls):
                if method == "sense":
                    marker[1] = (sensed := observation_of(given)).tick
                    if sensed.tick in stops and not outcome.unsaved:
                        onboard, outcome = _restored(onboard, payload, carried, outcome)
                    seen = onboard.observation(sensed)
                output = getattr(onboard, method)(seen, *[Inbox(*given)] if method == "hear" else [])
                if spy.finding:
                    return failed(spy.finding)
                if checksum(output) != expected:
                    cause = f"flown alone from its recorded observations and inbox, it gave other {_OUTPUTS[method]}"
                    return failed(f"{cause}: they depend on something else")
    except LawError as error:
        return failed(f"flown alone, it failed: {error}")
    except Exception as error:
        return failed(spy.finding or f"flown alone, it raised {explained(error)}")
    return outcome


def _restored(old: Onboard, payload: Payload, carried: Collection[str], so_far: Replayed) -> tuple[Onboard, Replayed]:
    if payload.code.pickled:
        return old, so_far._replace(unsaved="its law has no source, and so no checkpoints")
    try:
        state = old.capture()
    except SnapshotError as error:
        return old, so_far._replace(unsaved=str(error))
    new = Onboard(old.craft, payload.load())
    new.restore(state, payload.code.packages)
    vars(new.law).update({name: value for name, value in vars(old.law).items() if name in carried})
    return new, so_far._replace(restores=so_far.restores + 1)


class _SideChannels:
    """Listens to Python's audit events. A file that outlives the flight would replay faithfully otherwise."""

    def __init__(self, replay: Replay) -> None:
        self._replay, self._own_files = replay, set[str]()
        self._tape, self.finding = str(replay.tape.resolve()), ""

    def hear(self, event: str, arguments: tuple[Any, ...]) -> None:
        if self.finding:
            return
        if event in ("socket.connect", "socket.bind", "socket.sendto") and not code_is_being_loaded():
            self.finding = "it used a socket, which is no part of its radio"
        elif event == "open" and not isinstance(arguments[0], int):
            self._opened(os.path.realpath(os.fsdecode(arguments[0])), arguments[2])
        elif event == "os.rename" and os.path.realpath(arguments[0]) in self._own_files:
            self._own_files.add(os.path.realpath(arguments[1]))
        elif event == "sqlite3.connect":
            self._opened(os.path.realpath(arguments[0]), os.O_RDWR)

    def _opened(self, path: str, flags: int) -> None:
        if flags & (os.O_TRUNC | os.O_EXCL):
            self._own_files.add(path)
        if flags & os.O_WRONLY or path in self._own_files or path == self._tape or not Path(path).is_file():
            return
        if path in self._replay.input_files:
            self.finding = f"it read {path}, which tells of the other spacecraft"
        elif Path(path).stat().st_mtime_ns >= self._replay.launched_ns and not _is_machinery(path):
            self.finding = f"it read {path}, which was written during the flight: a shared file is a hidden channel"


def _is_machinery(path: str) -> bool:
    """What Python, numba and the system write for themselves."""
    return path.endswith((".pyc", ".nbi", ".nbc")) or path.startswith(("/proc/", "/sys/"))
