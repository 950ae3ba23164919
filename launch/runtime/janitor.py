"""A process that outlives the driver by a moment, to stop a private Ray's processes and remove its folder.

Ray's own shutdown leaves a worker that is stuck in a law, and after a SIGKILL of the driver its agents stay
for a minute. Run as a script, with Ray's folder as the argument, it acts when its standard input closes.
"""

import contextlib
import os
import shutil
import sys
import threading

import psutil

_LOOK_EVERY_S = 0.5


def ray_processes(driver: psutil.Process, folder: str) -> set[psutil.Process]:
    """Those that the driver started with this folder, and all below them. Their titles do not tell."""
    found: set[psutil.Process] = set()
    with contextlib.suppress(psutil.Error):
        for process in driver.children(recursive=True):  # parents come before their children
            with contextlib.suppress(psutil.Error):
                if process.parent() in found or (process.pid != os.getpid() and folder in str(process.cmdline())):
                    found.add(process)
    return found


def main(folder: str) -> None:
    driver, processes = psutil.Process().parent(), set[psutil.Process]()
    waiting = threading.Thread(target=sys.stdin.read)
    waiting.start()
    while waiting.is_alive():
        processes = {each for each in processes if each.is_running()} | ray_processes(driver, folder)
        waiting.join(_LOOK_EVERY_S)
    for process in processes:
        with contextlib.suppress(psutil.Error):
            process.kill()
    psutil.wait_procs(processes, timeout=0.1)
    shutil.rmtree(folder, ignore_errors=True)


if __name__ == "__main__":
    main(sys.argv[1])
