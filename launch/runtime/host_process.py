"""Starting the process that is connected to Ray, and talking to it. It imports little, so that it can start early."""

import contextlib
import os
import pickle
import queue
import subprocess
import sys
import threading
import time
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import IO, Any

from ...core import kernel_cache
from ...core.errors import ActorLostError
from .private_ray import private_environment, private_folder
from .ray_link import POLL_S

_ANSWER_S = 120.0
_FIRST_PRINTS_S, _LAST_PRINTS_S = 2.0, 0.3
"""Ray collects what the actors print ten times a second, once it has found their files."""


class HostProcess:
    """One life of `ray_host.py`. Nothing is left of it when it is closed, or when this process dies."""

    def __init__(self, environment: Mapping[str, str]) -> None:
        self.folder, self._printed = private_folder(), threading.Event()
        # In sessions of their own, since Ray signals the whole process group when its driver dies.
        options: dict[str, Any] = {"stdin": subprocess.PIPE, "start_new_session": True}
        self._log = Path(self.folder, "host.log")  # for the dumps with which Ray's C++ dies
        with self._log.open("wb") as log:
            host = [sys.executable, "-P", "-m", f"{__package__}.ray_host"]
            self._host = subprocess.Popen(
                host, stdout=subprocess.PIPE, stderr=log, env=os.environ | environment, **options
            )
        janitor = [sys.executable, "-P", str(Path(__file__).with_name("janitor.py")), str(self._host.pid), self.folder]
        self._janitor = subprocess.Popen(janitor, stdout=subprocess.DEVNULL, **options)
        self._replies: queue.SimpleQueue[tuple[str, Any]] = queue.SimpleQueue()
        self._unanswered, self._failure = 0, ""
        threading.Thread(target=self._listen, args=(self._host.stdout,), daemon=True).start()

    def tell(self, *request: Any) -> None:
        """Without waiting. If it fails, the next `ask` does."""
        assert self._host.stdin
        self._unanswered += 1
        with contextlib.suppress(OSError):  # it has died, which the listener reports
            pickle.dump(request, self._host.stdin, pickle.HIGHEST_PROTOCOL)
            self._host.stdin.flush()

    def ask(self, *request: Any, limit_s: float = _ANSWER_S) -> Any:
        """Raises ActorLostError if the request fails, and from then on."""
        self.tell(*request)
        while self._unanswered and not self._failure:
            kind, content = self._next_reply(limit_s)
            self._unanswered, self._failure = self._unanswered - 1, content if kind == "error" else ""
        if self._failure:
            raise ActorLostError(self._failure)
        return content

    def close(self) -> None:
        if self._janitor.returncode is not None:
            return
        if self._actors_have_written():
            self._printed.wait(_FIRST_PRINTS_S)
        time.sleep(_LAST_PRINTS_S if self._printed.is_set() else 0)
        self._janitor.communicate(b"\n")
        self._host.kill()
        self._host.wait()
        with contextlib.suppress(OSError):
            assert self._host.stdin
            self._host.stdin.close()

    def _actors_have_written(self) -> bool:
        """A short run can be over before Ray has passed on anything. Its own lines there start with a colon."""
        with contextlib.suppress(OSError):
            paths = () if self._printed.is_set() else Path(self.folder).glob("session_latest/logs/worker-*")
            return any(not line.startswith(b":") for path in paths for line in path.read_bytes().splitlines())
        return False

    def _next_reply(self, limit_s: float) -> tuple[str, Any]:
        for _ in range(round(limit_s / POLL_S)):  # counted, so that the time for which we are suspended is not
            with contextlib.suppress(queue.Empty):
                return self._replies.get(timeout=POLL_S)
        return "error", f"Ray did not answer within {limit_s:g} s"

    def _listen(self, pipe: IO[bytes]) -> None:
        answered, last_words = False, ""
        with pipe, contextlib.suppress(EOFError, OSError, pickle.UnpicklingError):
            while True:
                kind, content = pickle.load(pipe)
                if kind in ("stdout", "stderr"):
                    self._printed.set()
                    with contextlib.suppress(OSError, ValueError):
                        print(content, end="", file=getattr(sys, kind), flush=True)
                else:
                    answered = True
                    self._replies.put((kind, content))
        with contextlib.suppress(OSError):
            last_words = self._log.read_text(errors="replace").strip().rpartition("\n")[2]
        failure = "one of Ray's own processes died" if answered else f"Ray did not start ({last_words or 'it died'})"
        self._replies.put(("error", failure))


_spares: list[HostProcess] = []


@contextlib.contextmanager
def head_start(processes: int) -> Iterator[None]:
    """Let the next private Ray start while the caller reads a scenario."""
    _spares.append(private_host(processes))
    try:
        yield
    finally:
        if _spares:
            _spares.pop().close()


def private_host(processes: int) -> HostProcess:
    """One that is starting a Ray of its own. Its workers wait a little for `name_modules`."""
    if _spares:
        return _spares.pop()
    host = HostProcess(private_environment() | {"ORBSWARM_CACHE_DIR": str(kernel_cache.root())})
    host.tell("start", processes, host.folder, sys.path)
    return host
