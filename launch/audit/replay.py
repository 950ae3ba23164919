"""Replay: a spacecraft alone in a fresh process, given what it sensed and heard, does just what it did."""

import multiprocessing
import os
import sys
from concurrent.futures import ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ...agents.checks import LawError
from ...agents.onboard import Onboard
from ...agents.spacecraft import Spacecraft
from ...agents.worker import explained
from ...comms.records import Inbox
from ...core.records import Observation
from ..runtime.warm_up import load_kernels
from ..runtime.watchdog import Watchdog, watching
from ..scenario.payload import Payload
from .recording import Tape, checksum
from .result import Violation

_OUTPUTS = {"talk": "packets", "act": "commands"}


@dataclass(frozen=True)
class Replay:
    craft: Spacecraft
    payload: Payload
    tape: Path
    timeout_s: float
    input_files: frozenset[str]
    """The scenario's, which tell of the other spacecraft."""
    launched_ns: int
    """A file changed since was written in flight."""


def prepare_nursery(payload: Payload) -> None:
    """Run in a new interpreter that never flies a law, so that each process forked from it is fresh."""
    if not payload.code.sources:
        payload.load()
    load_kernels(payload.chooser)


def replay_in_fresh_process(replay: Replay) -> Violation | None:
    method = "fork" if sys.platform == "linux" else "spawn"
    with ProcessPoolExecutor(1, multiprocessing.get_context(method)) as process:
        try:
            return process.submit(_replay, replay).result()
        except BrokenProcessPool:
            return Violation(replay.craft.id, 0, "flown alone, its process died")


def _replay(replay: Replay) -> Violation | None:
    craft, marker, calls = replay.craft, [replay.craft.number, 0, 0], list(Tape(replay.tape))
    spy = _SideChannels(replay)
    sys.addaudithook(spy.hear)
    try:
        with watching(Watchdog(craft, replay.timeout_s), lambda: marker):
            onboard = Onboard(craft, replay.payload.load())
            for marker[2], (method, given, expected) in enumerate(calls):
                if method == "sense":
                    seen = onboard.observation(Observation(*given))
                    marker[1] = seen.tick
                output = getattr(onboard, method)(seen, *[Inbox(*given)] if method == "hear" else [])
                if spy.finding:
                    return Violation(craft.id, seen.tick, spy.finding)
                if checksum(output) != expected:
                    cause = f"flown alone from its recorded observations and inbox, it gave other {_OUTPUTS[method]}"
                    return Violation(craft.id, seen.tick, f"{cause}: they depend on something else")
    except LawError:
        return Violation(craft.id, marker[1], "flown alone, it hung: it waits for something from outside")
    except Exception as error:
        return Violation(craft.id, marker[1], spy.finding or f"flown alone, it raised {explained(error)}")
    return None


class _SideChannels:
    """Listens to Python's audit events. A file that outlives the flight would replay faithfully otherwise."""

    def __init__(self, replay: Replay) -> None:
        self._replay, self._own_files = replay, set[str]()
        self.finding = ""

    def hear(self, event: str, arguments: tuple[Any, ...]) -> None:
        if self.finding:
            return
        if event in ("socket.connect", "socket.bind", "socket.sendto"):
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
        if flags & os.O_WRONLY or path in self._own_files or not Path(path).is_file():
            return
        if path in self._replay.input_files:
            self.finding = f"it read {path}, which tells of the other spacecraft"
        elif Path(path).stat().st_mtime_ns >= self._replay.launched_ns and not _is_machinery(path):
            self.finding = f"it read {path}, which was written during the flight: a shared file is a hidden channel"


def _is_machinery(path: str) -> bool:
    """What Python, numba and the system write for themselves."""
    return path.endswith((".pyc", ".nbi", ".nbc")) or path.startswith(("/proc/", "/sys/"))
