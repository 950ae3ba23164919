"""A Ray instance of the run's own, which listens on loopback only and calls nobody."""

import logging
import os
import secrets
import sys
import tempfile
import time
from pathlib import Path

from ...core.threads import ONE_THREAD

QUIET = {"RAY_USAGE_STATS_ENABLED": "0", "RAY_ENABLE_UV_RUN_RUNTIME_ENV": "0", "RAY_DEDUP_LOGS": "0"}
_NAMING_S = 10.0
_LONGEST_TEMP_FOLDER = 20
"""Socket paths hold about 103 bytes, of which Ray takes 65 and the folder's own name 12."""


def private_environment() -> dict[str, str]:
    """Ray reads these when it is imported."""
    settings = {"RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0", "RAY_AUTH_MODE": "token"}
    settings["RAY_AUTH_TOKEN"] = secrets.token_hex(32)
    # Ray lowers its workers' priority. Ours wait on each other all the time, so any busy program would stall them.
    settings["RAY_worker_niceness"] = os.environ.get("RAY_worker_niceness", "0")  # noqa: SIM112
    return settings | QUIET | ONE_THREAD


def private_folder() -> str:
    """A new one for Ray's sockets and logs. On Windows the sockets are not files, and there is no /tmp."""
    usual = tempfile.gettempdir()
    fits = sys.platform == "win32" or len(os.fsencode(usual)) <= _LONGEST_TEMP_FOLDER
    return tempfile.mkdtemp(prefix="orb-", dir=usual if fits else "/tmp")


def name_modules(folder: str, modules: list[str]) -> None:
    """Tell the Ray that is starting in this folder what its workers are likely to import."""
    (draft := Path(folder, "modules.draft")).write_text("\n".join(modules))
    draft.replace(Path(folder, "modules"))


def named_modules(folder: str) -> list[str]:
    """Empty, if they are long in coming."""
    path, deadline_s = Path(folder, "modules"), time.monotonic() + _NAMING_S
    while not path.exists() and time.monotonic() < deadline_s:
        time.sleep(0.02)
    return path.read_text().split() if path.exists() else []


def start_private_ray(processes: int, folder: str) -> None:
    """With this many workers ready, in a process that has the private environment and exists for nothing else."""
    import ray
    from ray._private import node, services

    # Ray has no public switch for either. The API server hosts the usage module, which probes cloud metadata
    # addresses even when disabled, and one machine needs no autoscaler.
    vars(services)["start_api_server"] = lambda *_, **__: (None, None)
    node.Node.start_monitor = lambda _: None  # type: ignore[method-assign]
    ray.init(
        address="local",
        logging_level=logging.ERROR,
        include_dashboard=False,
        num_cpus=processes,
        num_gpus=0,
        resources={"TPU": 0},
        object_store_memory=200 * 2**20,
        _temp_dir=folder,
    )
