"""The process that is connected to Ray on the driver's behalf. `ray_proxy.py` is the other end, and says why.

It reads requests from standard input, and writes to standard output their results and whatever the actors print.
"""

import contextlib
import importlib
import io
import logging
import os
import pickle
import sys
import threading
import time
from collections.abc import Callable
from typing import Any

import psutil

from .private_ray import named_modules, start_private_ray
from .ray_link import POLL_S, RayLink
from .tuning import collect_seldom

_ALWAYS_NEEDED = ["numba", "orbswarm.agents.worker", "orbswarm.world.world", "orbswarm.comms.medium"]
_ALWAYS_NEEDED += [f"{__package__}.actors", f"{__package__}.ray_calls"]


class Host:
    def __init__(self) -> None:
        import ray

        self._ray = ray
        self._services: list[psutil.Process] = []

    def ready(self) -> None:
        """Answered once Ray is imported, so that the time to join a cluster can be counted from then."""

    def start(self, processes: int, folder: str, search_path: list[str]) -> None:
        with _quick_starts(folder):
            start_private_ray(processes, folder)
        self._link = RayLink(self._ray, search_path, private=True)
        self._services = psutil.Process().children()
        threading.Thread(target=self._watch, daemon=True).start()

    def join(self, address: str, search_path: list[str]) -> None:
        self._ray.init(address=address, logging_level=logging.ERROR)
        self._link = RayLink(self._ray, search_path)

    def link(self, method: str, *arguments: Any) -> Any:
        self._leave_if_ray_has_died()
        return getattr(self._link, method)(*arguments)

    def _watch(self) -> None:
        while True:
            time.sleep(POLL_S)
            self._leave_if_ray_has_died()

    def _leave_if_ray_has_died(self) -> None:
        """Ray itself would take a minute to notice."""
        if any(not each.is_running() or each.status() == psutil.STATUS_ZOMBIE for each in self._services):
            os._exit(1)


def _quick_starts(folder: str) -> contextlib.AbstractContextManager[None]:
    if sys.platform != "linux":
        return contextlib.nullcontext()
    from .fork_server import forking

    def preload() -> None:
        _preload(_ALWAYS_NEEDED)
        _preload(named_modules(folder))

    return forking(folder, preload)


def _preload(modules: list[str]) -> None:
    """With the kernels that they have in the cache."""
    from ...core.kernels import imported_kernels

    for name in modules:
        importlib.import_module(name)
    for each in imported_kernels():
        if each.is_ready():
            each.compile()


class _Forwarded(io.TextIOBase):
    def __init__(self, name: str, original: Any, send: Callable[[str, Any], None]) -> None:
        self._name, self._original, self._send = name, original, send

    def write(self, text: str) -> int:
        self._send(self._name, text)
        return len(text)

    def fileno(self) -> int:
        return self._original.fileno()


def main() -> None:
    # Ray's processes must not inherit the two pipes: the driver takes their closing for this process's death.
    requests, replies, lock = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb"), threading.RLock()
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)

    def send(kind: str, content: Any) -> None:
        with lock:
            pickle.dump((kind, content), replies, pickle.HIGHEST_PROTOCOL)
            replies.flush()

    collect_seldom()
    streams = _Forwarded("stdout", sys.stdout, send), _Forwarded("stderr", sys.stderr, send)
    with contextlib.redirect_stdout(streams[0]), contextlib.redirect_stderr(streams[1]):
        _serve(Host(), requests, send)


def _serve(host: Host, requests: io.BufferedReader, send: Callable[[str, Any], None]) -> None:
    while requests.peek(1):
        method, *arguments = pickle.load(requests)
        try:
            send("result", getattr(host, method)(*arguments))
        except Exception as error:
            send("error", f"{type(error).__name__}: {error}")
    os._exit(0)


if __name__ == "__main__":
    main()
