"""A Ray instance of the run's own, which listens on loopback only, calls nobody, and leaves nothing behind."""

import contextlib
import logging
import os
import secrets
import signal
import subprocess
import sys
import tempfile
import threading
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any
from unittest import mock

from ...core.threads import ONE_THREAD

QUIET = {"RAY_USAGE_STATS_ENABLED": "0", "RAY_ENABLE_UV_RUN_RUNTIME_ENV": "0", "RAY_DEDUP_LOGS": "0"}
_LONGEST_TEMP_FOLDER = 20
"""Socket paths hold about 103 bytes, of which Ray takes 65 and the folder's own name 12."""
_token = secrets.token_hex(32)
"""One for the life of the process, because Ray reads it only once."""


@contextlib.contextmanager
def environment(variables: Mapping[str, str]) -> Iterator[None]:
    before = {name: os.environ.get(name) for name in variables}
    os.environ.update(variables)
    try:
        yield
    finally:
        for name, value in before.items():
            if value is None:
                os.environ.pop(name, None)
            else:
                os.environ[name] = value


def init(ray: Any, **options: Any) -> None:
    """`ray.init`, quietly, and leaving SIGTERM to whoever had it."""
    handler = signal.getsignal(signal.SIGTERM)
    ray.init(logging_level=logging.ERROR, **options)
    if threading.current_thread() is threading.main_thread() and handler is not None:
        signal.signal(signal.SIGTERM, handler)


@contextlib.contextmanager
def private_ray(processes: int) -> Iterator[Any]:
    """Start Ray with this many worker processes ready, and yield the module."""
    settings = {"RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0", "RAY_AUTH_MODE": "token", "RAY_AUTH_TOKEN": _token}
    # Ray lowers its workers' priority. Ours wait on each other all the time, so any busy program would stall them.
    settings["RAY_worker_niceness"] = os.environ.get("RAY_worker_niceness", "0")  # noqa: SIM112
    usual = tempfile.gettempdir()
    folder = tempfile.mkdtemp(prefix="orb-", dir=usual if len(usual) <= _LONGEST_TEMP_FOLDER else "/tmp")
    janitor = [sys.executable, "-P", str(Path(__file__).with_name("janitor.py")), folder]
    with (
        subprocess.Popen(janitor, stdin=subprocess.PIPE, stdout=subprocess.DEVNULL, start_new_session=True),
        environment(settings | QUIET | ONE_THREAD),
        _local_and_lean(),
    ):
        import ray

        try:
            init(
                ray,
                address="local",
                include_dashboard=False,
                num_cpus=processes,
                num_gpus=0,
                resources={"TPU": 0},
                object_store_memory=200 * 2**20,
                _temp_dir=folder,
            )
            yield ray
        finally:
            ray.shutdown()


@contextlib.contextmanager
def _local_and_lean() -> Iterator[None]:
    """What Ray has no public switch for."""
    from ray._private import node, ray_constants, services

    kill = node.Node.kill_all_processes

    with (
        # The API server hosts the usage module, which probes cloud metadata addresses even when disabled.
        mock.patch.object(services, "start_api_server", lambda *_, **__: (None, None)),
        # The variable that keeps Ray on loopback is read on import, which the user's program may have done.
        mock.patch.object(ray_constants, "ENABLE_RAY_CLUSTER", False),
        # One machine needs no autoscaler, and no second of grace at the end, since nothing of Ray's is kept.
        mock.patch.object(node.Node, "start_monitor", lambda _: None),
        mock.patch.object(node.Node, "kill_all_processes", lambda self, **_: kill(self, False, False, True)),
    ):
        yield
