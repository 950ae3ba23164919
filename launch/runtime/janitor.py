"""A process that outlives the driver by a moment, to stop Ray's host and all that it started.

Ray's own shutdown leaves a worker that is stuck in a law, and after a SIGKILL its agents stay for a minute. Run as a
script, with the host's process id and its folder, it acts when its standard input closes or brings a byte.
"""

import contextlib
import os
import shutil
import sys
import threading
import time

import psutil

_LOOK_EVERY_S = 1.0
_DYING_S = 5.0


def living(processes: set[psutil.Process]) -> set[psutil.Process]:
    found = set()
    for process in processes:
        with contextlib.suppress(psutil.Error):
            if process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
                found.add(process)
    return found


def descendants(host: psutil.Process | None) -> set[psutil.Process]:
    with contextlib.suppress(psutil.Error):
        return {host, *host.children(recursive=True)} if host else set()
    return set()


def orphans(folder: str) -> set[psutil.Process]:
    """Ray's processes that lost their parent before they were seen. They name a session in the folder."""
    session = os.path.join(folder, "session_")  # noqa: PTH118
    options = ((each, each.info["cmdline"] or ()) for each in psutil.process_iter(["cmdline"]))
    return {each for each, words in options if any(word.startswith("--") and f"={session}" in word for word in words)}


def main(host_id: int, folder: str) -> None:
    host, processes = None, set[psutil.Process]()
    with contextlib.suppress(psutil.Error):
        host = psutil.Process(host_id)
    waiting = threading.Thread(target=sys.stdin.read, args=(1,))
    waiting.start()
    while waiting.is_alive():
        processes = living(processes) | descendants(host)
        waiting.join(_LOOK_EVERY_S)
    deadline_s = time.monotonic() + _DYING_S
    while (processes := living(processes | descendants(host) | orphans(folder))) and time.monotonic() < deadline_s:
        for process in sorted(processes, key=lambda each: each != host):  # or it would report the others' deaths
            with contextlib.suppress(psutil.Error):
                process.kill()
        time.sleep(0.02)
    shutil.rmtree(folder, ignore_errors=True)


if __name__ == "__main__":
    main(int(sys.argv[1]), sys.argv[2])
